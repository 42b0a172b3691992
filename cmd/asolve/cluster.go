package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/asolve/asolve/internal/cluster"
	"github.com/asolve/asolve/internal/linear/driver"
	"github.com/asolve/asolve/solver"
)

// accessFlags say where a NATS server is, and how to be let in.
type accessFlags struct {
	given     cluster.Access
	tokenFile string
}

func (f *accessFlags) add(flags *pflag.FlagSet, urlUsage string) {
	flags.StringVar(&f.given.URL, "cluster", "", urlUsage)
	flags.Var((*token)(&f.given.Token), "token", "the server's `TOKEN`; other users can see it here, but not in ASOLVE_TOKEN or --token-file")
	flags.Var((*fileName)(&f.tokenFile), "token-file", "read the server's token")
	flags.Var((*fileName)(&f.given.CredsFile), "creds", "log in with a NATS credentials file")
	flags.Var((*fileName)(&f.given.CertFile), "tls-cert", "this process's TLS certificate")
	flags.Var((*fileName)(&f.given.KeyFile), "tls-key", "the key of --tls-cert")
	flags.Var((*fileName)(&f.given.CAFile), "tls-ca", "accept only TLS certificates that this authority has signed")
}

// A token is a flag's value that must not be blank, as it is when a script's variable is not set.
type token string

func (t *token) String() string { return "" }
func (t *token) Type() string   { return "string" }

func (t *token) Set(text string) error {
	if strings.TrimSpace(text) == "" {
		return errors.New("the token is empty; is the variable that should hold it set?")
	}
	*t = token(text)
	return nil
}

func (f *accessFlags) access() (cluster.Access, error) {
	access := f.given
	if f.tokenFile == "" {
		access.Token = cmp.Or(access.Token, os.Getenv("ASOLVE_TOKEN"))
		return access, nil
	}
	if access.Token != "" {
		return access, usagef("give --token or --token-file, and not both")
	}
	text, err := os.ReadFile(f.tokenFile)
	if pathErr := new(os.PathError); errors.As(err, &pathErr) {
		// Without the name, which may be the token itself, given to the wrong flag.
		return access, fmt.Errorf("cannot read --token-file: %w", pathErr.Err)
	}
	if access.Token = strings.TrimSpace(string(text)); access.Token == "" {
		return access, errors.New("--token-file is empty")
	}
	return access, nil
}

// clusterFlags make solve or run the coordinator of a job.
type clusterFlags struct {
	accessFlags
	options cluster.JobOptions
	flags   *pflag.FlagSet
	job     *cluster.Job // nil on one machine
}

// clusterRecord has the JSON keys that a cluster adds.
type clusterRecord struct {
	RemoteWorkers int `json:"remote_workers"`
	WorkersLost   int `json:"workers_lost"`
}

func (f *clusterFlags) add(cmd *cobra.Command) {
	f.flags = pflag.NewFlagSet("cluster", pflag.ContinueOnError)
	f.flags.SortFlags, f.options.Lease = false, cluster.DefaultLease
	f.flags.StringVar(&f.options.Listen, "listen", "", "start a NATS server on `HOST:PORT`, for asolve worker to join")
	f.accessFlags.add(f.flags, "use the NATS server at `URL`, for asolve worker to join")
	f.flags.IntVar(&f.options.WaitFor, "wait-for", 0, "start when `N` remote workers have joined")
	f.flags.StringVar(&f.options.Name, "job", "", "a `NAME` by which workers can ask for this job")
	f.flags.Var((*positiveDuration)(&f.options.Lease), "lease", "give up a remote worker that is silent for this long")
	cmd.Flags().AddFlagSet(f.flags)
}

func (f *clusterFlags) wanted() bool { return f.flags.Changed("listen") || f.flags.Changed("cluster") }

// open returns the context to solve in. Workers can join from now on, so it comes
// before the reading of files. After a success, close must be called.
func (f *clusterFlags) open(cmd *cobra.Command, settings *solver.Settings, c *console) (ctx context.Context, err error) {
	ctx = cmd.Context()
	if !f.wanted() {
		f.flags.VisitAll(func(flag *pflag.Flag) {
			if flag.Changed {
				err = usagef("--%s needs --listen or --cluster", flag.Name)
			}
		})
		return ctx, err
	}
	resolved, err := driver.Resolve(settings)
	if err = cmp.Or(err, driver.CheckCluster(&resolved)); err != nil {
		return ctx, usageError{err}
	}
	if f.options.Access, err = f.access(); err != nil {
		return ctx, err
	}
	f.options.Log = c.notef
	if f.job, err = cluster.Open(ctx, f.options); err != nil {
		return ctx, err
	}
	settings.Executor = f.job.Executor()
	return ctx, nil
}

func (f *clusterFlags) close() {
	if f.job != nil {
		f.job.Close()
	}
}

// record is nil on one machine.
func (f *clusterFlags) record() *clusterRecord {
	if f.job == nil {
		return nil
	}
	joined, lost := f.job.Workers()
	return &clusterRecord{RemoteWorkers: joined, WorkersLost: lost}
}

// collectGarbageEarly keeps the heap close to what is in use, unless GOGC says otherwise.
// Go's default would let messages double it, and room is what a cluster is for. A
// collection costs little, since rows and vectors hold no pointers.
func collectGarbageEarly() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(15)
	}
}

// notef is warnf for any goroutine. The line of progress comes back after it.
func (c *console) notef(format string, args ...any) {
	line := "asolve: " + fmt.Sprintf(format, args...) + "\n"
	if p := c.progress; p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		line = "\r" + strings.Repeat(" ", p.shown) + "\r" + line
	}
	fmt.Fprint(c.messages, line)
}
