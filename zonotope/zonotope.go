// Package zonotope holds the sets that gapwatch computes with: intervals,
// boxes and zonotopes.
//
// The operations follow A. Girard, "Reachability of uncertain linear systems
// using zonotopes", HSCC 2005.
package zonotope

import "slices"

// Box is a product of intervals, one for each dimension.
type Box []Interval

// Bounded reports whether every side of the box is finite.
func (b Box) Bounded() bool {
	for _, side := range b {
		if !side.Bounded() {
			return false
		}
	}
	return true
}

// FillFrom replaces each side that is not bounded by that of another box.
func (b Box) FillFrom(other Box) {
	for i, side := range b {
		if !side.Bounded() {
			b[i] = other[i]
		}
	}
}

// Zonotope is the set of all points Center + Σ e[k]·Generators[k] with each
// e[k] in [-1, 1]. Every generator is as long as the centre.
type Zonotope struct {
	Center     []float64
	Generators [][]float64
}

// Set is a box or a zonotope. When Shape is nil the set is Box, whose sides
// may be unbounded. Otherwise the set is Shape, and Box encloses it.
type Set struct {
	Box   Box
	Shape *Zonotope
}

// Set returns z as a [Set], which is a plain box if every generator lies along an axis.
func (z Zonotope) Set() Set {
	if slices.ContainsFunc(z.Generators, slanted) {
		return Set{Box: z.Bounds(), Shape: &z}
	}
	return Set{Box: z.Bounds()}
}

// Clone returns a set with a box of its own. Shapes are never changed, so they are shared.
func (s Set) Clone() Set { return Set{slices.Clone(s.Box), s.Shape} }

func slanted(generator []float64) bool {
	axes := 0
	for _, g := range generator {
		if g != 0 {
			axes++
		}
	}
	return axes > 1
}

// Columns turns a generator matrix, given as rows of equal length, into a list of generators.
func Columns(rows [][]float64) [][]float64 {
	if len(rows) == 0 {
		return nil
	}
	columns := make([][]float64, len(rows[0]))
	for k := range columns {
		columns[k] = make([]float64, len(rows))
		for i, row := range rows {
			columns[k][i] = row[k]
		}
	}
	return columns
}
