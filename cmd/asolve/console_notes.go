package main

import (
	"bytes"
	"encoding/json"
	"slices"
	"sync"

	"github.com/asolve/asolve/matfile"
)

// notes are the warnings and the readings of files that have come up since the
// last result. Files are read on other goroutines than the one that prints.
type notes struct {
	mu       sync.Mutex
	warnings []string
	printed  int // how many of the warnings are on standard error already
	readings []matfile.Reading
}

// noteKeys are the keys that every line of JSON has.
type noteKeys struct {
	Warnings []string          `json:"warnings"`
	Inputs   []matfile.Reading `json:"inputs"`
}

// warn prints doubts about an answer to standard error, and adds them to the
// "warnings" of the next line of JSON. It also prints those of the readers.
func (c *console) warn(warnings ...string) {
	for _, text := range c.notes.addWarnings(warnings) {
		c.warnf("warning: %s", text)
	}
}

// addWarnings returns all the warnings that have yet to be printed.
func (n *notes) addWarnings(warnings []string) (unprinted []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.warnings = append(n.warnings, warnings...)
	unprinted, n.printed = n.warnings[n.printed:], len(n.warnings)
	return unprinted
}

// addReading is for [matfile.OnRead]. A file that is read twice is noted once.
func (n *notes) addReading(r matfile.Reading) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !slices.ContainsFunc(n.readings, func(old matfile.Reading) bool { return old.File == r.File }) {
		n.readings, n.warnings = append(n.readings, r), append(n.warnings, r.Warnings...)
	}
}

// unused lists, by path, what the latest files hold beside that which was read of them.
func (n *notes) unused() map[string][]string {
	n.mu.Lock()
	defer n.mu.Unlock()
	unused := map[string][]string{}
	for _, r := range n.readings {
		if len(r.Unused) > 0 {
			unused[r.File] = r.Unused
		}
	}
	return unused
}

// take returns the readings and the printed warnings, in lists that are not nil, and forgets them.
func (n *notes) take() noteKeys {
	n.mu.Lock()
	defer n.mu.Unlock()
	keys := noteKeys{append([]string{}, n.warnings[:n.printed]...), append([]matfile.Reading{}, n.readings...)}
	n.warnings, n.printed, n.readings = n.warnings[n.printed:], 0, nil
	return keys
}

// describeTables prints the report's lines on how the tables among the latest files were read.
func (c *console) describeTables() {
	c.warn()
	if c.json {
		return
	}
	for _, r := range c.notes.take().Inputs {
		if r.Table != nil {
			c.field("read", "%s as %s", r.File, r.Table)
		}
	}
}

// joinedJSON encodes structs as one line that has the keys of them all.
func joinedJSON(objects ...any) ([]byte, error) {
	var members [][]byte
	for _, object := range objects {
		var text bytes.Buffer
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(object); err != nil {
			return nil, err
		}
		members = append(members, text.Bytes()[len("{"):text.Len()-len("}\n")])
	}
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}\n")), nil
}
