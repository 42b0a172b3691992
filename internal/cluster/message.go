package cluster

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/asolve/asolve/internal/async/pool"
	"github.com/asolve/asolve/internal/linear/multilevel/substructure"
	"github.com/asolve/asolve/internal/linear/system"
)

// format is the first byte of every message and lease. Raise it when any of them changes.
const format = 3

var (
	errFormat  = errors.New("a message is in the format of another version of asolve")
	errDamaged = errors.New("a message is damaged, or out of turn")
)

// Subjects that all jobs on a server share.
const (
	subjectJobs  = "asolve.jobs"  // a worker asks, and each coordinator replies with an offer
	subjectEnded = "asolve.ended" // carries notices
)

// linkSubjects returns the subjects of the two directions of a member's link.
func linkSubjects(session, key string) (requests, replies string) {
	return "asolve." + session + ".requests." + key, "asolve." + session + ".replies." + key
}

// subjectHalo carries border values to one rank from another, which may be a wildcard.
func subjectHalo(session string, exchange uint64, to int, from any) string {
	return fmt.Sprintf("asolve.%s.halo.%d.%d.%v", session, exchange, to, from)
}

// subjectRelay begins the subjects of [session.relay].
func subjectRelay(session string) string { return "asolve." + session + ".leases" }

// An offer invites a worker to a session.
type offer struct {
	Job, Name, Session string
	Lease              time.Duration
	// Workers have joined, and Wanted are needed before the job can begin.
	Workers, Wanted int
}

// A notice says that a session is over.
type notice struct {
	Job, Session string
	Finished     bool // and so is the job
	Closing      bool // and so is the server, which was embedded in the coordinator
}

// A profile is the value of a worker's lease.
type profile struct {
	Process string // the same in all leases that it takes
	Host    string
	Cores   int
}

// An envelope is what a link carries. A reply has the tag of its request, so that one
// to a request that was given up is not taken for a later one's.
type envelope struct {
	Tag  uint64
	Body any
}

// The requests that give a share its rows and vectors, and verify them. Nodes have their
// numbers in the whole system, and lists of them increase.
type (
	// assignRows begins a new share, whose rows follow unless the last share had them.
	assignRows struct {
		Nodes   int // of the whole system
		Own     int32s
		Entries int
	}
	// rowBatch has some rows. The last batch is answered by a ghostList.
	rowBatch struct {
		Nodes, Lengths int32s
		// Offsets are columns counted from the diagonal, which makes those of a mesh compress.
		Offsets int32s
		Values  float64s
		Last    bool
	}
	ghostList struct{ Nodes int32s }
	// setBorders completes a share.
	setBorders struct {
		Rank    int
		Borders []border
	}
	// A border is the nodes that a share sends to another, and reads from it.
	border struct {
		Rank         int
		Sends, Reads int32s
	}
	// loadVectors stops any iteration, and gives the share's own nodes their b and frozen x.
	loadVectors struct {
		B, X    float64s
		Workers int // the new size of the team, or 0
	}
	// freeze makes a copy of the newest x, which ownValues returns.
	freeze    struct{}
	ownValues struct{ X float64s }
	// measure gives the ghosts' values in the frozen vector, and is answered by a measurement.
	measure struct {
		Ghosts  float64s
		Precise bool // see [system.System.Confirm]
	}
	measurement struct{ Reading system.Reading }
	// failed answers any request that the share cannot carry out.
	failed struct{ Reason string }
)

