package models

import (
	"errors"
	"math"

	"github.com/gapwatch/gapwatch/zonotope"
)

// The arithmetic here rounds outwards, and only when a result is inexact, so
// that coefficients such as 1 and 0 stay single numbers.

type interval = zonotope.Interval

// noiseWidth is the relative radius up to which an interval is taken to be
// one number blurred by rounding.
const noiseWidth = 0x1p-46

func single(a interval) bool { return a.Radius() <= noiseWidth*a.Magnitude() }

// enclose returns an interval around value + e, where only the sign of e is trusted.
func enclose(value, e float64) interval {
	result := zonotope.Point(value)
	if e < 0 {
		result.Lo = math.Nextafter(value, math.Inf(-1))
	} else if e > 0 {
		result.Hi = math.Nextafter(value, math.Inf(1))
	}
	return result
}

func widen(a interval) interval { return enclose(a.Lo, -1).Hull(enclose(a.Hi, 1)) }

// literal encloses the decimal number whose nearest float64 is x.
func literal(x float64) interval {
	// Small multiples of 1/1024 are written exactly in decimal.
	if scaled := x * 1024; scaled == math.Trunc(scaled) && math.Abs(x) < 1<<40 {
		return zonotope.Point(x)
	}
	return widen(zonotope.Point(x))
}

func add(a, b interval) interval {
	sum := func(x, y float64) interval { // Knuth's two-sum
		s := x + y
		part := s - x
		return enclose(s, (x-(s-part))+(y-part))
	}
	return interval{Lo: sum(a.Lo, b.Lo).Lo, Hi: sum(a.Hi, b.Hi).Hi}
}

func corners(a, b interval, op func(x, y float64) interval) interval {
	if !a.Bounded() || !b.Bounded() {
		return zonotope.Everything()
	}
	return op(a.Lo, b.Lo).Hull(op(a.Lo, b.Hi)).Hull(op(a.Hi, b.Lo)).Hull(op(a.Hi, b.Hi))
}

func multiply(a, b interval) interval {
	return corners(a, b, func(x, y float64) interval {
		p := float64(x * y)
		if p == 0 && x != 0 && y != 0 {
			return widen(interval{})
		}
		return enclose(p, math.FMA(x, y, -p))
	})
}

func reciprocal(a interval) (interval, error) {
	if a.Contains(0) {
		return a, errors.New("division by something that can be zero")
	}
	return corners(zonotope.Point(1), a, func(x, y float64) interval {
		q := x / y
		return enclose(q, math.FMA(-q, y, x)*math.Copysign(1, y))
	}), nil
}

func power(base, exponent interval) (interval, error) {
	whole := exponent.Lo == exponent.Hi && exponent.Lo == math.Trunc(exponent.Lo)
	switch {
	case base.Contains(0) && exponent.Lo < 0:
		return base, errors.New("a negative power of something that can be zero")
	case base.Lo < 0 && !whole:
		return base, errors.New("a fractional power of something that can be negative")
	}
	result := corners(base, exponent, func(x, y float64) interval {
		p := math.Pow(x, y)
		// math.Pow loses a little with each unit of the exponent and of the logarithm.
		e := math.Abs(p) * 0x1p-52 * (4 + math.Abs(y) + math.Abs(math.Log(math.Abs(p)+math.SmallestNonzeroFloat64)))
		return interval{Lo: p - e, Hi: p + e}
	})
	if base.Contains(0) && exponent.Lo > 0 {
		result = result.Hull(interval{})
	}
	return result, nil
}
