package zonotope

import "slices"

// BoxHull returns the least box around z, widened to allow for rounding. It is the paper's name for [Zonotope.Bounds].
func (z Zonotope) BoxHull() Box { return z.Bounds() }

// Intersect returns the intersection of two boxes, and whether it holds any point.
// Of two box hulls, this is how Ghosh and André over-approximate the intersection of two zonotopes.
func (b Box) Intersect(other Box) (Box, bool) {
	both := slices.Clone(b)
	return both, both.Meet(other)
}

// Meet cuts b down to its intersection with a box at least as long, and reports whether anything is left.
func (b Box) Meet(other Box) bool {
	meets := true
	for i := range b {
		if b[i] = b[i].Intersect(other[i]); b[i].Empty() {
			meets = false
		}
	}
	return meets
}

// Join widens b to its hull with a box at least as long.
func (b Box) Join(other Box) {
	for i := range b {
		b[i] = b[i].Hull(other[i])
	}
}
