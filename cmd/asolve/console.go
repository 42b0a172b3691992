package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
)

// A console prints results to standard output, and progress and warnings to
// standard error. Nothing is buffered, so a reader of a pipe sees each line at once.
type console struct {
	json, verbose bool

	results, messages io.Writer
	progress          *progress
	notes             notes
	failure           error // of the first result that could not be printed
}

func (c *console) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&c.json, "json", false, "print JSON, one object a line, in place of the report")
}

// open must be called before anything is printed, and close after. If one of the
// outputs takes standard output, the report makes way to standard error.
func (c *console) open(cmd *cobra.Command) {
	c.results, c.messages = cmd.OutOrStdout(), cmd.ErrOrStderr()
	if filesOf(cmd).takesStdout() {
		c.results = c.messages
	}
	c.progress = startProgress(c.messages)
}

// close turns a success into an error if the results were lost, to a full disk say.
// A reader that has closed its pipe wants no more of them.
func (c *console) close(err *error) {
	c.warn()
	c.progress.stop()
	if *err == nil && c.failure != nil && !errors.Is(c.failure, syscall.EPIPE) {
		*err = fmt.Errorf("cannot print the report: %w", c.failure)
	}
}

// printf prints part of the report for people, unless --json replaces that.
func (c *console) printf(format string, args ...any) {
	if !c.json {
		c.progress.clear()
		_, err := fmt.Fprintf(c.results, format, countedFromOne(args)...)
		c.failure = cmp.Or(c.failure, err)
	}
}

// field prints a labelled line of the report.
func (c *console) field(label, format string, args ...any) {
	c.printf("  %-9s %s\n", label, fmt.Sprintf(format, countedFromOne(args)...))
}

// countedFromOne replaces each error by its message, with rows counted as the command counts them.
func countedFromOne(args []any) []any {
	args = slices.Clone(args)
	for k, arg := range args {
		if err, ok := arg.(error); ok {
			args[k] = errorText(err)
		}
	}
	return args
}

// emit prints a struct as a line of JSON, if --json asks for it. It adds the [noteKeys].
func (c *console) emit(record any) {
	c.warn()
	if !c.json {
		return
	}
	c.progress.clear()
	line, err := joinedJSON(record, c.notes.take())
	if err == nil {
		_, err = c.results.Write(line)
	}
	c.failure = cmp.Or(c.failure, err)
}

// warnf prints a message that is no part of the JSON, such as the cause of a failure. See also [console.warn].
func (c *console) warnf(format string, args ...any) {
	c.progress.clear()
	fmt.Fprintf(c.messages, "asolve: %s\n", fmt.Sprintf(format, countedFromOne(args)...))
}
