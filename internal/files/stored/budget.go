package stored

import (
	"fmt"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/files/textio"
)

// bytesPerEntry is what an entry takes at the peak: its indices and value as read, and
// again in the assembled matrix, where it may have a mirror image.
const bytesPerEntry = 32

// CheckRoom refuses data that will take so many bytes, unless memory has room for them.
func CheckRoom(bytes float64) error {
	if err := memory.Check(bytes); err != nil {
		return errRoom(err)
	}
	return nil
}

func errRoom(shortage error) error {
	return fmt.Errorf("the data %w; give it more memory, or check the size", shortage)
}

// CheckRoomFor is [CheckRoom] for the number of entries that a header declares.
func (e *Entries) CheckRoomFor(count int) error {
	bytes := bytesPerEntry * float64(count)
	if e.Imag != nil {
		bytes *= 2
	}
	return textio.AtLine(e.SizeLine, CheckRoom(bytes))
}

// Bytes returns the memory that the entries so far will take.
func (e *Entries) Bytes() float64 {
	if e == nil {
		return 0
	}
	return bytesPerEntry*float64(e.Val.Len()) + e.Imag.Bytes()
}

// A Budget watches data whose size no header gives, such as the nonzeros of a dense matrix.
// Its zero value is ready.
type Budget struct {
	limit float64 // 0 until the data is large enough to ask
	held  float64 // at the last look
}

// Check refuses data that takes so many bytes by now, if all of it will not fit. done returns
// the share that has been read. It is believed once the part is too large to be a dense
// corner of a sparse whole, so that the refusal comes long before memory is full.
func (b *Budget) Check(held float64, done func() float64) error {
	const step, largePart = 4 << 20, 256 << 20
	if held < b.held+step {
		return nil
	}
	b.held = held
	if b.limit == 0 {
		b.limit = float64(memory.Available())
	}
	whole := held / done()
	if whole > b.limit && held >= min(b.limit/4, largePart) {
		return errRoom(memory.Shortage(whole))
	}
	return nil
}

// CheckCells is [Budget.Check] for a dense matrix that is being filled by [Entries.AddCell].
func (e *Entries) CheckCells() error {
	cells := float64(e.Rows) * float64(e.Cols)
	if e.Symmetry != General {
		cells /= 2
	}
	return e.budget.Check(e.Bytes(), func() float64 { return min(float64(e.Val.Len()+e.zeros)/cells, 1) })
}
