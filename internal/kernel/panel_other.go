//go:build !amd64 || purego

package kernel

func runPanel(_ Kind, j *panelJob) { panelPortable(j) }
