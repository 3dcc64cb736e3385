package zonotope

import "math"

// OverReach is the paper's overReach: a zonotope around all that z can become in some steps of
// x' = A x, with A anywhere within mid ± radius at each step. Each step maps the set by mid,
// and adds a box for the rest.
//
// It does not allow for rounding, and gains generators at every step. The monitors bound
// the same set without building it.
func (z Zonotope) OverReach(mid, radius [][]float64, steps int) Zonotope {
	for range steps {
		hull, rest := z.BoxHull(), make(Box, len(mid))
		for i, row := range radius {
			for j, r := range row {
				rest[i].Hi += math.Abs(r) * hull[j].Magnitude()
			}
			rest[i].Lo = -rest[i].Hi
		}
		z = z.LinearMap(mid).MinkowskiSum(Set{Box: rest}.Zonotope())
	}
	return z
}
