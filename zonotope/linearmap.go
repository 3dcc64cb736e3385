package zonotope

// LinearMap returns the image of z under the matrix with the given rows, without rounding.
func (z Zonotope) LinearMap(rows [][]float64) Zonotope { return z.Project(rows...) }
