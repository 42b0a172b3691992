package main

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// The library reads a zero setting as "choose for me". On the command line that is
// said by leaving the flag out, so these values refuse zero.
type (
	positiveInt      int
	positiveFloat    float64
	positiveDuration time.Duration
	byteSize         int64
)

// A fileName is the value of a flag that names an input. See [fileOwner].
type fileName string

func parsePositive(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return v, err == nil && v > 0 && v <= math.MaxFloat64
}

// Set takes 1e6 as well as 1000000.
func (p *positiveInt) Set(text string) error {
	v, ok := parsePositive(text)
	if !ok || v != math.Trunc(v) || v > min(1<<53, math.MaxInt) {
		return errors.New("it must be a whole number, at least 1")
	}
	*p = positiveInt(v)
	return nil
}

func (p *positiveInt) String() string { return strconv.Itoa(int(*p)) }
func (*positiveInt) Type() string     { return "N" }

func (p *positiveFloat) Set(text string) error {
	v, ok := parsePositive(text)
	if !ok {
		return errors.New("it must be a number above 0")
	}
	*p = positiveFloat(v)
	return nil
}

func (p *positiveFloat) String() string { return strconv.FormatFloat(float64(*p), 'g', -1, 64) }
func (*positiveFloat) Type() string     { return "X" }

func (p *positiveDuration) Set(text string) error {
	if (*duration)(p).Set(text) != nil || *p == 0 {
		return errors.New("it must be a time above 0, such as 500ms, 30s or 2m")
	}
	return nil
}

func (p *positiveDuration) String() string { return (*duration)(p).String() }
func (*positiveDuration) Type() string     { return "TIME" }

// The sizes of faults, each of which has a value that means none.
type (
	duration time.Duration
	share    float64
	slowdown float64
)

// Set reads a bare number as seconds.
func (p *duration) Set(text string) error {
	if seconds, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
		text = strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return errors.New("it must be 0 or a time, such as 200us or 5ms")
	}
	*p = duration(d)
	return nil
}

func (p *duration) String() string {
	if *p == 0 {
		return ""
	}
	return time.Duration(*p).String()
}

func (*duration) Type() string { return "TIME" }

func (p *share) Set(text string) error {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || !(0 <= v && v < 1) {
		return errors.New("it must be a share from 0 to below 1, such as 0.3")
	}
	*p = share(v)
	return nil
}

func (p *share) String() string { return (*positiveFloat)(p).String() }
func (*share) Type() string     { return "P" }

func (p *slowdown) Set(text string) error {
	v, ok := parsePositive(text)
	if !ok || v < 1 {
		return errors.New("it must be a factor of at least 1, which is full speed")
	}
	*p = slowdown(v)
	return nil
}

func (p *slowdown) String() string { return (*positiveFloat)(p).String() }
func (*slowdown) Type() string     { return "F" }

// Set reads 8G as 8GiB, as sort and dd do.
func (p *byteSize) Set(text string) error {
	units := map[string]float64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
	}
	text = strings.ToLower(text)
	number := strings.TrimRight(text, "kmgtib")
	v, ok := parsePositive(number)
	if v *= units[text[len(number):]]; !ok || v < 1 || v > 1<<62 {
		return errors.New("it must be a size with its unit, such as 500MB or 8GiB")
	}
	*p = byteSize(v)
	return nil
}

func (p *byteSize) String() string {
	if *p == 0 {
		return ""
	}
	return strconv.FormatInt(int64(*p), 10) + "B"
}

func (*byteSize) Type() string { return "SIZE" }

// Set refuses the empty name that an unset shell variable leaves.
func (p *fileName) Set(text string) error {
	if text == "" {
		return errors.New("the name is empty")
	}
	*p = fileName(text)
	return nil
}

func (p *fileName) String() string { return string(*p) }
func (*fileName) Type() string     { return "FILE" }
