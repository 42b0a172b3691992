package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

var (
	errLeaseEnded      = errors.New("this worker's lease ended, so others have its blocks")
	errCoordinatorGone = errors.New("the coordinator's lease ended")
	errSessionEnded    = errors.New("the coordinator has had trouble with the server")
)

// A membership is a worker's part in a session for the length of one lease. No rows
// outlast it, and its key is never used again.
type membership struct {
	*worker
	offer  offer
	key    string
	leases jetstream.KeyValue
}

// join works in a session until that, the lease or ctx ends. It returns why, or nil if
// the job has finished or the worker has said goodbye.
func (w *worker) join(ctx context.Context, o offer) error {
	w.memberships++
	m := &membership{worker: w, offer: o, key: fmt.Sprintf("%s%s.%d", keyWorkers, w.profile.Process, w.memberships)}
	online, cancel := w.conn.online(ctx)
	defer cancel(nil)
	err := m.run(online)
	if err != nil && ctx.Err() == nil {
		err = cmp.Or(context.Cause(online), err)
	}
	if errors.Is(err, errCoordinatorGone) {
		_ = removeLeases(ctx, w.conn, o.Session) // or else the next job does
	}
	return err
}

// run takes the lease, and serves a share for as long as it holds it.
func (m *membership) run(ctx context.Context) (err error) {
	if m.leases, err = findLeases(ctx, m.conn, m.offer.Session); err != nil {
		return err
	}
	// The link must be listening before the lease tells the coordinator of this worker.
	requests, replies := linkSubjects(m.offer.Session, m.key)
	board, err := openSwitchboard(m.conn, requests)
	if err != nil {
		return err
	}
	defer board.close()
	inbox := &mailbox{wake: make(chan struct{}, 1)}
	link := board.connect(replies, requests, inbox.putEncoded, nil)
	if err := m.conn.data.Flush(); err != nil {
		return err
	}
	revision, err := m.leases.Create(ctx, m.key, encode(m.profile))
	if err != nil {
		return err
	}
	m.job = m.offer.Job
	m.Log("joined job %s as worker %s", cmp.Or(m.offer.Name, m.offer.Job), m.profile.Process)

	var serving sync.WaitGroup
	defer serving.Wait()
	working, stop := context.WithCancel(ctx)
	defer stop()
	serving.Go(func() { (&share{inbox: inbox, reply: link.sendEnvelope, conn: m.conn}).serve(working, m.Workers) })
	return m.keepLease(ctx, revision)
}

// keepLease renews the lease until the session ends, and gives it up if ctx does.
func (m *membership) keepLease(ctx context.Context, revision uint64) (err error) {
	tick := time.NewTicker(m.offer.Lease / renewals)
	defer tick.Stop()
	for {
		select {
		case message := <-m.notices:
			if n := m.handleNotice(message); m.done || n.Finished && n.Job == m.offer.Job {
				return nil
			} else if n.Session == m.offer.Session {
				return errSessionEnded
			}
		case <-tick.C:
			if revision, err = m.renew(ctx, revision); err != nil && ctx.Err() == nil {
				return err
			}
		case <-ctx.Done():
			if cause := context.Cause(ctx); errors.Is(cause, errDisconnected) || errors.Is(cause, ErrForbidden) {
				return cause
			}
			ctx, cancel := context.WithTimeout(context.Background(), cleanupTimeout)
			defer cancel()
			return m.leases.Delete(ctx, m.key)
		}
	}
}

// renew extends the worker's lease, and checks that the coordinator still has its own.
func (m *membership) renew(ctx context.Context, revision uint64) (uint64, error) {
	revision, err := m.leases.Update(ctx, m.key, encode(m.profile), revision)
	if errors.Is(err, jetstream.ErrKeyRevisionMismatch) {
		return 0, errLeaseEnded
	} else if err != nil {
		return 0, err
	}
	if _, err = m.leases.Get(ctx, keyJob); errors.Is(err, jetstream.ErrKeyNotFound) {
		return 0, errCoordinatorGone
	}
	return revision, err
}
