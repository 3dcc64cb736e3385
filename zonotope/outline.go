package zonotope

import (
	"cmp"
	"math"
	"slices"
)

// Outline returns the corners of a two-dimensional zonotope, anticlockwise.
// Its edges are the generators sorted by angle, each used once in each sense.
func (z Zonotope) Outline() [][2]float64 {
	var edges [][2]float64
	corner := [2]float64{z.Center[0], z.Center[1]}
	for _, g := range z.Generators {
		x, y := g[0], g[1]
		if x == 0 && y == 0 {
			continue
		}
		if y < 0 || y == 0 && x < 0 {
			x, y = -x, -y
		}
		edges = append(edges, [2]float64{2 * x, 2 * y})
		corner = [2]float64{corner[0] - x, corner[1] - y}
	}
	if len(edges) == 0 {
		return [][2]float64{corner}
	}
	slices.SortFunc(edges, func(a, b [2]float64) int {
		return cmp.Compare(math.Atan2(a[1], a[0]), math.Atan2(b[1], b[0]))
	})
	corners := make([][2]float64, 0, 2*len(edges))
	for _, sense := range [2]float64{1, -1} {
		for _, e := range edges {
			corners = append(corners, corner)
			corner = [2]float64{corner[0] + sense*e[0], corner[1] + sense*e[1]}
		}
	}
	return corners
}
