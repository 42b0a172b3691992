//go:build !purego

package kernel

func runPanel(kind Kind, j *panelJob) {
	switch kind {
	case AVX512:
		panelAVX512(j)
	case AVX2:
		panelAVX2(j)
	default:
		panelPortable(j)
	}
}

//go:noescape
func panelAVX512(j *panelJob)

//go:noescape
func panelAVX2(j *panelJob)
