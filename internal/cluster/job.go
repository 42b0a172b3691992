package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/asolve/asolve/internal/base/par"
)

// DefaultLease is how long a process may be silent before it is given up.
const DefaultLease = 4 * time.Second

const (
	shortestLease = 200 * time.Millisecond
	// cleanupTimeout bounds the time for tidying up, when the server may be gone.
	cleanupTimeout = 3 * time.Second
)

// sessionName matches a job's random id and the session's number.
var sessionName = regexp.MustCompile(`^[a-z2-7]{12}-[0-9]+$`)

func randomID() string { return strings.ToLower(rand.Text()[:12]) }

// JobOptions configure a coordinator. Exactly one of Listen and URL must be set.
type JobOptions struct {
	Access
	// Listen is the address of a server to embed.
	Listen string
	// Name lets workers ask for this job and no other.
	Name string
	// WaitFor is the number of workers that must have joined before the first epoch begins.
	WaitFor int
	Lease   time.Duration
	Log     Logger
}

// Job is a coordinator's presence on a server. It is safe for concurrent use, and its
// solves take turns.
type Job struct {
	options  JobOptions
	id       string
	conn     *connection
	server   *embeddedServer // or nil
	life     context.Context // ends with Close
	stop     context.CancelFunc
	sessions sync.WaitGroup // the goroutine of keepSession
	stale    []string       // sessions whose buckets may still be there; that goroutine's

	// turn is a lock that is held for the length of a solve, and guards the fields below it.
	turn      chan struct{}
	blocks    *blocks   // of the last matrix
	plan      *plan     // the last, if all its shares have their rows
	own       *endpoint // the coordinator's share, or nil
	closeOwn  func()
	team      *par.Team // for coarse solves, or nil
	exchanges uint64    // counts the starts of relaxation
	announced uint64    // the count of changes at the last plan that was logged
	closed    bool
	rowsSent  int // to all shares so far

	begun   atomic.Bool   // so no later solve waits for workers
	changes atomic.Uint64 // of the session or its members
	wake    chan struct{} // tells the solve of a reply, an acknowledgement or a change
	mu      sync.Mutex
	changed chan struct{} // is closed and replaced at each change
	session *session      // or nil between two
	members []*member
	joined  map[string]int // the failures of each process that has ever joined
	lost    int
}

// Open starts or dials the server, and lets workers join from then on.
func Open(ctx context.Context, options JobOptions) (*Job, error) {
	options.Lease, options.Log = cmp.Or(options.Lease, DefaultLease), options.Log.orDiscard()
	switch {
	case (options.Listen == "") == (options.URL == ""):
		return nil, errors.New("give an address to listen on or the URL of a server to use, and not both")
	case options.WaitFor < 0:
		return nil, errors.New("the number of workers to wait for must not be negative")
	case options.Lease < shortestLease:
		return nil, fmt.Errorf("the lease must be at least %v", shortestLease)
	}
	j := &Job{options: options, id: randomID(), turn: make(chan struct{}, 1), wake: make(chan struct{}, 1), changed: make(chan struct{}), joined: map[string]int{}}
	if err := j.connect(ctx); err != nil {
		j.disconnect()
		return nil, err
	}
	// The job outlives ctx, so that an interrupted solve can still collect its values.
	j.life, j.stop = context.WithCancel(context.WithoutCancel(ctx))
	first, err := j.openSession(j.life, 1)
	if notReady(err) {
		options.Log("%v; workers can join once it is", err)
	} else if err != nil {
		j.Close()
		return nil, err
	}
	j.sessions.Go(func() { j.keepSession(j.life, first) })
	// The denial of a subscription fails no call, but it arrives before the answer to a ping.
	if j.conn.control.Flush() == nil && j.conn.denial() != nil {
		j.Close()
		return nil, j.conn.denial()
	}
	return j, nil
}

// connect dials the server, and first starts it if it is the job's own.
func (j *Job) connect(ctx context.Context) (err error) {
	o := j.options
	if o.URL != "" {
		j.conn, err = o.dial(ctx, o.Log)
		return err
	}
	options, err := serverOptions(o.Listen, o.Access)
	if err != nil {
		return err
	}
	if o.Token == "" && o.CAFile == "" {
		key, err := ensureKey(keyPaths())
		if err != nil {
			return err
		}
		options.Nkeys = []*server.NkeyUser{{Nkey: key}}
	}
	if j.server, err = embed(options); err != nil {
		return err
	}
	inProcess := dialer{shown: reachableURL(j.server.ClientURL()), options: []nats.Option{nats.InProcessServer(j.server), nats.Token(o.Token)}}
	if options.Nkeys != nil {
		inProcess.useKey()
	}
	if j.conn, err = inProcess.dial(ctx, o.Log); err != nil {
		return err
	}
	o.Log("listening for workers on %s", j.URL())
	return nil
}

// URL is where workers find the job. It holds no secret.
func (j *Job) URL() string { return j.conn.servers }

// Workers returns how many processes have joined in all, and how many times one was
// given up. One that said goodbye is not lost.
func (j *Job) Workers() (joined, lost int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return len(j.joined), j.lost
}

