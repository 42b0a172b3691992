package petsc

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/asolve/asolve/internal/files/decimal"
	"github.com/asolve/asolve/internal/files/stored"
)

// findScalars works out the type of the values, which a PETSc file does not
// record, and lists the objects. The size is the one with which the first values
// end where the file does or the next object begins. Two types share each of the
// sizes 8 and 16, and there the bits of the values decide.
func (f *petscFile) findScalars() error {
	var usual error // why 8 bytes did not fit
	for _, size := range []int{8, 4, 16, 32} {
		f.scalar = stored.NumberType{Kind: 'f', Size: size, BigEndian: true}
		fits, fault := f.list()
		if usual == nil {
			usual = fault
		}
		if !fits {
			continue
		}
		sample, err := f.sample()
		switch first := f.objects[0]; {
		case err != nil:
			return err
		case size == 4 && len(f.objects) == 1 && first.class == petscMatrix && areHalvedDoubles(sample):
			return usual
		case size == 8 && mayBeRealSingles(sample):
			return errors.New("PETSc does not record the type of its values, and these could be 64-bit reals or single-precision complex numbers without imaginary parts; " +
				"save the system as Matrix Market")
		case size == 8 && areComplexSingles(sample), size == 16 && !areQuads(sample), size == 32:
			f.complex = true
		}
		return fault
	}
	return usual
}

// singleExponent returns the magnitude of the binary exponent of a float32.
func singleExponent(word uint32) int { return abs(int(word>>23&0xff) - 127) }

func abs(n int) int { return max(n, -n) }

// areHalvedDoubles is true of a file of float64 values that was cut in their
// middle: as float32 values, most at odd places are zero or of wild size.
func areHalvedDoubles(sample []byte) bool {
	odd := 0
	for ; len(sample) >= 8; sample = sample[8:] {
		if high, low := binary.BigEndian.Uint32(sample), binary.BigEndian.Uint32(sample[4:]); singleExponent(high) < 8 && singleExponent(low) > 30 {
			odd++
		} else {
			odd--
		}
	}
	return odd > 0
}

// areComplexSingles looks at what would be imaginary parts. As the low halves of
// float64 values they would be zero or noise, not all numbers of moderate size. Since
// some reals pass that test by chance, as 7e10 does, the complex reading must also be
// no longer in decimal digits, and either much shorter or borne out by many values.
func areComplexSingles(sample []byte) bool {
	const (
		beyondChance = 10 // unrelated values, each moderate with a chance of one in five
		muchShorter  = 5  // digits
	)
	fractions, imaginaries := map[uint32]bool{}, map[uint32]bool{}
	excess, short := 0, false // excess: the digits that the complex reading needs beyond the real one's
	for value := range slices.Chunk(sample, 8) {
		high, low := binary.BigEndian.Uint32(value), binary.BigEndian.Uint32(value[4:])
		imaginary := low << 1 >> 1
		if imaginary == 0 {
			continue
		}
		if singleExponent(imaginary) > 25 {
			return false
		}
		asReal := decimalDigits(math.Float64frombits(binary.BigEndian.Uint64(value)), 64)
		asComplex := decimalDigits(float64(math.Float32frombits(high)), 32) + decimalDigits(float64(math.Float32frombits(low)), 32)
		excess += asComplex - asReal - 1 // the last digit is a matter of luck
		// A float32 that was widened leaves 29 zero bits, and proves nothing.
		zeros := bits.TrailingZeros32(imaginary)
		short = short || zeros >= 20 && zeros < 29 && asComplex+muchShorter <= asReal
		// Reals that differ only by rounding, or by a power of two, count as one.
		fractions[high<<12], imaginaries[imaginary] = true, true
	}
	return excess <= 0 && (short || min(len(fractions), len(imaginaries)) >= beyondChance)
}

// mayBeRealSingles looks for single-precision complex values whose imaginary parts are all zero.
// As float64 values they would have short mantissas, and exponents eight times as large: (2, 4, 6)
// would be (2, 512, 8192). So each is no longer in decimal digits as a float32, and most are
// shorter. Powers of two are that too, but a matrix has them in a narrow range.
func mayBeRealSingles(sample []byte) bool {
	seen := map[float64]bool{0: true}
	saved, least, most, isLong := 0, math.Inf(1), 0.0, false
	for value := range slices.Chunk(sample, 8) {
		asDouble := math.Abs(math.Float64frombits(binary.BigEndian.Uint64(value)))
		if binary.BigEndian.Uint32(value[4:])<<1 != 0 || !decimal.IsFinite(asDouble) {
			return false
		}
		if seen[asDouble] {
			continue
		}
		shorter := decimalDigits(asDouble, 64) - decimalDigits(float64(math.Float32frombits(binary.BigEndian.Uint32(value))), 32)
		if shorter < 0 {
			return false
		}
		isLong = isLong || value[3] != 0 // the last 8 bits of the float32
		seen[asDouble], saved, least, most = true, saved+shorter, min(least, asDouble), max(most, asDouble)
	}
	values := len(seen) - 1
	return values > 0 && (saved >= values && most >= 256*least || isLong && saved >= 6*values)
}

// decimalDigits returns the fewest significant digits that identify v among floats of its size.
func decimalDigits(v float64, bitSize int) int {
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', -1, bitSize), "e")
	return max(len(mantissa)-len("."), 1)
}

// areQuads reports whether the values are simpler as binary128 numbers than as
// pairs of float64: nearer to 1 in size, and with fewer digits.
func areQuads(sample []byte) bool {
	cost := func(word uint64, exponentBits, fractionBits int, long bool) int {
		if word<<1 == 0 {
			return 0
		}
		digits := 64 - bits.TrailingZeros64(word<<(1+exponentBits))
		if long || digits > 24 {
			digits = fractionBits
		}
		return digits + abs(int(word<<1>>(64-exponentBits))-(1<<(exponentBits-1)-1))
	}
	saved := 0
	for value := range slices.Chunk(sample, 16) {
		high, low := binary.BigEndian.Uint64(value), binary.BigEndian.Uint64(value[8:])
		if high == 0 && low != 0 {
			return false
		}
		saved += cost(high, 11, 52, false) + cost(low, 11, 52, false) - cost(high, 15, 112, low != 0)
	}
	return saved > 0
}
