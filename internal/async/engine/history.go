package engine

import "github.com/asolve/asolve/solver/spec"

// A history keeps samples evenly, and fewer of them as the run grows long.
type history struct {
	samples []spec.Sample
	stride  int // samples to skip between two that are kept
	skipped int // since the last one that was kept
}

const maxSamples = 1024

// add reports whether it kept the sample. It keeps all that are verified or begin a stage.
func (h *history) add(s spec.Sample) bool {
	n := len(h.samples)
	h.skipped++
	if n > 0 && !s.Verified && s.Stage == h.samples[n-1].Stage && h.skipped <= h.stride {
		return false
	}
	h.skipped = 0
	if n == maxSamples {
		for k := range n / 2 {
			h.samples[k] = h.samples[2*k]
		}
		h.samples, h.stride = h.samples[:n/2], 2*h.stride+1
	}
	h.samples = append(h.samples, s)
	return true
}
