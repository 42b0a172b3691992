package linear

import (
	"github.com/asolve/asolve/internal/halo"
	"github.com/asolve/asolve/internal/kernel"
	"github.com/asolve/asolve/internal/pool"
)

// SweeperOf is [System.Build] for a process that has a block's rows and not the system.
func SweeperOf(kind kernel.Kind, own halo.Nodes, rows kernel.Rows) pool.Sweeper[float64] {
	return &sweeper{Block: kernel.New(kind, own, rows), rows: own.Len()}
}
