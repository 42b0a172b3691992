//go:build !linux

package main

import (
	"errors"
	"math"
)

const canPin = false

func processor() string { return "Unknown processor" }

func peakMemory() float64 { return math.NaN() }

func pin() error { return errors.ErrUnsupported }
