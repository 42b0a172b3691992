package hugepage

import (
	"os"
	"strings"
	"syscall"
)

// unwanted follows Go's own switch for huge pages in the heap.
var unwanted = disables(os.Getenv("GODEBUG"))

// disables reports whether the last setting of disablethp in a value of GODEBUG is not 0.
func disables(godebug string) (disabled bool) {
	for setting := range strings.SplitSeq(godebug, ",") {
		if value, found := strings.CutPrefix(setting, "disablethp="); found {
			disabled = value != "0"
		}
	}
	return disabled
}

// advise ignores failure: the memory is as good without huge pages, only slower.
func advise(address, bytes uintptr) {
	if !unwanted {
		_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, address, bytes, syscall.MADV_HUGEPAGE)
	}
}
