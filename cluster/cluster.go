// Package cluster solves linear systems on several machines, which may join, leave or die
// meanwhile. They talk through NATS, which only programs that import this package link.
//
// The process that has the system opens a [Job], and puts [Job.Executor] into the
// settings of package solver or dynamic. The others call [Work], or run asolve worker.
// docs/cluster.md describes the methods, and what survives which failure.
//
// The first solve or worker in a process raises GOMAXPROCS by one, so that messages are
// read while all cores compute.
package cluster

import (
	"context"
	"time"

	"github.com/asolve/asolve/internal/cluster"
	"github.com/asolve/asolve/solver"
)

// Errors that [Open] and [Work] may wrap.
var (
	// ErrServerLost says that a worker's server did not come back within its patience.
	ErrServerLost = cluster.ErrServerLost
	// ErrForbidden says that the server's permissions or limits deny a subject. The message says which.
	ErrForbidden = cluster.ErrForbidden
)

// Credentials let a process into a server, or guard the one that a job starts.
type Credentials struct {
	// Token is presented to servers that have no secret in their URL, or demanded of workers.
	Token string
	// CredsFile is a NATS credentials file. A job's own server has no accounts, and refuses it.
	CredsFile string
	// CertFile and KeyFile are this process's TLS certificate and its key. CAFile has the
	// authority that must have signed the other side's.
	CertFile, KeyFile, CAFile string
}

func (c Credentials) access(url string) cluster.Access {
	return cluster.Access{URL: url, Token: c.Token, CredsFile: c.CredsFile, CertFile: c.CertFile, KeyFile: c.KeyFile, CAFile: c.CAFile}
}

// Options configure a job. Exactly one of Listen and URL must be set.
type Options struct {
	// Listen is the HOST:PORT of a server to start in this process, where port 0 picks a
	// free one. Any address but loopback needs a Token or a CAFile. With neither, only workers
	// of the same user are let in, by a key in that user's cache folder. It is the flag --listen.
	Listen string
	// URL names running servers that have JetStream, with commas between. It is the flag --cluster.
	URL         string
	Credentials Credentials
	// Name lets workers ask for this job and no other.
	Name string
	// WaitFor is how many workers must have joined before the first solve begins.
	WaitFor int
	// Lease is how long a worker may be silent before it is given up. The default is 4 s.
	Lease time.Duration
	// Log, if set, is told of workers that come and go, from any goroutine. log.Printf will do.
	Log func(format string, args ...any)
}

// Job is a coordinator's presence on a server. It is safe for concurrent use, and its solves
// take turns. Workers keep their rows between solves, and are sent only those that change.
type Job struct{ job *cluster.Job }

// Open starts or dials the server, and lets workers join until [Job.Close]. ctx bounds
// only the call itself.
func Open(ctx context.Context, o Options) (*Job, error) {
	job, err := cluster.Open(ctx, cluster.JobOptions{
		Access: o.Credentials.access(o.URL), Listen: o.Listen, Name: o.Name, WaitFor: o.WaitFor, Lease: o.Lease, Log: o.Log,
	})
	if err != nil {
		return nil, err
	}
	return &Job{job}, nil
}

// Executor returns the value for [solver.Settings.Executor]. With it the method may be Auto,
// Jacobi, GaussSeidel, SOR or Multigrid, and the problem must be a stored linear system.
func (j *Job) Executor() solver.Executor { return j.job.Executor() }

// URL is where workers find the job. It holds no secret.
func (j *Job) URL() string { return j.job.URL() }

// Workers returns how many workers have joined in all, and how many times one was given
// up. One that said goodbye is not lost.
func (j *Job) Workers() (joined, lost int) { return j.job.Workers() }

// Close cancels a solve that is running, dismisses the workers, and stops the job's own
// server if it has one. Later solves are refused.
func (j *Job) Close() { j.job.Close() }

// WorkerOptions configure a worker. Only URL must be set.
type WorkerOptions struct {
	// URL names the servers, with commas between.
	URL         string
	Credentials Credentials
	// Job, if set, is the name of the only job to join.
	Job string
	// Workers is the number of cores to use, by default all. Shares are in proportion to them.
	Workers int
	// Once ends the worker with its first job, whether that finishes or its coordinator dies.
	Once bool
	// Patience is how long to wait for a lost server to come back. The default is 30 s.
	Patience time.Duration
	// Log, if set, is told of jobs that begin and end, from any goroutine.
	Log func(format string, args ...any)
}

// Work serves the jobs on a server, one at a time. It returns nil when there can be no
// more, because of Once or because the job that started the server has closed. If ctx
// ends first, the worker says goodbye, and Work returns the context's error.
func Work(ctx context.Context, o WorkerOptions) error {
	return cluster.Work(ctx, cluster.WorkerOptions{
		Access: o.Credentials.access(o.URL), Job: o.Job, Workers: o.Workers, Once: o.Once, Patience: o.Patience, Log: o.Log,
	})
}
