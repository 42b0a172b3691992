package table

import (
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/files/textio"
)

// A reading is one meaning of a part of a table.
type reading struct {
	meaning string // completes "the line could be ..."
	option  string // picks it
}

// doubt refuses a subject that has two readings.
func doubt(line int, subject string, p, q reading) error {
	return textio.AtLine(line, &stored.Doubt{Subject: subject, Readings: [2]string{p.meaning, q.meaning}, Options: [2]string{p.option, q.option}})
}

// warn notes a subject whose other reading would need a coincidence.
func (t *table) warn(line int, subject string, taken, other reading) {
	t.req.Reading.Warnf(line, "%s is read as %s, but may be %s; say which with %s or %s", subject, taken.meaning, other.meaning, taken.option, other.option)
}

// as returns the reading that an option with the given value picks.
func (t *table) as(meaning, option string, value any) reading {
	return reading{meaning, t.req.Spell(option, value)}
}

func (t *table) asHeader() reading { return t.as("a header", "Header", "yes") }

func (t *table) asData(meaning string) reading { return t.as(meaning, "Header", "no") }
