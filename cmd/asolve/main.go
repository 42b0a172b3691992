// Command asolve solves sparse linear systems and fixed-point problems by
// asynchronous iteration. docs/cli.md is its manual.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/asolve/asolve/internal/base/indexed"
	"github.com/asolve/asolve/internal/files/atomicfile"
)

// The exit statuses.
const (
	exitOK           = 0
	exitNotConverged = 1
	exitBadInput     = 2
	exitInterrupted  = 130
)

// errNotConverged ends a command that has already said why it has no answer.
var errNotConverged = errors.New("not converged")

// verdict returns what ends a command: its failure, or else [errNotConverged] if it lacks an answer.
func verdict(failure error, converged bool) error {
	if failure == nil && !converged {
		return errNotConverged
	}
	return failure
}

// A usageError is a fault in the command line, and earns a pointer to the help.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ballast := newBallast()
	status := execute(untilInterrupt(), newRootCommand())
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// untilInterrupt returns a context that ends at the first Ctrl-C or SIGTERM.
// A second one ends the process at once, and leaves no half-written file.
func untilInterrupt() context.Context {
	const echo = 250 * time.Millisecond // timeout(1) signals the process, and then its whole group
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		first := time.Now()
		cancel()
		for range signals {
			if time.Since(first) > echo {
				atomicfile.Abandon(func() { os.Exit(exitInterrupted) })
			}
		}
	}()
	return ctx
}

// newRootCommand is solve under another name, with all the commands below it.
func newRootCommand() *cobra.Command {
	root := newSolveCommand()
	root.Use = "asolve MATRIX [RHS]"
	root.Long = `asolve solves sparse linear systems on all cores, without barriers where it can,
and says "converged" only of an answer that it has verified.

Exit status: 0 converged, 1 not converged, 2 bad usage or input, 130 interrupted.`
	root.Example = `  asolve gen heat3d --n 100000 -o A.mtx     # something to solve
  asolve A.mtx b.mtx -o x.mtx --plot convergence.png
  asolve check A.mtx                        # does every schedule converge?
  asolve run scenario.yaml                  # change the problem while it is solved`
	root.Version = version()
	root.SetVersionTemplate("asolve {{.Version}}\n")
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SuggestionsMinimumDistance = 2
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	root.AddCommand(newSolveCommand())
	root.AddCommand(newLstsqCommand())
	root.AddCommand(newRunCommand())
	root.AddCommand(newWhatIfCommand())
	root.AddCommand(newCompareCommand())
	root.AddCommand(newPageRankCommand())
	root.AddCommand(newRouteCommand())
	root.AddCommand(newStationaryCommand())
	root.AddCommand(newCheckCommand())
	root.AddCommand(newReplayCommand())
	root.AddCommand(newGenCommand())
	root.AddCommand(newWorkerCommand())
	for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
		cmd.PreRunE = claimFiles
	}
	groupFlagsInHelp(root)
	return root
}

// execute runs the command line and returns its exit status.
func execute(ctx context.Context, root *cobra.Command) int {
	cmd, err := root.ExecuteContextC(ctx)
	stderr := root.ErrOrStderr()
	if err != nil && !errors.Is(err, errNotConverged) && !errors.Is(err, context.Canceled) {
		fmt.Fprintf(stderr, "asolve: %s\n", withoutSecrets(errorText(err), os.Args[1:]))
	}
	switch {
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "asolve: interrupted")
		return exitInterrupted
	case err == nil:
		return exitOK
	case errors.Is(err, errNotConverged):
		return exitNotConverged
	case errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	return exitBadInput
}

// errorText puts an error of the library in the command's terms, in which rows count from 1.
func errorText(err error) string { return indexed.FromOne(err) }

// operands accepts from least to most arguments, and says what is wanted otherwise.
func operands(least, most int, wanted string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 && cmd.HasSubCommands() {
			// The root takes a file where a command could stand, so a typo looks like one.
			if _, err := os.Stat(args[0]); err != nil {
				if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
					return usagef("%q is neither a file nor a command; did you mean %q?", args[0], similar[0])
				}
			}
		}
		if len(args) < least || len(args) > most {
			return usagef("expected %s, but got %s", wanted, plural(len(args), "argument"))
		}
		return nil
	}
}

// matrixAndRHS returns the operands MATRIX [RHS]. rhs is empty if it is left out.
func matrixAndRHS(args []string) (matrix, rhs string) {
	if len(args) > 1 {
		rhs = args[1]
	}
	return args[0], rhs
}

func version() string {
	release := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		release = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", release, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
