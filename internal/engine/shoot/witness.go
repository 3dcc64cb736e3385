package shoot

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// mostRows is about how many a stretch of a continuous run takes over from a grid.
const mostRows = 48

// stretch returns a copy over some times that still joins the rest of the run, and that goes on for as long as some demands need.
func (r *Run) stretch(span zonotope.Interval, demands []tube.Demand) *Run {
	first, last := tube.Around(r.Times, span)
	part := r.part(first, last)
	if last < len(r.Rows)-1 {
		part.goal = r.Rows[last].X
		return part
	}
	end := r.Times[last]
	for _, d := range demands {
		end = max(end, d.When.Hi)
	}
	part.extend(r.System.Times(r.Log, r.Times[last], end))
	return part
}

// demand takes on some demands, with rows at their times and at some times of a grid.
func (r *Run) demand(demands []tube.Demand, grid []float64) {
	for k := 0; k < len(grid); k += 1 + len(grid)/mostRows {
		r.insert(grid[k])
	}
	r.demands = slices.Clone(demands)
	for i := range r.demands {
		d := &r.demands[i]
		if d.At = min(max(d.At, r.Times[0]), r.Times[len(r.Times)-1]); !r.Continuous() && !d.OnLine {
			d.At = math.Round(d.At)
		} else if i%(1+len(demands)/mostRows) == 0 {
			r.insert(d.At)
		}
	}
}

// Towards returns a stretch of the run over some times, changed to meet some demands as nearly as it can, and whether it does.
func (r *Run) Towards(span zonotope.Interval, grid []float64, demands []tube.Demand) (*Run, bool) {
	part := r.stretch(span, demands)
	part.breaks = true
	part.demand(demands, grid)
	part.simulate(0)
	for i := range part.demands { // the run as it is says little of when they are best met
		part.demands[i].When = zonotope.Point(part.demands[i].At)
	}
	return part, part.solve()
}

// Beside is [Run.Towards] over the times of a guess, which it starts from.
func (r *Run) Beside(g *tube.Guess, demands []tube.Demand) (*Run, bool) {
	part := r.beside(g, demands, true)
	return part, part.solve()
}

func (r *Run) beside(g *tube.Guess, demands []tube.Demand, breaks bool) *Run {
	span := zonotope.Interval{Lo: g.Times[0], Hi: g.Times[len(g.Times)-1]}
	if g.Begins() {
		span.Lo = r.Times[0]
	}
	if g.Ends() {
		span.Hi = math.Inf(1)
	}
	part := r.stretch(span, demands)
	if part.breaks, part.narrowed = breaks, g.Log; !part.pinned {
		part.startAt(g)
	}
	part.demand(demands, g.Times)
	from := part.Times[0]
	for i := range part.Visits {
		v := &part.Visits[i]
		if v.Sample < len(g.Log.Samples) {
			at, _ := g.Passes(v.Sample, from)
			v.At = r.Log.When(v.Sample).Clamp(min(max(from, at), part.Times[len(part.Times)-1]))
			part.ignore(v, g.Tube)
		}
		from = v.At
	}
	if part.timesMatter() {
		part.fixVisits(0)
	}

	part.follow(g, part.wishes(g))
	return part
}

// startAt has the run begin at the first sample's earliest time in a guess, with the state that it has there.
func (r *Run) startAt(g *tube.Guess) {
	begins := g.Log.When(0).Lo
	if !r.Continuous() {
		begins = math.Floor(begins)
	}
	for _, time := range slices.Backward(r.System.Times(r.Log, begins, r.Times[0])) {
		if time < r.Times[0] {
			r.Times, r.Rows = slices.Insert(r.Times, 0, time), slices.Insert(r.Rows, 0, r.Rows[0].clone())
			r.permit(0)
		}
	}
	first := r.insert(begins)
	r.Times, r.Rows = r.Times[first:], r.Rows[first:]
	for i, x := range g.StateAt(r.Times[0]) {
		if r.Rows[0].X[i] = x; r.Fixed[i].Bounded() {
			r.Rows[0].X[i] = r.Log.Start[i].Clamp(x)
		}
	}
}

// wishes returns the modes that each row should have: those of the guess's tube, of the demands and of the log, and at a given end its own.
func (r *Run) wishes(g *tube.Guess) []uint64 {
	type wish struct {
		at    float64
		modes uint64
	}
	var wishes []wish
	for _, d := range r.demands {
		if d.Modes != 0 {
			wishes = append(wishes, wish{d.At, d.Modes})
		}
	}
	for _, v := range r.Visits {
		if name := r.Log.Samples[v.Sample].Mode; name != "" && r.Continuous() && r.breaks {
			const brief = 1e-2 // of a stage, so that the stay can be as short as it likes
			if k := r.insert(v.At); k+1 < len(r.Rows) {
				r.insert(v.At + brief*(r.Times[k+1]-v.At))
			}
			wishes = append(wishes, wish{v.At, r.Model.ModesNamed(name)})
		}
	}
	wished := make([]uint64, len(r.Rows))
	for k, time := range r.Times {
		node, _ := tube.Around(g.Times, zonotope.Point(time))
		if wished[k] = g.Nodes[node].Modes; time < g.Times[0] {
			wished[k] = r.AllModes()
		}
	}
	for _, w := range wishes {
		wished[r.rowAt(w.at)] &= w.modes
	}
	if r.pinned {
		r.Rows[0].modes = 1 << r.Rows[0].Mode
	}
	if last := &r.Rows[len(r.Rows)-1]; r.goal != nil {
		last.modes = 1 << last.Mode
	}
	return wished
}

// Mend tries to pass the sample that [Run.Fit] stopped at, by a run beside a guess. It reports whether it has.
func (r *Run) Mend(g *tube.Guess) bool {
	part := r.beside(g, nil, false)
	if !part.solve() {
		return false
	}
	first := 0
	if part.pinned {
		first = r.rowAt(part.Times[0])
	}
	if r.splice(first, part); r.timesMatter() {
		r.fixVisits(len(r.Rows))
	}
	return true
}

// splice puts a tail in the place of the rows from one on, and of its visits.
func (r *Run) splice(first int, tail *Run) {
	earlier := len(r.Visits) - len(tail.Visits)
	r.Times, r.Rows, r.Visits = append(r.Times[:first], tail.Times...), append(r.Rows[:first], tail.Rows...), append(r.Visits[:earlier], tail.Visits...)
}

// OnLine returns the time of a demand that it meets between two steps, and by how much, if it has one.
func (r *Run) OnLine() (at, depth float64, has bool) {
	if len(r.demands) == 0 || !r.demands[0].OnLine {
		return 0, 0, false
	}

	depth = math.Inf(1)
	for _, value := range r.demands[0].Values {
		depth = min(depth, -r.ValueAt(value, r.demands[0].At))
	}
	return r.demands[0].At, depth, true
}

// ValueAt returns that of an expression at a time, or at the nearest that the run has.
func (r *Run) ValueAt(e *expr.Expr, time float64) float64 {
	x, _, _ := r.stateAt(min(max(time, r.Times[0]), r.Times[len(r.Times)-1]))
	return e.At(x, nil)
}
