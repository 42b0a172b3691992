package model_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/asolve/asolve/dynamic/model"
)

const header = "asolve schedule\n\x01"

func saved(s model.Schedule) []byte {
	var file bytes.Buffer
	return must(&file, model.Save(&file, s)).Bytes()
}

// fileOf builds a file from the numbers in it.
func fileOf(numbers ...int64) []byte {
	file := bytes.NewBufferString(header)
	zipped := gzip.NewWriter(file)
	for _, v := range numbers {
		must(zipped.Write(binary.AppendVarint(nil, v)))
	}
	return must(file, zipped.Close()).Bytes()
}

func TestSavedSchedulesLoadUnchanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := drawSchedule(t, rapid.IntRange(0, 4).Draw(t, "nodes"), 20)
		if !slices.Equal(spelledOut(must(model.Load(bytes.NewReader(saved(s))))), spelledOut(s)) {
			t.Fatal("the schedule changed")
		}
	})
}

// fixture is the schedule in testdata/version1.schedule, which must never be rewritten.
func fixture() model.Schedule {
	return must(model.New(3, 8, model.Funcs{
		Active:       func(t, i int) bool { return (t+i)%3 != 0 },
		Sent:         func(t, i, j int) int { return max(0, t-1-(i+2*j)%3) },
		Epoch:        func(t int) int { return t / 3 * 2 },
		Participates: func(epoch, i int) bool { return epoch != 2 || i != 1 },
	}))
}

func TestVersion1IsReadAndWritten(t *testing.T) {
	file := must(os.ReadFile("testdata/version1.schedule"))
	if !slices.Equal(spelledOut(must(model.Load(bytes.NewReader(file)))), spelledOut(fixture())) {
		t.Error("the fixture loads as another schedule")
	}
	// The compressor may change from one Go release to the next, but not its input.
	contents := func(file []byte) []byte {
		return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(bytes.TrimPrefix(file, []byte(header)))))))
	}
	if !bytes.Equal(contents(saved(fixture())), contents(file)) {
		t.Error("Save no longer writes version 1")
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	good := saved(fixture())
	for want, file := range map[string][]byte{
		"not a schedule file":   []byte("%%MatrixMarket matrix coordinate real general\n"),
		"version 2":             []byte("asolve schedule\n\x02"),
		"data follows":          append(slices.Clone(good), 0),
		"number of nodes":       fileOf(1<<40, 1),
		"too many entries":      fileOf(1<<27, 1, 0),
		"the epoch is 0":        fileOf(1, 1, 1, 1, -1),
		"the active node is 1":  fileOf(1, 1, 0, 1, 0, 1, 1),
		"time of a stale value": fileOf(1, 1, 0, 1, 0, 0, 1, 0, 0, 1),
		"out of order":          fileOf(1, 2, 0, 1, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0),
	} {
		if _, err := model.Load(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for at := range good {
		if _, err := model.Load(bytes.NewReader(good[:at])); err == nil {
			t.Errorf("the first %d bytes are accepted", at)
		}
		flipped := slices.Clone(good)
		flipped[at] ^= 0x10
		if s, err := model.Load(bytes.NewReader(flipped)); err == nil && !slices.Equal(spelledOut(s), spelledOut(fixture())) {
			t.Errorf("damage to byte %d is misread", at)
		}
	}
}

func TestSaveReportsFailures(t *testing.T) {
	var file bytes.Buffer
	if err := model.Save(&file, model.Synchronous(-1, 1)); err == nil || file.Len() > 0 {
		t.Errorf("an invalid schedule gave %d bytes and %v", file.Len(), err)
	}
	reader, closed := io.Pipe()
	if err := model.Save(must(closed, reader.Close()), fixture()); err == nil {
		t.Error("a failed write goes unreported")
	}
}

// FuzzLoad varies the numbers inside the compressed stream, which a checksum would shield.
func FuzzLoad(f *testing.F) {
	f.Add([]byte{1, 2, 0, 1, 0, 1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		numbers := make([]int64, len(data))
		for k, b := range data {
			numbers[k] = int64(int8(b))
		}
		if s, err := model.Load(bytes.NewReader(fileOf(numbers...))); err == nil {
			if err := model.Validate(s); err != nil {
				t.Fatal(err)
			}
		}
	})
}
