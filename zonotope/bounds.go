package zonotope

import "math"

// epsilon is the distance from 1 to the next float64, twice the worst
// relative error of one operation.
const epsilon = 0x1p-52

// Bounds returns the least box around z, widened to allow for rounding.
func (z Zonotope) Bounds() Box {
	box := make(Box, len(z.Center))
	for i, c := range z.Center {
		radius := 0.0
		for _, g := range z.Generators {
			radius += math.Abs(g[i])
		}
		if radius > 0 {
			radius += float64(len(z.Generators)+1) * epsilon * (radius + math.Abs(c))
		}
		box[i] = Interval{c - radius, c + radius}
	}
	return box
}
