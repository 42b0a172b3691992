package cluster

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// dialPatience lets a script start a worker and its server at the same time.
	dialPatience = 4 * time.Second
	retryPause   = 100 * time.Millisecond
	// reminder is how often a long wait is mentioned.
	reminder = 15 * time.Second
)

var errDisconnected = errors.New("the connection to the server broke")

// A Logger is given one line of progress at a time, from any goroutine.
type Logger func(format string, args ...any)

// A connection reconnects for as long as it is open.
type connection struct {
	*nats.Conn
	js      jetstream.JetStream
	servers string // fit to be shown

	mu       sync.Mutex
	unbroken context.Context // ends with the next break
	broke    context.CancelFunc
}

func dial(ctx context.Context, servers string, options []nats.Option, log Logger) (*connection, error) {
	c := &connection{servers: servers}
	c.unbroken, c.broke = context.WithCancel(context.Background())
	options = append(options,
		nats.Name("asolve"), nats.NoEcho(), nats.Timeout(dialPatience),
		nats.MaxReconnects(-1), nats.ReconnectWait(2*retryPause), nats.PingInterval(5*time.Second),
		nats.ReconnectBufSize(-1), // what could not be sent is out of date by the time it can
		nats.DisconnectErrHandler(func(*nats.Conn, error) {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.broke()
			c.unbroken, c.broke = context.WithCancel(context.Background())
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log("%v", err) }),
	)
	for begin := time.Now(); ; {
		var err error
		switch c.Conn, err = nats.Connect(servers, options...); {
		case err == nil:
			c.js, err = jetstream.New(c.Conn)
			return c, err
		case refused(err):
			return nil, fmt.Errorf("the server at %s refused the connection (%w); check the token, --creds and the --tls flags", servers, err)
		case time.Since(begin) > dialPatience:
			return nil, fmt.Errorf("cannot reach a NATS server at %s: %w", servers, err)
		}
		if err := sleep(ctx, retryPause); err != nil {
			return nil, err
		}
	}
}

// refused reports whether a server answered, and trying again would not help.
func refused(err error) bool {
	return errors.Is(err, nats.ErrAuthorization) || errors.Is(err, nats.ErrSecureConnWanted) ||
		errors.As(err, new(*tls.CertificateVerificationError)) || strings.Contains(err.Error(), "tls: ")
}

// online returns a context that also ends when the connection next breaks.
func (c *connection) online(ctx context.Context) (context.Context, context.CancelCauseFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	stop := context.AfterFunc(c.unbroken, func() { cancel(errDisconnected) })
	return ctx, func(cause error) {
		stop()
		cancel(cause)
	}
}

// room is the size of a message's payload that is safe to send, and large enough
// for the cost of a message not to matter.
func (c *connection) room() int {
	const headers, ample = 512, 512 << 10
	return max(headers, min(int(c.MaxPayload())-headers, ample))
}

// either returns a context that ends with a, or soon after b.
func either(a, b context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(a)
	stop := context.AfterFunc(b, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// spareThread returns the number of cores, and allows one thread more. Go looks at the
// network only every 10 ms while all its threads are busy, and sweeps keep them so.
var spareThread = sync.OnceValue(func() int { return runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1) })