// Await returns nil once the wanted workers have joined, or else the error of ctx. Only
// the first solve waits.
func (j *Job) Await(ctx context.Context) error {
	if j.begun.Load() {
		return nil
	}
	err := j.awaitMembers(ctx, j.options.WaitFor)
	if err == nil {
		j.begun.Store(true)
	}
	return err
}

// awaitMembers returns nil once the job has so many.
func (j *Job) awaitMembers(ctx context.Context, wanted int) error {
	remind := time.NewTimer(0)
	defer remind.Stop()
	for {
		j.mu.Lock()
		members, changed := len(j.members), j.changed
		j.mu.Unlock()
		if members >= wanted {
			return nil
		}
		select {
		case <-changed:
		case <-remind.C:
			j.options.Log("waiting for workers: %d of %d have joined; start one with: asolve worker --cluster %s", members, wanted, j.URL())
			remind.Reset(reminderInterval)
		case <-j.life.Done():
			return errClosed
		case <-ctx.Done():
			j.options.Log("stopped waiting for workers: %d of %d had joined", members, wanted)
			return ctx.Err()
		}
	}
}

// currentMembers returns the members in the order of their coming.
func (j *Job) currentMembers() []*member {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.members)
}

// noteChange outdates the plan, and wakes whoever waits for members. The caller holds mu.
func (j *Job) noteChange() {
	j.changes.Add(1)
	close(j.changed)
	j.changed = make(chan struct{})
	notify(j.wake)
}

// keepSession replaces each session that fails, until ctx ends. The first may be nil.
func (j *Job) keepSession(ctx context.Context, s *session) {
	pause, err := retryPause, errDisconnected
	for number := 2; ; {
		if s != nil {
			err = s.run()
			if ctx.Err() != nil {
				return
			}
			j.options.Log("%v; going on alone until the server at %s works again", err, j.URL())
			_ = j.conn.control.Publish(subjectEnded, encode(notice{Job: j.id, Session: s.name})) // the workers' renewals fail anyway
		}
		for s = nil; s == nil; number++ {
			if j.conn.IsConnected() && !errors.Is(err, errDisconnected) && !notReady(err) {
				pause = min(2*pause, reminderInterval) // a server that is up and fails is likely to again
			}
			if sleep(ctx, pause) != nil {
				return
			}
			if j.conn.IsConnected() {
				_ = j.removeStale(ctx) // to be tried again
				s, err = j.openSession(ctx, number)
				if err != nil && ctx.Err() == nil && !notReady(err) {
					j.options.Log("%v", err)
				}
			}
		}
		j.options.Log("the server is back, and workers can join again")
	}
}

// removeStale deletes the buckets of the sessions that are over.
func (j *Job) removeStale(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, cleanupTimeout)
	defer cancel()
	ctx, stop := j.conn.online(ctx)
	defer stop(nil)
	var failure error
	j.stale = slices.DeleteFunc(j.stale, func(session string) bool {
		err := removeLeases(ctx, j.conn, session)
		failure = cmp.Or(failure, err)
		return err == nil
	})
	return failure
}

// Close dismisses the workers and deletes the job's bucket. It cancels a solve that is running.
func (j *Job) Close() {
	j.stop()
	j.sessions.Wait()
	j.turn <- struct{}{}
	defer func() { <-j.turn }()
	if j.closed {
		return
	}
	j.closeOwnShare()
	if j.team != nil {
		j.team.Close()
	}
	j.blocks, j.plan, j.team, j.closed = nil, nil, nil, true
	_ = j.conn.control.Publish(subjectEnded, encode(notice{Job: j.id, Finished: true, Closing: j.server != nil})) // or the job's lease ends
	if err := j.removeStale(context.Background()); err != nil && j.server == nil && j.conn.denial() == nil {
		j.options.Log("cannot delete the job's bucket from the server (%v); the next job will", err)
	}
	j.disconnect()
}

// ownShare returns the coordinator's share, and starts it if there is none.
func (j *Job) ownShare(workers int) *endpoint {
	if j.own == nil {
		inbox := &mailbox{wake: make(chan struct{}, 1)}
		j.own = &endpoint{send: inbox.put, replies: mailbox{wake: j.wake}}
		s := &share{inbox: inbox, reply: j.own.replies.put, conn: j.conn}
		ctx, cancel := context.WithCancel(context.Background())
		var serving sync.WaitGroup
		serving.Go(func() { s.serve(ctx, workers) })
		j.closeOwn = func() {
			cancel()
			serving.Wait()
		}
	}
	j.own.cores = min(workers, reserveNetworkThread())
	return j.own
}

// closeOwnShare frees the coordinator's rows, if it has any.
func (j *Job) closeOwnShare() {
	if j.own != nil {
		j.closeOwn()
		j.own, j.closeOwn = nil, nil
	}
}

// coarseTeam returns the team for coarse solves, at the given size.
func (j *Job) coarseTeam(workers int) *par.Team {
	if j.team == nil {
		j.team = par.NewTeam(workers)
	}
	j.team.Resize(workers)
	return j.team
}

func (j *Job) disconnect() {
	if j.conn != nil {
		j.conn.Close()
	}
	if j.server != nil {
		if err := j.server.close(); err != nil {
			j.options.Log("%v", err)
		}
	}
}
