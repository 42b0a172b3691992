package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
)

// maxFailures is how often a worker may fail at its share before it is given no other.
const maxFailures = 3

// A shareFailure is a worker's own report that it cannot do its share.
type shareFailure string

func (f shareFailure) Error() string { return string(f) }

// A member is a worker for the length of one lease, as the coordinator sees it.
type member struct {
	profile
	endpoint
	link    *link
	key     string
	ctx     context.Context // ends when it is no longer a member
	dismiss context.CancelFunc
	renewed atomic.Pointer[time.Time]
}

func (m *member) String() string { return fmt.Sprintf("worker %s on %s", m.Process, m.Host) }

// silence returns the time since the member last renewed its lease.
func (m *member) silence() time.Duration { return time.Since(*m.renewed.Load()) }

// admit notes a lease that has been taken or renewed.
func (j *Job) admit(s *session, key string, p profile) {
	now := time.Now()
	members := j.currentMembers()
	for _, m := range members {
		if m.key == key {
			m.renewed.Store(&now)
			return
		}
		if m.Process == p.Process {
			j.remove(m.key, errors.New("it was cut off"))
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	failures := j.joined[p.Process]
	// The watcher may yet deliver a last renewal by a member that has been expelled.
	if failures >= maxFailures || s.former[key] {
		return
	}
	m := &member{profile: p, key: key}
	m.member, m.cores, m.replies.wake = m, max(1, p.Cores), j.wake
	requests, replies := linkSubjects(s.name, key)
	m.link = s.links.connect(requests, replies, m.replies.putEncoded, j.wake)
	m.send = m.link.sendEnvelope
	m.ctx, m.dismiss = context.WithCancel(s.ctx)
	context.AfterFunc(m.ctx, func() {
		s.links.disconnect(replies)
		notify(j.wake)
	})
	m.renewed.Store(&now)
	j.members, j.joined[p.Process] = append(j.members, m), failures
	j.options.Log("%v joined (%d in the job)", m, len(j.members))
	j.noteChange()
}

// remove ends a membership, if it has not ended. Without a reason, the worker has said goodbye.
func (j *Job) remove(key string, why error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	at := slices.IndexFunc(j.members, func(m *member) bool { return m.key == key })
	if at < 0 {
		return
	}
	m, next := j.members[at], "its blocks restart from their last checkpoint"
	j.members, j.session.former[key] = slices.Delete(j.members, at, at+1), true
	if len(j.members) == 0 {
		next = "going on alone until another joins"
	}
	if why == nil {
		j.options.Log("%v left; %s", m, next)
	} else {
		j.lost++
		j.options.Log("%v is lost (%v); %s", m, why, next)
	}
	if errors.As(why, new(shareFailure)) {
		j.joined[m.Process]++
	}
	// In this order, so that whoever sees the member gone sees the change too.
	j.noteChange()
	m.dismiss()
}

// endSession loses all members, unless the job itself is ending.
func (j *Job) endSession(cause error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !errors.Is(cause, context.Canceled) {
		j.lost += len(j.members)
	}
	if len(j.members) > 0 {
		j.noteChange()
	}
	j.session, j.members = nil, nil
}
