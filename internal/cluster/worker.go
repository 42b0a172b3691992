package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/asolve/asolve/internal/async/engine"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/solver/spec"
)

// DefaultPatience is how long a worker tries to get back to a server that it has lost.
const DefaultPatience = 30 * time.Second

// ErrServerLost is wrapped by the error of a worker whose server did not come back.
var ErrServerLost = errors.New("lost the server")

// WorkerOptions configure a worker.
type WorkerOptions struct {
	Access
	// Job, if set, is the name of the only job to join.
	Job string
	// Workers is the size of the team, or 0 for one a core.
	Workers int
	// Once ends the worker with its first job, whether that finishes or its coordinator dies.
	Once     bool
	Patience time.Duration
	Log      Logger
}

// A worker joins one session after another.
type worker struct {
	WorkerOptions
	profile     profile
	conn        *connection
	notices     chan *nats.Msg
	memberships int    // so far
	job         string // the last that it joined
	done        bool
	// leaveAt is when a worker under Once stops looking for the job that it has lost.
	leaveAt time.Time
}

// Work serves the jobs on a server, one at a time. It returns nil when there can be no
// more, because the server was embedded in a job that has finished, and the error of
// ctx if that ends first.
func Work(ctx context.Context, options WorkerOptions) (err error) {
	w := &worker{WorkerOptions: options, notices: make(chan *nats.Msg, 256)}
	if _, err := engine.Resolve(&spec.Settings{Workers: w.Workers}); err != nil {
		return err
	}
	w.Patience = cmp.Or(w.Patience, DefaultPatience)
	if w.Patience < 0 {
		return errors.New("the patience must not be negative")
	}
	if _, err = kernel.Choose(); err != nil {
		return err
	}
	w.Log = w.Log.orDiscard()
	if w.conn, err = w.dial(ctx, w.Log); err != nil {
		return err
	}
	defer w.conn.Close()
	if _, err := w.conn.control.ChanSubscribe(subjectEnded, w.notices); err != nil {
		return err
	}
	host, _ := os.Hostname() // only for the log
	w.Workers = cmp.Or(w.Workers, reserveNetworkThread())
	w.profile = profile{Process: randomID(), Host: host, Cores: min(w.Workers, reserveNetworkThread())}
	return w.run(ctx)
}

// run looks for a job, serves it, and looks again.
func (w *worker) run(ctx context.Context) error {
	connectedAt, said := time.Now(), ""
	say := func(line string) {
		if line != said {
			w.Log("%s", line)
		}
		said = line
	}
	for ; ; _ = sleep(ctx, retryPause) {
		// Notices come before the break in the connection that they explain.
		connected := w.conn.IsConnected()
		for len(w.notices) > 0 {
			w.handleNotice(<-w.notices)
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case w.done:
			return nil
		case w.conn.denial() != nil:
			return w.conn.denial()
		case w.conn.control.IsClosed():
			return fmt.Errorf("%w at %s: %w", ErrServerLost, w.conn.servers, cmp.Or(w.conn.control.LastError(), errDisconnected))
		case !connected && time.Since(connectedAt) > w.Patience:
			return fmt.Errorf("%w at %s, and it did not come back within %v", ErrServerLost, w.conn.servers, w.Patience)
		case !connected:
			say(fmt.Sprintf("lost the server at %s; trying again for %v", w.conn.servers, w.Patience))
			continue
		}
		switch o, err := w.choose(ctx); {
		case err == nil:
			said = ""
			w.leave(ctx, o, w.join(ctx, o))
		case !w.leaveAt.IsZero() && time.Now().After(w.leaveAt) && w.conn.IsConnected():
			w.Log("the job is gone")
			return nil
		case errors.Is(err, errFormat):
			say("a job here is run by another version of asolve, so this worker cannot join it")
		case w.conn.IsConnected() && len(w.notices) == 0 && ctx.Err() == nil:
			say(fmt.Sprintf("connected to %s; waiting for a job", w.conn.servers))
		}
		connectedAt = time.Now()
	}
}

// leave acts on the end of a membership.
func (w *worker) leave(ctx context.Context, o offer, why error) {
	if why != nil && ctx.Err() == nil && len(w.notices) == 0 && w.conn.IsConnected() && w.conn.denial() == nil {
		w.Log("left the job: %v", why)
	}
	if !w.Once || w.job == "" {
		return
	}
	// A coordinator that lives invites the worker again at once, unless it is itself
	// waiting for the server.
	switch {
	case errors.Is(why, errCoordinatorGone):
		w.leaveAt = time.Now()
	case errors.Is(why, errDisconnected) || errors.Is(why, errSessionEnded):
		w.leaveAt = time.Now().Add(w.Patience)
	default:
		w.leaveAt = time.Now().Add(min(o.Lease, w.Patience))
	}
}

// handleNotice decodes a notice, and notes what it means for the worker.
func (w *worker) handleNotice(m *nats.Msg) notice {
	n, err := decode[notice](m.Data)
	if err != nil {
		return notice{}
	}
	if n.Finished && n.Job == w.job {
		w.Log("the job has finished")
		w.done = w.done || w.Once
	}
	w.done = w.done || n.Closing
	return n
}

// choose prefers a job that cannot begin without this worker, and then the one with the
// fewest. Where there is a choice, it reserves a place, so that workers that come
// together do not all go to one job.
func (w *worker) choose(ctx context.Context) (offer, error) {
	offers, err := w.offers(ctx)
	if len(offers) == 0 {
		return offer{}, err
	}
	slices.SortFunc(offers, func(a, b offer) int { return a.Workers - b.Workers })
	for _, o := range offers {
		if len(offers) == 1 || o.Workers >= o.Wanted {
			continue
		}
		leases, err := findLeases(ctx, w.conn, o.Session)
		for place := o.Workers; err == nil && place < o.Wanted; place++ {
			if _, err := leases.Create(ctx, fmt.Sprint(keyPlaces, place), []byte{format}); err == nil {
				return o, nil
			}
		}
	}
	return offers[0], nil
}

// offers asks all coordinators for their jobs, and returns those that the worker may
// join, or an error if there are none.
func (w *worker) offers(ctx context.Context) (offers []offer, err error) {
	const firstReply, nextReply = time.Second, 25 * time.Millisecond
	replies, err := w.conn.control.SubscribeSync(w.conn.control.NewInbox())
	if err != nil {
		return nil, err
	}
	defer replies.Unsubscribe() //nolint:errcheck // fails only if the connection is closed
	if err := w.conn.control.PublishRequest(subjectJobs, replies.Subject, []byte{format}); err != nil {
		return nil, err
	}
	var unreadable error
	for patience := firstReply; ; patience = nextReply {
		attempt, cancel := context.WithTimeout(ctx, patience)
		reply, err := replies.NextMsgWithContext(attempt)
		cancel()
		if err != nil {
			return offers, cmp.Or(unreadable, err)
		}
		if o, err := decode[offer](reply.Data); err != nil {
			unreadable = err
		} else if w.accepts(o) {
			offers = append(offers, o)
		}
	}
}

func (w *worker) accepts(o offer) bool {
	wanted := (w.Job == "" || w.Job == o.Name) && (!w.Once || w.job == "" || w.job == o.Job)
	return wanted && o.Lease >= shortestLease && sessionName.MatchString(o.Session)
}
