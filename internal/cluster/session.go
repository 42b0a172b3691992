package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A session is a job's use of a server for as long as nothing goes wrong with it.
type session struct {
	job      *Job
	name     string
	ctx      context.Context // ends with the session
	fail     context.CancelCauseFunc
	leases   jetstream.KeyValue
	revision uint64 // of the coordinator's lease
	watcher  jetstream.KeyWatcher
	links    *switchboard    // to the members
	former   map[string]bool // keys of members that are gone; guarded by the job's mu
}

// openSession makes the job's session with the given number its current one.
func (j *Job) openSession(ctx context.Context, number int) (*session, error) {
	s := &session{job: j, name: fmt.Sprintf("%s-%d", j.id, number), former: map[string]bool{}}
	s.ctx, s.fail = j.conn.online(ctx)
	if err := s.open(); err != nil {
		s.fail(err)
		return nil, context.Cause(s.ctx) // an earlier cause explains err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.session = s
	return s, nil
}

// open makes the bucket, takes the coordinator's lease, and begins to invite workers.
func (s *session) open() (err error) {
	j := s.job
	// First, so that a denial of a subject has come by the time the requests below return.
	for subject, handler := range map[string]nats.MsgHandler{subjectJobs: s.invite, subjectRelay(s.name) + ".>": s.relay} {
		subscription, err := j.conn.control.Subscribe(subject, handler)
		if err != nil {
			return err
		}
		context.AfterFunc(s.ctx, func() { _ = subscription.Unsubscribe() }) // fails only if the connection is closed
	}
	_, replies := linkSubjects(s.name, ">")
	if s.links, err = openSwitchboard(j.conn, replies); err != nil {
		return err
	}
	context.AfterFunc(s.ctx, s.links.close)
	if err := j.conn.data.Flush(); err != nil {
		return err
	}
	if err := s.checkJetStream(); err != nil {
		return err
	}
	removeAbandoned(s.ctx, j.conn)
	j.stale = append(j.stale, s.name)
	if s.leases, err = createLeases(s.ctx, j.conn, s.name, j.options.Lease); err != nil {
		return err
	}
	if s.revision, err = s.leases.Create(s.ctx, keyJob, []byte{format}); err != nil {
		return err
	}
	s.watcher, err = s.leases.Watch(s.ctx, keyWorkers+">")
	return err
}

func (s *session) checkJetStream() error {
	const patience = 2 * time.Second
	ctx, cancel := context.WithTimeout(s.ctx, patience)
	defer cancel()
	_, err := s.job.conn.js.AccountInfo(ctx)
	switch {
	case err == nil:
		return nil
	case notReady(err):
		return fmt.Errorf("JetStream at %s is not ready, as before its cluster has a leader (%w)", s.job.URL(), err)
	}
	return fmt.Errorf("the server at %s must have JetStream, as with nats-server -js: %w", s.job.URL(), err)
}

// invite answers a worker that asks for jobs, once the session is open.
func (s *session) invite(m *nats.Msg) {
	j := s.job
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.session == s {
		o := offer{Job: j.id, Name: j.options.Name, Session: s.name, Lease: j.options.Lease, Workers: len(j.members), Wanted: j.options.WaitFor}
		_ = m.Respond(encode(o)) // the worker asks again
	}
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
			s.renew()
			s.removeExpired()
		case <-s.ctx.Done():
		}
	}
	go func() {
		for range s.watcher.Updates() { //nolint:revive // the watcher ends with ctx, but only if it is not blocked
		}
	}()
	s.job.endSession(context.Cause(s.ctx))
	return context.Cause(s.ctx)
}

// renew writes the job's key, unless the server has dropped it.
func (s *session) renew() {
	revision, err := s.leases.Update(s.ctx, keyJob, []byte{format}, s.revision)
	s.revision = revision
	if errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		s.fail(errors.New("the job's lease ended while this process or the server was held up"))
	} else if err != nil {
		s.fail(fmt.Errorf("the job's lease could not be renewed (%w)", err))
	}
}

// observe acts on a worker's lease that has been taken, renewed or given up.
func (s *session) observe(entry jetstream.KeyValueEntry) {
	if entry.Operation() != jetstream.KeyValuePut {
		s.job.remove(entry.Key(), nil)
	} else if p, err := decode[profile](entry.Value()); err == nil {
		s.job.admit(s, entry.Key(), p)
	}
}

// removeExpired asks the server about the members that have been silent, because servers
// before version 2.11 cannot tell a watcher that a key has expired.
func (s *session) removeExpired() {
	members := s.job.currentMembers()
	for _, m := range members {
		if m.silence() > s.job.options.Lease && s.expired(m) {
			s.job.remove(m.key, errors.New("its lease ended"))
		}
	}
}

// expired reports whether the server no longer has a member's lease.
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