// The requests of relaxation.
type (
	// startRelaxation sets up the sweeps from the frozen vector, and is answered by a sweepStatus.
	startRelaxation struct {
		Session  string
		Exchange uint64 // names the links between shares, so that those of earlier sweeps are ignored
		Blocks   int    // for the share's pool, or 0 for a good number
	}
	// resumeSweeps wakes the share's blocks if Step exceeds the threshold.
	resumeSweeps struct {
		Tuning pool.Tuning
		Step   float64
		Budget int64 // sweeps that each block may make from now on, or 0 for no change
	}
	pauseSweeps struct{}
	// pollSweeps is answered by a sweepStatus.
	pollSweeps  struct{}
	sweepStatus struct {
		Blocks      int
		Updates     int64
		Rounds      int
		Step        float64 // the root mean square over the share's own nodes
		PassTime    time.Duration
		BudgetSpent bool
		Overflowed  bool
		// Asleep says that no block is awake and all values have been sent. They have all
		// arrived if Sent and Received, which add up versions, have the same sum over all shares.
		Asleep         bool
		Sent, Received uint64
	}
)

// The requests of multigrid.
type (
	// buildHierarchy is answered by coarseRows.
	buildHierarchy struct{ Options substructure.Options }
	// coarseRows is a share's part of the coarse system, as [substructure.Subdomain.Coarse] gives it.
	coarseRows struct {
		Lengths, Cols int32s
		Values        float64s
		// Interface has the node that each coarse row stands for, or -1 for an aggregate.
		Interface int32s
		Levels    int
		Failure   string // why the matrix has no hierarchy
	}
	// startCycles begins a cycle from the frozen vector, and is answered by a coarseResidual.
	startCycles struct {
		Async bool // the share may cycle alone while it waits for a correction
	}
	// correction completes a cycle. Unless it is the last, the next begins, and a
	// coarseResidual answers.
	correction struct {
		Y    float64s
		Last bool
	}
	coarseResidual struct {
		RHS  float64s
		Norm float64 // of the share's fine residual
	}
)

func init() {
	for _, body := range []any{
		assignRows{}, rowBatch{}, ghostList{}, setBorders{}, loadVectors{}, freeze{}, ownValues{}, measure{}, measurement{}, failed{},
		startRelaxation{}, resumeSweeps{}, pauseSweeps{}, pollSweeps{}, sweepStatus{},
		buildHierarchy{}, coarseRows{}, startCycles{}, correction{}, coarseResidual{},
	} {
		gob.RegisterName("asolve."+reflect.TypeOf(body).Name(), body)
	}
}

func encode(message any) []byte {
	buffer := bytes.NewBuffer([]byte{format})
	if err := gob.NewEncoder(buffer).Encode(message); err != nil {
		panic(err) // only a type that gob cannot carry fails, whatever its value
	}
	return buffer.Bytes()
}

func decode[M any](data []byte) (message M, err error) {
	if len(data) == 0 || data[0] != format {
		return message, errFormat
	}
	err = gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&message)
	return message, err
}

// float64s travel little-endian and compressed, which is many times faster than gob's own form.
type float64s []float64

func (v float64s) GobEncode() ([]byte, error) { return s2.Encode(nil, appendFloats(nil, v)), nil }

func (v *float64s) GobDecode(data []byte) error {
	plain, err := s2.Decode(nil, data)
	*v = make([]float64, len(plain)/8)
	parseFloats(*v, plain)
	return err
}

func appendFloats(dst []byte, values []float64) []byte {
	dst = slices.Grow(dst, 8*len(values))
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

func parseFloats(dst []float64, data []byte) {
	for k := range dst {
		dst[k] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*k:]))
	}
}

// int32s travel as compressed differences, so a run of nodes takes almost no room.
type int32s []int32

func (v int32s) GobEncode() ([]byte, error) {
	plain, previous := make([]byte, 4*len(v)), int32(0)
	for k, next := range v {
		binary.LittleEndian.PutUint32(plain[4*k:], uint32(next-previous))
		previous = next
	}
	return s2.Encode(nil, plain), nil
}

func (v *int32s) GobDecode(data []byte) error {
	plain, err := s2.Decode(nil, data)
	*v = make([]int32, len(plain)/4)
	for k, sum := 0, int32(0); k < len(*v); k++ {
		sum += int32(binary.LittleEndian.Uint32(plain[4*k:]))
		(*v)[k] = sum
	}
	return err
}
