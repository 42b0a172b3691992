package plots

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	titleSize vg.Length = 13
	textSize  vg.Length = 9.5
	leading   vg.Length = 13 // from one line of text to the next
)

func textStyle(size vg.Length, x text.XAlignment, y text.YAlignment) text.Style {
	return text.Style{
		Color:   ink,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign:  x,
		YAlign:  y,
		Handler: plot.DefaultTextHandler,
	}
}

func widthOf(s string, size vg.Length) vg.Length {
	return textStyle(size, text.XLeft, text.YTop).Width(s)
}

// plain makes s one line of printable characters, which is all that XML can hold.
func plain(s string) string {
	const longest = 1000 // more than any chart has room for
	kept := 0
	return strings.Map(func(r rune) rune {
		kept++
		switch {
		case kept > longest:
			return -1
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// shorten cuts the middle out of s until it fits: paths and names differ at both ends.
func shorten(s string, size, room vg.Length) string {
	s = plain(s)
	runes := []rune(s)
	for keep := min(len(runes)-1, int(4*room/size)); keep >= 0 && widthOf(s, size) > room; keep-- {
		tail := keep / 3
		s = string(runes[:keep-tail]) + "…" + string(runes[len(runes)-tail:])
	}
	return s
}

// wrap breaks s between words into at most the given number of lines.
func wrap(s string, room vg.Length, most int) []string {
	var lines []string
	for _, word := range strings.Fields(plain(s)) {
		if n := len(lines); n == most || n > 0 && widthOf(lines[n-1]+" "+word, textSize) <= room {
			lines[n-1] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for k := range lines {
		lines[k] = shorten(lines[k], textSize, room)
	}
	return lines
}

// timeUnit is the unit in which times up to d read best.
func timeUnit(d time.Duration) (unit time.Duration, name string) {
	switch {
	case d < time.Millisecond:
		return time.Microsecond, "µs"
	case d < time.Second:
		return time.Millisecond, "ms"
	}
	return time.Second, "s"
}

func duration(d time.Duration) string {
	unit, name := timeUnit(d)
	v := float64(d) / float64(unit)
	if v >= 100 {
		return fmt.Sprintf("%.0f %s", v, name)
	}
	return fmt.Sprintf("%.3g %s", v, name)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
