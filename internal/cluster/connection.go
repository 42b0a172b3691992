package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	retryPause = 100 * time.Millisecond
	// reminderInterval is how often a long wait is mentioned.
	reminderInterval = 15 * time.Second
	// What an account must allow.
	publishedSubjects  = "asolve.>, _INBOX.>, $JS.API.>, $JS.FC.> and $KV.>"
	subscribedSubjects = "asolve.> and _INBOX.>"
	// subscriptionsNeeded is the most that one connection holds, however many workers there are.
	subscriptionsNeeded = 4
)

var errDisconnected = errors.New("the connection to the server broke")

// ErrForbidden is wrapped by the error for a subject that the server's permissions or limits deny.
var ErrForbidden = errors.New("the server does not allow a subject that asolve needs")

// A Logger is given one line of progress at a time, from any goroutine.
type Logger func(format string, args ...any)

// orDiscard returns l, or a logger that does nothing if l is nil.
func (l Logger) orDiscard() Logger {
	if l == nil {
		return func(string, ...any) {}
	}
	return l
}

// A connection is two clients of a server, so that leases never queue behind rows. Both
// reconnect for as long as it is open.
type connection struct {
	control *nats.Conn // for offers, notices and leases
	data    *nats.Conn // for links
	js      jetstream.JetStream
	servers string // without secrets
	log     Logger

	mu        sync.Mutex
	healthy   context.Context // ends with the next break or denied subject
	interrupt context.CancelCauseFunc
	lastError string // that was logged
	forbidden error  // the first denied subject
}

// IsConnected reports whether both clients are.
func (c *connection) IsConnected() bool { return c.control.IsConnected() && c.data.IsConnected() }

// Close sends what the clients still hold, and closes them.
func (c *connection) Close() {
	c.control.Close()
	c.data.Close()
}

// fail ends the contexts that [connection.online] has given out.
func (c *connection) fail(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.interrupt(cause)
	c.healthy, c.interrupt = context.WithCancelCause(context.Background())
}

// handleError takes an error that the server has sent unasked. A request on a denied
// subject gets no other answer, and would only time out.
func (c *connection) handleError(err error) {
	denied := isDenial(err)
	c.mu.Lock()
	repeated := err.Error() == c.lastError
	c.lastError = err.Error()
	if denied {
		remedy := fmt.Sprintf("allow publishing to %s, and subscribing to %s", publishedSubjects, subscribedSubjects)
		if errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
			remedy = fmt.Sprintf("raise its max_subscriptions to %d", subscriptionsNeeded)
		}
		err = fmt.Errorf("%w (%w); %s", ErrForbidden, err, remedy)
		c.forbidden = cmp.Or(c.forbidden, err)
	}
	c.mu.Unlock()
	if denied {
		c.fail(err)
	} else if !repeated {
		c.log("%v", err)
	}
}

func isDenial(err error) bool {
	return errors.Is(err, nats.ErrPermissionViolation) || errors.Is(err, nats.ErrMaxSubscriptionsExceeded)
}

// denial returns the error for the first subject that the server has denied, or nil.
func (c *connection) denial() error {
	// The client notes a denial as it arrives, and calls the handler some time later.
	for _, err := range []error{c.control.LastError(), c.data.LastError()} {
		if isDenial(err) {
			c.handleError(err)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.forbidden
}

// online returns a context that also ends when the connection next breaks, or the server
// denies a subject. Its cause says which.
func (c *connection) online(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	healthy := c.healthy
	stop := context.AfterFunc(healthy, func() { cancel(context.Cause(healthy)) })
	return ctx, func(cause error) {
		stop()
		cancel(cause)
	}
}

// payloadSize returns the bytes that a packet may carry: what the server takes, up to a
// size at which the cost of a message no longer matters.
func (c *connection) payloadSize() int {
	const least, ample = 256, 256 << 10
	return max(least, min(int(c.data.MaxPayload())-packetOverhead, ample))
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// reserveNetworkThread returns the number of cores, and allows one thread more. Go looks at the
// network only every 10 ms while all its threads are busy, and sweeps keep them so.
var reserveNetworkThread = sync.OnceValue(func() int { return runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1) })
