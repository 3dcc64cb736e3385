package expr

import (
	"math"

	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// epsilon is twice the worst relative error of one operation.
	epsilon = 0x1p-52
	// mathError is the relative error allowed to a function of Go's math. They are not correctly rounded, but are a thousand times nearer than this.
	mathError = 0x1p-40
	// tiny covers results too small for a relative error bound.
	tiny = 1e-300
)

// outwards widens by a relative error. An end that overflowed towards the inside becomes the largest number.
func outwards(lo, hi, relative float64) interval {
	if lo > math.MaxFloat64 {
		lo = math.MaxFloat64
	}
	if hi < -math.MaxFloat64 {
		hi = -math.MaxFloat64
	}
	return interval{Lo: lo - relative*math.Abs(lo), Hi: hi + relative*math.Abs(hi)}
}

// Around returns the numbers within a distance of zero.
func Around(radius float64) zonotope.Interval { return interval{Lo: -radius, Hi: radius} }

// Add adds two intervals, rounding outwards.
func Add(a, b zonotope.Interval) zonotope.Interval { return outwards(a.Lo+b.Lo, a.Hi+b.Hi, epsilon) }

// Subtract takes one interval from another, rounding outwards.
func Subtract(a, b zonotope.Interval) zonotope.Interval {
	return outwards(a.Lo-b.Hi, a.Hi-b.Lo, epsilon)
}

// Multiply multiplies two intervals, rounding outwards. They need not be bounded.
func Multiply(a, b zonotope.Interval) zonotope.Interval {
	p, q, r, s := a.Lo*b.Lo, a.Lo*b.Hi, a.Hi*b.Lo, a.Hi*b.Hi
	if lo, hi := extremes(p, q, r, s); math.Abs(lo) > 4*tiny && math.Abs(hi) > 4*tiny && !math.IsNaN(p+q+r+s) { // no end is zero or lost to underflow
		return outwards(lo, hi, epsilon)
	}
	p, q, r, s = times(a.Lo, b.Lo), times(a.Lo, b.Hi), times(a.Hi, b.Lo), times(a.Hi, b.Hi)
	both := outwards(min(p, q, r, s), max(p, q, r, s), epsilon)
	if both.Lo != 0 && math.Abs(both.Lo) <= tiny {
		both.Lo = min(0, 2*tiny*math.Copysign(1, both.Lo))
	}
	if both.Hi != 0 && math.Abs(both.Hi) <= tiny {
		both.Hi = max(0, 2*tiny*math.Copysign(1, both.Hi))
	}
	return both
}

// extremes returns the least and the greatest of four numbers. Unlike min and max it takes no care of NaN, and is much quicker.
func extremes(p, q, r, s float64) (lo, hi float64) {
	if q < p {
		p, q = q, p
	}
	if s < r {
		r, s = s, r
	}
	if r < p {
		p = r
	}
	if s > q {
		q = s
	}
	return p, q
}

// times is zero if and only if a factor is, though the other be infinite.
func times(x, y float64) float64 {
	switch p := x * y; {
	case p > 0 || p < 0 || math.IsNaN(x) || math.IsNaN(y):
		return p
	case x == 0 || y == 0:
		return 0
	default:
		return math.Copysign(tiny, p)
	}
}

// Times is [Multiply] by one number.
func Times(factor float64, a zonotope.Interval) zonotope.Interval {
	return Multiply(zonotope.Point(factor), a)
}
