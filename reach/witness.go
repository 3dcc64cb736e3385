package reach

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// touching is the relative distance from a region at which a run counts as
	// touching it. It is above the rounding allowance, so that a run which only
	// just reaches a limit has a witness.
	touching = 1e-11
	// witnessPrecision is how near the deepest run a witness comes, relative to the tube's width.
	witnessPrecision = 1e-5
)

// mix blends the runs by the program's weights.
func (a *Analyzer) mix() *trajectory {
	s := &a.solver
	mixture, total := &s.mixture, 0.0
	mixture.x, mixture.u = zeroed(mixture.x, len(s.runs[0].x)), zeroed(mixture.u, len(s.runs[0].u))
	for _, run := range s.runs {
		if weight := s.program.Value(run.column); weight > 0 {
			floats.AddScaled(mixture.x, weight, run.x)
			floats.AddScaled(mixture.u, weight, run.u)
			total += weight
		}
	}
	floats.Scale(1/total, mixture.x)
	floats.Scale(1/total, mixture.u)
	return mixture
}

// replay steers the true model along the mixture. It reports whether the
// result, left in solver.replayed, meets the samples and the query's faces.
func (a *Analyzer) replay(q *query) bool {
	s, n := &a.solver, a.n
	if !s.solved {
		return false
	}
	a.spend((q.length + 1) * (a.cost + len(s.runs)*n))
	run := &s.replayed
	run.x, run.u = append(run.x[:0], a.mix().x...), append(run.u[:0], s.mixture.u...)
	for i, side := range a.start.Box {
		run.x[i] = side.Clamp(run.x[i])
	}
	for step := range q.length {
		u, next := run.u[step*a.m:][:a.m], run.state(step+1, n)
		for k, allowed := range a.inputsAt(step) {
			u[k] = allowed.Clamp(u[k])
		}
		for i, row := range a.model.Rows {
			next[i] = row.Next(run.state(step, n), u).Clamp(next[i])
		}
	}
	if !run.finite() {
		return false
	}
	for _, p := range s.pinned {
		miss := a.reading(run, p) - p.center
		if p.shaped {
			miss -= a.offsetIn(a.gap.End.Shape, s.endVars, p.Channel)
		}
		if !(math.Abs(miss) <= p.radius+p.tolerance) {
			return false
		}
	}
	x := run.state(q.at, n)
	for f, face := range q.faces {
		value := a.faceValue(q, f, x)
		tolerance := touching * (math.Abs(face.Offset) + math.Abs(value-face.Offset))
		if q.shape.Shape != nil {
			value -= face.Scale * a.offsetIn(q.shape.Shape, s.regionVars, face.Channel)
			tolerance = 100 * (tolerance + touching*min(s.faceScale, 1))
		}
		if !(value <= tolerance) {
			return false
		}
	}
	return true
}

// offsetIn returns one coordinate of the program's point in a zonotope, from its centre.
func (a *Analyzer) offsetIn(z *zonotope.Zonotope, firstVar, state int) (offset float64) {
	for k, g := range z.Generators {
		offset += g[state] * max(-1, min(1, a.solver.program.Value(firstVar+k)))
	}
	return offset
}

// searchNearby looks for a true run near a mixture that could not be replayed.
func (a *Analyzer) searchNearby(q *query) bool {
	r := &a.relaxation
	splits := r.splits
	r.splits = nil
	defer func() {
		r.splits = splits
		a.unrestrict()
	}()
	near := *q
	near.target = math.Inf(1)
	if len(q.faces) == 0 || q.shape.Shape != nil { // only a value of 0 will do
		near.precision = 0
	}
	for _, share := range [...]float64{0.002, 0.02, 0.02, 0.1, 0.3, 1} {
		a.restrict(&a.solver.mixture, share)
		if a.solve(&near); a.replay(&near) {
			return true
		}
	}
	return false
}

// witness copies the replayed run.
func (a *Analyzer) witness() *Run {
	x, u := slices.Clone(a.solver.replayed.x), slices.Clone(a.solver.replayed.u)
	run := &Run{States: slices.Collect(slices.Chunk(x, a.n))}
	run.Inputs = make([][]float64, len(run.States)-1)
	for step := range run.Inputs {
		run.Inputs[step] = append([]float64{}, u[step*a.m:][:a.m]...)
	}
	return run
}
