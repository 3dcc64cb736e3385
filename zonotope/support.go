package zonotope

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Least returns a lower bound, rounding included, on direction·x over the set.
// A side of the box may be unbounded where the direction is zero.
func (s Set) Least(direction []float64) float64 {
	least, size := 0.0, 0.0
	for i, d := range direction {
		if d != 0 {
			least += min(d*s.Box[i].Lo, d*s.Box[i].Hi)
			size += math.Abs(d) * s.Box[i].Magnitude()
		}
	}
	terms := len(direction) + 2
	if s.Shape != nil {
		least = floats.Dot(direction, s.Shape.Center)
		for _, g := range s.Shape.Generators {
			least -= math.Abs(floats.Dot(direction, g))
		}
		terms += len(s.Shape.Generators)
	}
	return least - float64(terms)*epsilon*size
}

// Minimizer writes to dst a point of the bounded set at which direction·x is least.
func (s Set) Minimizer(dst, direction []float64) {
	if s.Shape != nil {
		copy(dst, s.Shape.Center)
		for _, g := range s.Shape.Generators {
			floats.AddScaled(dst, -math.Copysign(1, floats.Dot(direction, g)), g)
		}
		return
	}
	for i, d := range direction {
		switch {
		case d > 0:
			dst[i] = s.Box[i].Lo
		case d < 0:
			dst[i] = s.Box[i].Hi
		default:
			dst[i] = s.Box[i].Mid()
		}
	}
}
