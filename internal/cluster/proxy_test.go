package cluster

import (
	"bufio"
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
)

// A proxy stands between all clients and the server, and meddles with halo messages.
type proxy struct {
	url     string
	backend atomic.Pointer[string]
	// allowance is the number of halo messages that may still pass. Once it is used
	// up no solve can finish, which holds a test in mid-solve for as long as it needs.
	allowance atomic.Int64
	// faulty is the share of halo messages that are dropped, repeated, late or damaged.
	faulty float64
	faults atomic.Int64
}

const unlimited = 1 << 60

func startProxy(t *testing.T, backend string, allowance int64, faulty float64) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	p := &proxy{url: "nats://" + listener.Addr().String(), faulty: faulty}
	p.backend.Store(&backend)
	p.allowance.Store(allowance)
	go func() {
		for seed := uint64(0); ; seed++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, rand.New(rand.NewPCG(seed, 1)))
		}
	}()
	return p
}

func (p *proxy) awaitStandstill(t *testing.T) {
	t.Helper()
	await(t, "the solve to get under way", func() bool { return p.allowance.Load() < 0 })
}

func (p *proxy) release() { p.allowance.Store(unlimited) }

func (p *proxy) serve(client net.Conn, random *rand.Rand) {
	defer func() { _ = client.Close() }()
	server, err := net.Dial("tcp", *p.backend.Load())
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	var late []byte
	for from := bufio.NewReader(server); ; {
		message, isHalo, err := readOperation(from)
		if err != nil {
			return
		}
		switch {
		case !isHalo:
		case p.allowance.Add(-1) < 0:
			continue
		case random.Float64() >= p.faulty:
			message, late = append(message, late...), nil
		default:
			p.faults.Add(1)
			switch random.IntN(4) {
			case 0:
				continue
			case 1:
				message = bytes.Repeat(message, 2)
			case 2:
				late = append(message, late...)
				continue
			case 3:
				message[len(message)-3-random.IntN(frameOverhead)] ^= 0x40
			}
		}
		if _, err := client.Write(message); err != nil {
			return
		}
	}
}

// readOperation returns one line of the NATS protocol, with its payload if it has one.
func readOperation(from *bufio.Reader) (operation []byte, isHalo bool, err error) {
	line, err := from.ReadBytes('\n')
	if err != nil || !bytes.HasPrefix(bytes.TrimPrefix(line, []byte("H")), []byte("MSG ")) {
		return line, false, err
	}
	fields := bytes.Fields(line)
	size, err := strconv.Atoi(string(fields[len(fields)-1]))
	if err != nil {
		return nil, false, err
	}
	operation = slices.Concat(line, make([]byte, size+len("\r\n")))
	_, err = io.ReadFull(from, operation[len(line):])
	return operation, bytes.Contains(fields[1], []byte(".halo.")), err
}
