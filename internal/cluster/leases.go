package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A session has one key-value bucket, in which every key is a lease: the server drops one
// that has not been written for the bucket's time to live, and then refuses its renewal.
const (
	bucketPrefix = "asolve-"
	keyJob       = "job"     // the coordinator's lease
	keyWorkers   = "worker." // begins the key of each worker's
	keyPlaces    = "place."  // begins the key of a reservation; see [worker.choose]
	// bucketBytes holds some thousands of leases. Accounts may demand such a limit, and
	// it lets the server refuse at once a bucket that would later run out of room.
	bucketBytes = 1 << 20
	// renewals is how many times a lease is renewed within its length.
	renewals = 4
)

// createLeases makes a session's bucket: in memory if the account allows, and in a file otherwise.
func createLeases(ctx context.Context, conn *connection, session string, lease time.Duration) (leases jetstream.KeyValue, err error) {
	for _, storage := range []jetstream.StorageType{jetstream.MemoryStorage, jetstream.FileStorage} {
		config := jetstream.KeyValueConfig{Bucket: bucketPrefix + session, TTL: lease, Storage: storage, MaxBytes: bucketBytes}
		if leases, err = conn.js.CreateKeyValue(ctx, config); err == nil || notReady(err) {
			return leases, err
		}
	}
	return nil, fmt.Errorf("the server at %s refused the job's bucket of 1 MiB, in memory and in a file: %w", conn.servers, err)
}

// findLeases opens a session's bucket for a worker. Where the worker's server cannot see the
// bucket, because a leaf node lies between two JetStream domains, it goes through [session.relay].
func findLeases(ctx context.Context, conn *connection, session string) (jetstream.KeyValue, error) {
	leases, err := conn.js.KeyValue(ctx, bucketPrefix+session)
	if err == nil {
		return leases, nil
	}
	relayed, err := jetstream.NewWithAPIPrefix(conn.control, subjectRelay(session))
	if err != nil {
		return nil, err
	}
	return relayed.KeyValue(ctx, bucketPrefix+session)
}

// relay passes a worker's request about the session's bucket on to the coordinator's JetStream,
// which replies to the worker. It passes on nothing else, since it lends the coordinator's rights.
func (s *session) relay(m *nats.Msg) {
	bucket := bucketPrefix + s.name
	subject := strings.TrimPrefix(m.Subject, subjectRelay(s.name)+".")
	switch {
	case !strings.HasPrefix(m.Reply, nats.InboxPrefix):
		return
	case subject == "STREAM.INFO.KV_"+bucket, strings.HasPrefix(subject, "DIRECT.GET.KV_"+bucket+"."):
		subject = jetstream.DefaultAPIPrefix + subject
	case !strings.HasPrefix(subject, "$KV."+bucket+"."+keyWorkers) && !strings.HasPrefix(subject, "$KV."+bucket+"."+keyPlaces):
		return
	}
	_ = s.job.conn.control.PublishMsg(&nats.Msg{Subject: subject, Reply: m.Reply, Header: m.Header, Data: m.Data}) // or the request times out
}

// notReady reports whether an error is that of a JetStream cluster that has no leader yet.
// It then either says so or does not answer.
func notReady(err error) bool {
	const unavailable jetstream.ErrorCode = 10008
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == unavailable || errors.Is(err, context.DeadlineExceeded)
}

func removeLeases(ctx context.Context, conn *connection, session string) error {
	if err := conn.js.DeleteKeyValue(ctx, bucketPrefix+session); !errors.Is(err, jetstream.ErrBucketNotFound) {
		return err
	}
	return nil
}

// removeAbandoned deletes the buckets whose coordinator's lease has ended. What it
// cannot delete is left to the next job.
func removeAbandoned(ctx context.Context, conn *connection) {
	for listed := range conn.js.KeyValueStores(ctx).Status() {
		session, ours := strings.CutPrefix(listed.Bucket(), bucketPrefix)
		// A bucket that was never written to is a coordinator's that is just starting.
		details, ok := listed.(*jetstream.KeyValueBucketStatus)
		if !ours || !sessionName.MatchString(session) || !ok || details.StreamInfo().State.LastSeq == 0 {
			continue
		}
		if leases, err := conn.js.KeyValue(ctx, listed.Bucket()); err == nil {
			if _, err := leases.Get(ctx, keyJob); errors.Is(err, jetstream.ErrKeyNotFound) {
				_ = removeLeases(ctx, conn, session)
			}
		}
	}
}
