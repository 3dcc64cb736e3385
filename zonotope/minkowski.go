package zonotope

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// MinkowskiSum returns the set of all sums of a point of z and a point of other. It shares their generators.
func (z Zonotope) MinkowskiSum(other Zonotope) Zonotope {
	return Zonotope{floats.AddTo(make([]float64, len(z.Center)), z.Center, other.Center), slices.Concat(z.Generators, other.Generators)}
}
