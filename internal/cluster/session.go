package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// renewals is how many times a lease is renewed within its length.
const renewals = 4

// A session is a job's use of a server for as long as nothing goes wrong with it.
type session struct {
	*store
	job     *Job
	ctx     context.Context
	fail    context.CancelCauseFunc
	watcher jetstream.KeyWatcher
	offers  *nats.Subscription
	former  map[string]bool // keys of members that are gone; guarded by the job's mu

	mu       sync.Mutex // one write to the job's key at a time
	current  current
	revision uint64
}

func (j *Job) openSession(ctx context.Context, number int) (s *session, err error) {
	s = &session{job: j, former: map[string]bool{}}
	s.ctx, s.fail = j.conn.online(ctx)
	if err = s.open(fmt.Sprintf("%s-%d", j.id, number)); err != nil {
		s.fail(err)
		return nil, err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.session = s
	return s, nil
}

func (s *session) open(name string) (err error) {
	j := s.job
	if _, err := j.conn.js.AccountInfo(s.ctx); err != nil {
		return fmt.Errorf("the server at %s must have JetStream, as with nats-server -js: %w", j.URL(), err)
	}
	removeAbandoned(s.ctx, j.conn)
	j.stale = append(j.stale, name)
	if s.store, err = createStore(s.ctx, j.conn, name, j.options.Lease); err != nil {
		return err
	}
	if s.revision, err = s.leases.Create(s.ctx, keyJob, encode(s.current)); err != nil {
		return err
	}
	if s.watcher, err = s.leases.Watch(s.ctx, keyWorkers+">"); err != nil {
		return err
	}
	s.offers, err = j.conn.Subscribe(subjectJobs, func(m *nats.Msg) {
		members := j.roll()
		o := offer{Job: j.id, Name: j.options.Name, Session: name, Lease: j.options.Lease, Workers: len(members), Wanted: j.options.WaitFor}
		_ = m.Respond(encode(o)) // the worker asks again
	})
	return err
}

// run follows the members and renews the job's lease until the session fails, and says why.
func (s *session) run() error {
	tick := time.NewTicker(s.job.options.Lease / renewals)
	defer tick.Stop()
	for s.ctx.Err() == nil {
		select {
		case entry, open := <-s.watcher.Updates():
			if !open {
				s.fail(errDisconnected)
			} else if entry != nil {
				s.observe(entry)
			}
		case <-tick.C:
			s.renew(func(*current) {})
			s.reap()
		case <-s.ctx.Done():
		}
	}
	_ = s.offers.Unsubscribe() // fails only if the connection is closed
	go func() {
		for range s.watcher.Updates() { //nolint:revive // the watcher ends with ctx, but only if it is not blocked
		}
	}()
	s.job.endSession(context.Cause(s.ctx))
	return context.Cause(s.ctx)
}

// renew writes the job's key, unless the server has dropped it.
func (s *session) renew(change func(*current)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.current)
	revision, err := s.leases.Update(s.ctx, keyJob, encode(s.current), s.revision)
	if s.revision = revision; errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		s.fail(errors.New("the job's lease ended while this process or the server was held up"))
	} else if err != nil {
		s.fail(fmt.Errorf("the job's lease could not be renewed (%w)", err))
	}
}

func (s *session) observe(entry jetstream.KeyValueEntry) {
	if entry.Operation() != jetstream.KeyValuePut {
		s.job.remove(entry.Key(), nil)
	} else if p, err := decode[profile](entry.Value()); err == nil {
		s.job.admit(s, entry.Key(), p)
	}
}

// reap asks the server about the members that have been silent, because servers
// before version 2.11 cannot tell a watcher that a key has expired.
func (s *session) reap() {
	members := s.job.roll()
	for _, m := range members {
		if m.silence() > s.job.options.Lease && s.expired(m) {
			s.job.remove(m.key, errors.New("its lease ended"))
		}
	}
}

func (s *session) expired(m *member) bool {
	_, err := s.leases.Get(s.ctx, m.key)
	return errors.Is(err, jetstream.ErrKeyNotFound)
}

// expel ends a member's lease early. It is not lost if it has just given the lease up.
func (s *session) expel(m *member, why error) {
	if m.silence() < s.job.options.Lease && s.expired(m) {
		why = nil
	}
	if s.ctx.Err() == nil {
		s.job.remove(m.key, why)
		_ = s.leases.Delete(s.ctx, m.key) // or else it expires
	}
}
