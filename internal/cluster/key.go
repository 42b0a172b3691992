package cluster

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/nats-io/nkeys"
)

// A job's own server that is given no credentials admits whoever has the user's key, which
// lies in a file that only that user can read. It is a NATS NKey: a client signs the server's
// challenge, so a stranger who takes the server's port learns nothing of use later.

// keyPaths returns where the key may lie. The second place is for users who cannot write
// to a home, as in many containers.
func keyPaths() (paths []string) {
	if cache, err := os.UserCacheDir(); err == nil {
		paths = append(paths, filepath.Join(cache, "asolve", "cluster.nkey"))
	}
	return append(paths, filepath.Join(os.TempDir(), fmt.Sprintf("asolve.%d.nkey", os.Getuid())))
}

// findKey returns the first key at the given paths, or nil.
func findKey(paths []string) nkeys.KeyPair {
	for _, path := range paths {
		if key, err := readKey(path); err == nil {
			return key
		}
	}
	return nil
}

// ensureKey returns the public half of the key that [findKey] finds, and makes one if there is none.
func ensureKey(paths []string) (string, error) {
	var failures error
	for _, path := range paths {
		if key := findKey(paths); key != nil {
			return key.PublicKey()
		}
		failures = errors.Join(failures, writeKey(path))
	}
	if key := findKey(paths); key != nil {
		return key.PublicKey()
	}
	return "", fmt.Errorf("the server needs a secret, and there is no private place to keep one, so give it a token: %w", failures)
}

var errNotPrivate = errors.New("the file is not this user's alone")

func readKey(path string) (nkeys.KeyPair, error) {
	if info, err := os.Lstat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errNotPrivate
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	if info, err := file.Stat(); err != nil || !isPrivate(info) {
		return nil, errNotPrivate
	}
	seed, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	return nkeys.FromSeed(seed)
}

// writeKey makes a new key. It appears whole, and never replaces a file, so that jobs that
// start together agree on one.
func writeKey(path string) error {
	key, err := nkeys.CreateUser()
	if err != nil {
		return err
	}
	seed, err := key.Seed()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "nkey")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name()) //nolint:errcheck // a draft that stays is as private as the key
	_, err = draft.Write(seed)
	if err := errors.Join(err, draft.Close()); err != nil {
		return err
	}
	return os.Link(draft.Name(), path)
}
