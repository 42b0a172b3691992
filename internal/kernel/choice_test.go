package kernel

import "testing"

func TestChoose(t *testing.T) {
	for _, kind := range Available() {
		t.Setenv("ASOLVE_KERNEL", string(kind))
		if got, err := Choose(); got != kind || Chosen() != kind || err != nil {
			t.Errorf("forcing %s gives %s, %v", kind, got, err)
		}
	}
	t.Setenv("ASOLVE_KERNEL", "abacus")
	if _, err := Choose(); err == nil {
		t.Error("an unknown kernel is accepted")
	}
}
