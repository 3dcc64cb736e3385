package reach

import (
	"math"

	"github.com/gapwatch/gapwatch/zonotope"
)

// relaxation makes the model linear over the tube: it replaces each |x| by
// slope·x + level, which is exact where x keeps its sign and a chord elsewhere.
// Its tables are by step, then state.
type relaxation struct {
	steps        int
	slope, level []float64
	slop         []float64 // the rounding of a row
	drift        []float64 // the most that a state changes in the step
	// crosses says that something with an uncertain coefficient may change sign.
	crosses bool
	// inputSigns, unless empty, keeps each input on one side of zero at each step.
	inputSigns []float64
	splits     []split
}

// split assumes the sign of a state at a step. The state's uncertain terms
// there become variables of the linear program, one for each row in terms.
type split struct {
	step, state int
	sign        float64
	terms       []entry // col is the row
	limit       float64 // on |x|
}

func chord(x zonotope.Interval) (slope, level float64) {
	switch {
	case x.Lo >= 0:
		return 1, 0
	case x.Hi <= 0:
		return -1, 0
	}
	slope = x.Mid() / x.Radius()
	return slope, max(x.Hi-slope*x.Hi, -x.Lo-slope*x.Lo)
}

// relax extends the tables to the whole tube.
func (a *Analyzer) relax() {
	r := &a.relaxation
	if r.steps == 0 {
		r.slope, r.level, r.slop, r.drift, r.crosses = r.slope[:0], r.level[:0], r.slop[:0], r.drift[:0], false
	}
	for ; r.steps < a.steps; r.steps++ {
		x, u := a.at(r.steps), a.inputsAt(r.steps)
		for i := range a.rows {
			row := &a.rows[i]
			slope, level := chord(x[i])
			spread, size := row.extent(x, u)
			slop := 2*a.rounding*size + underflow
			r.slope, r.level, r.slop = append(r.slope, slope), append(r.level, level), append(r.slop, slop)
			r.drift = append(r.drift, row.drift(i, x, u)+spread+slop+a.rounding*x[i].Magnitude())
			r.crosses = r.crosses || anyCrosses(row.uncertain, x) || anyCrosses(row.inputs, u)
		}
	}
}

func crossesZero(x zonotope.Interval) bool { return x.Lo < 0 && x.Hi > 0 }

func anyCrosses(entries []entry, values zonotope.Box) bool {
	for _, e := range entries {
		if e.rad > 0 && crossesZero(values[e.col]) {
			return true
		}
	}
	return false
}

// drift bounds the nominal change of state i in one step.
func (r *row) drift(i int, x, u zonotope.Box) float64 {
	center, radius, self := r.mid, 0.0, -1.0
	for _, e := range r.states {
		if e.col == i {
			self += e.mid
			continue
		}
		center, radius = center+e.mid*x[e.col].Mid(), radius+math.Abs(e.mid)*x[e.col].Radius()
	}
	for _, e := range r.inputs {
		center, radius = center+e.mid*u[e.col].Mid(), radius+math.Abs(e.mid)*u[e.col].Radius()
	}
	return math.Abs(center+self*x[i].Mid()) + radius + math.Abs(self)*x[i].Radius()
}

// restrict turns the relaxation into a part of the true model near a reference
// run. Where a sign is in doubt, a coefficient may only do what it could do to
// the reference, less a share that leaves room for the solution to move.
// A share of 1 takes that freedom away, and is always true to the model.
func (a *Analyzer) restrict(reference *trajectory, share float64) {
	r := &a.relaxation
	r.inputSigns = append(r.inputSigns[:0], reference.u...)
	for step := range len(reference.x)/a.n - 1 {
		for j, x := range a.at(step)[:a.n] {
			if at := step*a.n + j; crossesZero(x) {
				r.slope[at], r.level[at] = 0, max(0, (1-share)*math.Abs(reference.x[at])-share*x.Radius())
			}
		}
	}
	a.solver.dropRuns()
}

// unrestrict undoes restrict, and fits the chords to the current splits.
func (a *Analyzer) unrestrict() {
	r := &a.relaxation
	r.inputSigns = r.inputSigns[:0]
	for step := range r.steps {
		for j, x := range a.at(step)[:a.n] {
			r.slope[step*a.n+j], r.level[step*a.n+j] = chord(x)
		}
	}
	for _, s := range r.splits {
		r.slope[s.step*a.n+s.state], r.level[s.step*a.n+s.state] = 0, 0
	}
	a.spend(r.steps * a.n)
	a.solver.dropRuns()
}

// inputRange returns the range of input k at a step.
func (a *Analyzer) inputRange(step, k int) zonotope.Interval {
	u := a.inputsAt(step)[k]
	if signs := a.relaxation.inputSigns; len(signs) > 0 && crossesZero(u) && a.inputSpread[k] > 0 {
		if signs[step*a.m+k] < 0 {
			u.Hi = 0
		} else {
			u.Lo = 0
		}
	}
	return u
}
