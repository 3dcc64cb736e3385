package reach

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// epsilon is twice the worst relative error of one operation.
	epsilon = 0x1p-52
	// noiseWidth is the relative radius up to which a coefficient is handled as
	// one number. The rest of it is paid for in system.rounding.
	noiseWidth = 0x1p-46
	// underflow covers results too small for a relative error bound.
	underflow = 1e-300
	// denseFrom is the row length from which vector kernels beat index lists.
	denseFrom = 16
)

type entry struct {
	col      int
	mid, rad float64
}

// row is a row of the model in midpoint and radius form.
type row struct {
	states    []entry
	uncertain []entry   // the states whose coefficient has a radius
	dense     []float64 // the midpoints of states, if most are not zero
	inputs    []entry
	mid, rad  float64 // the constant
	// own lists the inputs that no other row uses.
	own []entry
}

// system is a model compiled for the inner loops.
type system struct {
	model   *models.Model
	n, m    int
	rows    []row
	ranges  zonotope.Box
	loose   []int   // rows with any uncertain coefficient
	support [][]int // by channel, the states that it can ever depend on
	// inputSpread sums, by input, the radii of its coefficients.
	inputSpread []float64
	// shapes holds, by unsafe region, its zonotope if it is one.
	shapes []zonotope.Set
	// rounding bounds the relative error of one row of a step, forwards or backwards.
	rounding float64
	// cost is the work of one step of a run.
	cost int
}

func compile(model *models.Model) *system {
	s := &system{model: model, n: len(model.States), m: len(model.Inputs), ranges: model.InputRanges()}
	s.rounding = noiseWidth + float64(4*(s.n+s.m)+16)*epsilon
	s.cost = s.n + s.m + 4
	s.inputSpread, s.shapes = make([]float64, s.m), make([]zonotope.Set, len(model.Unsafe))
	users := make([]int, s.m)
	for i, source := range model.Rows {
		r := compileRow(source, s.n)
		if r.rad > 0 || len(r.uncertain) > 0 || slices.ContainsFunc(r.inputs, func(e entry) bool { return e.rad > 0 }) {
			s.loose = append(s.loose, i)
		}
		for _, e := range r.inputs {
			users[e.col]++
			s.inputSpread[e.col] += e.rad
		}
		s.rows = append(s.rows, r)
		s.cost += len(r.states) + len(r.inputs)
	}
	for i := range s.rows {
		r := &s.rows[i]
		r.own = slices.DeleteFunc(slices.Clone(r.inputs), func(e entry) bool { return users[e.col] > 1 })
	}
	for _, channel := range model.Channels {
		s.support = append(s.support, s.dependencies(channel.Weights))
	}
	for r, region := range model.Unsafe {
		if region.Shape != nil {
			s.shapes[r] = region.Shape.Set()
		}
	}
	return s
}

func newEntry(col int, c zonotope.Interval) entry {
	e := entry{col, c.Mid(), c.Radius()}
	if e.rad <= noiseWidth*math.Abs(e.mid) {
		e.rad = 0
	}
	return e
}

func compileRow(source models.Row, n int) row {
	constant := newEntry(0, source.Constant)
	r := row{mid: constant.mid, rad: constant.rad}
	for _, t := range source.States {
		e := newEntry(t.Index, t.Coefficient)
		r.states = append(r.states, e)
		if e.rad > 0 {
			r.uncertain = append(r.uncertain, e)
		}
	}
	for _, t := range source.Inputs {
		r.inputs = append(r.inputs, newEntry(t.Index, t.Coefficient))
	}
	if len(r.states) >= denseFrom && 2*len(r.states) > n {
		r.dense = make([]float64, n)
		for _, e := range r.states {
			r.dense[e.col] = e.mid
		}
	}
	return r
}

func (s *system) dependencies(weights []float64) []int {
	seen := make([]bool, s.n)
	var found []int
	for i, w := range weights {
		if w != 0 {
			seen[i], found = true, append(found, i)
		}
	}
	for k := 0; k < len(found) && len(found) < s.n; k++ {
		for _, e := range s.rows[found[k]].states {
			if !seen[e.col] {
				seen[e.col], found = true, append(found, e.col)
			}
		}
	}
	slices.Sort(found)
	return found
}

// pull adds weight times the row's state midpoints to a co-state.
func (r *row) pull(costate []float64, weight float64) {
	if r.dense != nil {
		floats.AddScaled(costate, weight, r.dense)
		return
	}
	for _, e := range r.states {
		costate[e.col] += weight * e.mid
	}
}

// nominal returns the row's next value when every coefficient is at its midpoint.
func (r *row) nominal(x, u []float64) float64 {
	value := r.mid
	for _, e := range r.states {
		value += e.mid * x[e.col]
	}
	for _, e := range r.inputs {
		value += e.mid * u[e.col]
	}
	return value
}

// extent returns, over a box of states and inputs, how far the uncertain
// coefficients can move the row, and the sum of the sizes of its terms.
func (r *row) extent(x, u zonotope.Box) (spread, size float64) {
	spread, size = r.rad, math.Abs(r.mid)
	for _, e := range r.states {
		magnitude := x[e.col].Magnitude()
		spread += e.rad * magnitude
		size += math.Abs(e.mid) * magnitude
	}
	for _, e := range r.inputs {
		magnitude := u[e.col].Magnitude()
		spread += e.rad * magnitude
		size += math.Abs(e.mid) * magnitude
	}
	return spread, size + spread
}

// sized returns s with length n, and whatever it held.
func sized[T any](s []T, n int) []T {
	if cap(s) >= n {
		return s[:n]
	}
	return make([]T, n, n+n/4)
}

func zeroed[T any](s []T, n int) []T {
	s = sized(s, n)
	clear(s)
	return s
}
