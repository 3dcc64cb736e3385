package zonotope

import "gonum.org/v1/gonum/floats"

// Zonotope returns a bounded set in generator form.
func (s Set) Zonotope() Zonotope {
	if s.Shape != nil {
		return *s.Shape
	}
	z := Zonotope{Center: make([]float64, len(s.Box))}
	for i, side := range s.Box {
		z.Center[i] = side.Mid()
		if side.Radius() > 0 {
			g := make([]float64, len(s.Box))
			g[i] = side.Radius()
			z.Generators = append(z.Generators, g)
		}
	}
	return z
}

// Project returns the image of z under the linear map with the given rows.
func (z Zonotope) Project(rows ...[]float64) Zonotope {
	apply := func(x []float64) []float64 {
		image := make([]float64, len(rows))
		for i, row := range rows {
			image[i] = floats.Dot(row, x)
		}
		return image
	}
	image := Zonotope{Center: apply(z.Center)}
	for _, g := range z.Generators {
		image.Generators = append(image.Generators, apply(g))
	}
	return image
}
