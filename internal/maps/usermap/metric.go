package usermap

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/asolve/asolve/internal/maps/nodewise"
)

// farthest stands for an infinite step, which the pool would take for an overflow.
const farthest = 1e290

// A metric is what can be done with states of type T.
type metric[T any] struct {
	// step returns the distance of an update, or what is wrong with its result.
	step func(old, next T) (float64, error)
	// blend moves old by omega times its step. It is nil unless T is float64.
	blend func(old, next T, omega float64) T
	// exact says that states are only equal or not.
	exact bool
	// plain says that states are float64, and their distance is |a − b|.
	plain bool
}

func metricOf[T any](distance func(a, b T) float64) metric[T] {
	m, isReal := any(reals).(metric[T])
	if !isReal {
		m = metric[T]{step: discreteStep[T], exact: distance == nil}
	}
	if distance == nil {
		return m
	}
	m.plain = false
	m.step = func(old, next T) (float64, error) {
		if v, ok := any(next).(float64); ok && math.IsNaN(v) {
			return 0, errors.New("is NaN")
		}
		d := distance(old, next)
		if !(d >= 0) {
			return 0, fmt.Errorf("went from %v to %v, a Distance of %v", old, next, d)
		}
		return min(d, farthest), nil
	}
	return m
}

var reals = metric[float64]{
	plain: true,
	step: func(old, next float64) (float64, error) {
		switch {
		case old == next:
			return 0, nil // an infinite value may stay, but none may arise
		case !nodewise.Finite(next):
			return 0, fmt.Errorf("is %v", next)
		}
		return min(math.Abs(next-old), farthest), nil
	},
	blend: func(old, next, omega float64) float64 {
		if !nodewise.Finite(next - old) {
			return next
		}
		return old + float64(omega*(next-old))
	},
}

func discreteStep[T any](old, next T) (float64, error) {
	switch {
	case reflect.DeepEqual(old, next):
		return 0, nil
	case !reflect.DeepEqual(next, next): //nolint:gocritic // a NaN differs from itself
		return 0, fmt.Errorf("is %v, which holds a NaN or a function and so never equals itself", next)
	}
	return 1, nil
}

func (m *metric[T]) relaxed(old, next T, omega float64) T {
	if omega == 1 || m.blend == nil {
		return next
	}
	return m.blend(old, next, omega)
}

// numbers returns the same slice if the metric is plain, and otherwise nil.
func (m *metric[T]) numbers(states []T) []float64 {
	if !m.plain {
		return nil
	}
	return *any(&states).(*[]float64)
}

// largestFinite returns the largest magnitude that is not infinite.
func largestFinite(x []float64) (largest float64) {
	for _, v := range x {
		if size := math.Abs(v); size > largest && size <= math.MaxFloat64 {
			largest = size
		}
	}
	return largest
}
