package direct

// A View solves with some [Factors]. It only reads them, so each goroutine may have a view of its
// own while they are not updated. Its solves run on the caller alone.
type View struct{ solver }

// NewView returns a view that lasts until the factors are updated.
func (f *Factors) NewView() *View {
	v := &View{solver{factors: f, correction: f.correction}}
	v.correction.weights = make([]float64, f.correction.rank())
	return v
}
