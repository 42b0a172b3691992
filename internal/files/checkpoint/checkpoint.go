// Package checkpoint stores how far a solve or a scenario has got, so that another
// process can go on from there.
//
// A file holds, with all numbers little-endian:
//
//	"asolve checkpoint\n"
//	uint32   the version
//	uint64   the length of the header
//	header   a JSON object: the fields of [State], and the lengths of the vectors
//	float64  the vectors, one after another
//	uint32   the CRC-32C of all the above
//
// Version 2 goes on with a log, so that an epoch costs only its own bytes. For each epoch
// that has begun since, it holds:
//
//	uint32   the length of the entry
//	entry    a JSON object: the fields of [Entry]
//	uint32   the CRC-32C of the entry
package checkpoint

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"

	"github.com/asolve/asolve/internal/files/atomicfile"
)

const (
	magic   = "asolve checkpoint\n"
	version = 2
)

// The errors that [Read] wraps.
var (
	ErrNotCheckpoint = errors.New("this is not a checkpoint of asolve")
	ErrVersion       = errors.New("the checkpoint is from a newer version of asolve")
	ErrDamaged       = errors.New("the checkpoint is damaged or cut short")
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// State is the content of a checkpoint. It holds no matrix: whoever resumes reads the
// inputs again, and verifies every answer anew.
type State struct {
	// Command is "solve" or "run".
	Command string `json:"command"`
	// Reading has the flags under which the inputs were read. It is nil in version 1.
	Reading *string `json:"reading,omitempty"`
	// Finished says that there is nothing left to resume.
	Finished bool `json:"finished,omitempty"`
	Progress
	// Followed has the epochs that came from standard input, which cannot be read again.
	Followed [][]byte `json:"followed,omitempty"`
	// Vectors has the iterate of an epoch, or of each right-hand side that was begun.
	Vectors [][]float64 `json:"-"`
	// Logged counts the epochs that began after that of Vectors. Only [Read] sets it.
	Logged int `json:"-"`
}

// Progress is the part of a [State] that each epoch replaces.
type Progress struct {
	// Inputs is the [Fingerprint] of the inputs up to and including Epoch.
	Inputs string `json:"inputs"`
	Epoch  int    `json:"epoch"`
	// Missed says that an earlier epoch ended without an answer, and Failure, from version 2, why.
	Missed  bool   `json:"missed,omitempty"`
	Failure string `json:"failure,omitempty"`
}

// An Entry says that another epoch has begun.
type Entry struct {
	Progress
	Line []byte `json:"line,omitempty"` // if it came from standard input
}

// Add brings the state to the epoch of an entry, apart from its vectors.
func (s *State) Add(e Entry) {
	s.Progress = e.Progress
	if e.Line != nil {
		s.Followed = append(s.Followed, e.Line)
	}
}

type header struct {
	State
	Lengths []int `json:"lengths"`
}

// Write replaces the file at path atomically: after a crash it holds the old state or the new.
func Write(path string, s State) error {
	h := header{State: s}
	for _, x := range s.Vectors {
		h.Lengths = append(h.Lengths, len(x))
	}
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(file io.Writer) error {
		const valuesPerWrite = 8 << 10
		sum := crc32.New(castagnoli)
		w := io.MultiWriter(file, sum)
		parts := []any{[]byte(magic), uint32(version), uint64(len(text)), text}
		for _, x := range s.Vectors {
			for piece := range slices.Chunk(x, valuesPerWrite) {
				parts = append(parts, piece)
			}
		}
		for _, part := range parts {
			if err := binary.Write(w, binary.LittleEndian, part); err != nil {
				return err
			}
		}
		return binary.Write(file, binary.LittleEndian, sum.Sum32())
	})
}

// Append adds an entry to the file that [Write] made. It does not wait for the disk: the entry
// outlives the process, and if the machine fails first, the checkpoint is that of an earlier epoch.
func Append(path string, e Entry) error {
	text, err := json.Marshal(e)
	if err != nil {
		return err
	}
	data := binary.LittleEndian.AppendUint32(nil, uint32(len(text)))
	data = binary.LittleEndian.AppendUint32(append(data, text...), crc32.Checksum(text, castagnoli))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}

// Read returns the state in a file. Its errors name the file.
func Read(path string) (State, error) {
	data, err := readIfCheckpoint(path)
	if err != nil {
		return State{}, fmt.Errorf("cannot read the checkpoint: %w", err)
	}
	s, err := parse(data)
	if err != nil {
		return State{}, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// readIfCheckpoint stops after the first bytes of any other kind of file.
func readIfCheckpoint(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it was only read
	var data bytes.Buffer
	_, err = data.ReadFrom(io.LimitReader(file, int64(len(magic))))
	if err == nil && data.String() == magic {
		_, err = data.ReadFrom(file)
	}
	return data.Bytes(), err
}

func parse(data []byte) (State, error) {
	const versionSize, lengthSize = 4, 8
	rest, found := bytes.CutPrefix(data, []byte(magic))
	if !found {
		return State{}, ErrNotCheckpoint
	}
	if len(rest) < versionSize+lengthSize {
		return State{}, ErrDamaged
	}
	if v := binary.LittleEndian.Uint32(rest); v > version {
		return State{}, fmt.Errorf("%w: its format is %d, and this one reads up to %d", ErrVersion, v, version)
	}
	size, rest := binary.LittleEndian.Uint64(rest[versionSize:]), rest[versionSize+lengthSize:]
	var h header
	if size > uint64(len(rest)) || json.Unmarshal(rest[:size], &h) != nil {
		return State{}, ErrDamaged
	}
	rest = rest[size:]
	for _, n := range h.Lengths {
		if n < 0 || n > len(rest)/8 {
			return State{}, ErrDamaged
		}
		x := make([]float64, n)
		_, _ = binary.Decode(rest, binary.LittleEndian, x) // the data is long enough
		h.Vectors, rest = append(h.Vectors, x), rest[8*n:]
	}
	if !hasChecksum(data[:len(data)-len(rest)], rest) || len(h.Vectors) == 0 || h.Epoch < 0 {
		return State{}, ErrDamaged
	}
	h.addLog(rest[crc32.Size:])
	return h.State, nil
}

// hasChecksum reports whether after begins with the checksum of data.
func hasChecksum(data, after []byte) bool {
	return len(after) >= crc32.Size && crc32.Checksum(data, castagnoli) == binary.LittleEndian.Uint32(after)
}

// addLog adds entries up to the first that is not whole, as a crash may leave the last.
func (s *State) addLog(log []byte) {
	const lengthSize = 4
	for len(log) >= lengthSize {
		size, rest := binary.LittleEndian.Uint32(log), log[lengthSize:]
		if uint64(size) > uint64(len(rest)) || !hasChecksum(rest[:size], rest[size:]) {
			return
		}
		var e Entry
		if json.Unmarshal(rest[:size], &e) != nil || e.Epoch != s.Epoch+1 {
			return
		}
		s.Add(e)
		s.Logged++
		log = rest[size+crc32.Size:]
	}
}
