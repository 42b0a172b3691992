package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/asolve/asolve/solver"
)

const (
	maxTrials = 1000
	leftOut   = "default" // the value that stands for a flag's absence
)

// variations is the value of --vary.
type variations []variation

type variation struct {
	flag   string
	values []string
}

func (v *variations) Set(text string) error {
	flag, list, _ := strings.Cut(text, "=")
	flag, values := strings.TrimLeft(flag, "-"), strings.Split(list, ",")
	for k := range values {
		values[k] = strings.TrimSpace(values[k])
	}
	switch {
	case flag == "" || slices.Contains(values, ""):
		return errors.New("it must be a flag with its values, such as schedule=async,sync")
	case slices.ContainsFunc(*v, func(other variation) bool { return other.flag == flag }):
		return fmt.Errorf("--%s is varied twice; list all its values at once", flag)
	}
	*v = append(*v, variation{flag, values})
	return nil
}

func (*variations) String() string { return "" }
func (*variations) Type() string   { return "FLAG=A,B" }

// trials returns one for each combination of values, the last flag's changing fastest,
// or what is wrong with any of them.
func (v variations) trials(compare *cobra.Command) (trials []*trial, err error) {
	if len(v) == 0 {
		return nil, usagef("say what to compare, as in --vary schedule=async,sync")
	}
	combinations := [][]string{nil}
	for _, varied := range v {
		if len(combinations)*len(varied.values) > maxTrials {
			return nil, usagef("--vary makes more than the limit of %d combinations", maxTrials)
		}
		var longer [][]string
		for _, values := range combinations {
			for _, value := range varied.values {
				longer = append(longer, append(slices.Clip(values), value))
			}
		}
		combinations = longer
	}
	for _, values := range combinations {
		t, err := v.trial(compare, values)
		if err != nil {
			return nil, err
		}
		trials = append(trials, t)
	}
	return trials, nil
}

// trial parses the flags of one solve: those that compare was given, and the varied ones.
func (v variations) trial(compare *cobra.Command, values []string) (t *trial, err error) {
	t = &trial{values: values, parsed: new(cobra.Command)}
	t.addProblem(t.parsed)
	flags := t.parsed.Flags()
	compare.Flags().Visit(func(given *pflag.Flag) {
		if flags.Lookup(given.Name) != nil {
			err = cmp.Or(err, flags.Set(given.Name, given.Value.String()))
		}
	})
	if err != nil {
		return nil, err
	}
	for k, varied := range v {
		flag := flags.Lookup(varied.flag)
		switch {
		case flag == nil:
			return nil, usagef("--vary %s: that is no flag that changes a solve, such as method, schedule, blocks, workers or delay", varied.flag)
		case flag.Changed:
			return nil, usagef("--%s is both given and varied; leave out one of the two", varied.flag)
		case values[k] == leftOut:
			continue
		}
		if err := flags.Set(varied.flag, values[k]); err != nil {
			return nil, usagef("--vary %s: %w", varied.flag, err)
		}
		if _, isFile := flag.Value.(*fileName); isFile {
			if err := filesOf(compare).addInputs(values[k]); err != nil {
				return nil, err
			}
		}
	}
	if v.hasFault() && t.solver.Method == solver.Auto && !flags.Changed("precond") {
		t.solver.Method = solver.SOR // as under a fault, so that the run without one compares
	}
	t.settings, err = t.solver.settings()
	if err = cmp.Or(err, t.modes.check()); err != nil {
		return nil, fmt.Errorf("with %s: %w", v.label(values), err)
	}
	return t, nil
}

func (v variations) hasFault() bool {
	return slices.ContainsFunc(v, func(varied variation) bool {
		return slices.Contains([]string{"delay", "drop", "slow-worker"}, varied.flag)
	})
}

// label names a combination, apart from the variations at the omitted places.
func (v variations) label(values []string, omitted ...int) string {
	var parts []string
	for k, varied := range v {
		if !slices.Contains(omitted, k) {
			parts = append(parts, varied.flag+" "+values[k])
		}
	}
	return strings.Join(parts, ", ")
}

// axis returns the place and the name of the last variation that has several values, all
// of them numbers. The place is -1 if there is none.
func (v variations) axis(trials []*trial) (place int, name string) {
	for k, varied := range slices.Backward(v) {
		lacksNumber := func(t *trial) bool {
			_, _, ok := t.number(varied.flag)
			return !ok
		}
		if len(varied.values) > 1 && !slices.ContainsFunc(trials, lacksNumber) {
			_, unit, _ := trials[0].number(varied.flag)
			return k, varied.flag + unit
		}
	}
	return -1, ""
}

// number returns the value of a flag, if it was given and is a quantity.
func (t *trial) number(name string) (value float64, unit string, ok bool) {
	flag := t.parsed.Flags().Lookup(name)
	switch v := flag.Value.(type) {
	case *duration:
		return float64(*v) / float64(time.Millisecond), " (ms)", flag.Changed
	case *positiveDuration:
		return time.Duration(*v).Seconds(), " (s)", flag.Changed
	case *byteSize:
		return float64(*v) / 1e6, " (MB)", flag.Changed
	case *fileName:
		return 0, "", false
	}
	value, err := strconv.ParseFloat(flag.Value.String(), 64)
	return value, "", flag.Changed && err == nil
}
