package shoot

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/zonotope"
)

// someRows is what a stage is cut into where one value of the inputs, or one mode, does not do.
const someRows = 8

// Fit goes on through a tube's log as far as it can, and returns how many of the samples the run passes.
func (r *Run) Fit(t *tube.Tube) int {
	times := t.System.Times(t.Log, r.Times[0], t.Log.End().Hi)
	r.Rows, r.Visits = slices.Grow(r.Rows, len(times)), slices.Grow(r.Visits, len(t.Log.Samples))
	for i := len(r.Visits); i < len(t.Log.Samples); i++ {
		when, from := t.Log.When(i), 0
		v := Visit{Sample: i, At: max(when.Lo, r.Times[0])}
		if i > 0 {
			v.At, from = max(v.At, r.Visits[i-1].At), r.rowAt(r.Visits[i-1].At)
			if r.Times[from] < r.Visits[i-1].At { // the stage of that visit must stay as it is
				from++
			}
		}
		last := r.Times[len(r.Times)-1]
		first, upTo := tube.Around(times, zonotope.Interval{Lo: min(when.Hi, last), Hi: when.Hi})
		ahead := times[first : upTo+1]
		if r.Continuous() && len(r.Laws) > 1 {
			ahead = slices.Sorted(slices.Values(slices.Concat(ahead, evenly(zonotope.Interval{Lo: last, Hi: when.Hi}, someRows))))
		}
		r.extend(ahead)
		r.ignore(&v, t)
		r.Visits = append(r.Visits, v)
		met := r.steer(from, i)
		if when.Radius() > 0 && r.timesMatter() {
			from = r.rowAt(min(when.Lo, r.Times[from]))
			r.fixVisits(from)
			r.simulate(from)
			met = r.steer(from, i) && r.measure(from, max(0, i-someRows)).met()
		}
		// A stretch that is changed by itself may not suit what lies before it, so the whole is seen once more.
		if !met && !r.revise(i) || i+1 == len(t.Log.Samples) && len(r.Laws) > 1 && !r.measure(0, 0).met() {
			return i
		}
	}
	return len(t.Log.Samples)
}

// Begin returns a run of one row, in the middle of what a tube knows of its first sample.
func Begin(t *tube.Tube) *Run {
	r := &Run{System: t.System, Log: t.Log, timed: t.Log, Times: []float64{t.Log.When(0).Lo}, scales: make([]float64, t.States)}
	if !t.Continuous() {
		r.Times[0] = math.Floor(r.Times[0])
	}
	for i := range r.scratch {
		r.scratch[i] = make([]float64, t.States)
	}
	for i := range r.scales {
		r.scales[i] = scaleOf(t, i)
	}
	r.Rows = []Row{{X: tube.Middle(t.At(0)), U: tube.Middle(t.Model.InputRanges()), Mode: bits.TrailingZeros64(t.Nodes[0].Modes) % len(t.Laws)}}
	return r
}

// steer tries to meet the last visit by the modes from a row on, and by one change of each input for all those rows.
func (r *Run) steer(from, visit int) bool {
	now := r.measure(from, visit)
	if len(r.Laws) > 1 && !now.met() {
		now = r.chooseModes(from, visit)
	}
	for round := 0; round < 2*len(r.Model.Inputs) && !now.met() && from < len(r.Rows)-1; round++ {
		input := round % len(r.Model.Inputs)
		room := r.room(from, r.Rows[from].Mode, input)
		shift := func(by float64) (misses []float64) {
			for k := from; k < len(r.Rows) && by != 0; k++ {
				r.Rows[k].U[input] += by
				r.clamp(k)
			}
			if by != 0 {
				r.simulate(from)
			}
			r.visitWants(visit, func(w want) {
				if x, _, _ := r.stateAt(w.at.time); w.allowed.Bounded() && w.scale > 0 {
					misses = append(misses, (w.value.At(x, nil)-w.allowed.Mid())/w.scale)
				}
			})
			return misses
		}
		nudge := math.Copysign(room.Radius()/2, room.Mid()-r.Rows[from].U[input])
		before, after := shift(0), shift(nudge)
		floats.Sub(before, after)
		if by := nudge * floats.Dot(before, after) / floats.Dot(before, before); math.IsNaN(0 * by) {
			shift(-nudge)
		} else {
			shift(by)
		}
		now = r.measure(from, visit)
	}
	return now.met()
}

// chooseModes changes the mode from some row to the end, again and again, while that helps.
func (r *Run) chooseModes(from, visit int) miss {
	best := r.measure(from, visit)
	kept := r.part(from, len(r.Rows)-1).Rows
	for range len(r.Laws) + 1 {
		start, before := kept, best
		for k := from; k < len(r.Rows) && !r.Budget.Exhausted(); k += 1 + (len(r.Rows)-from)/(2*someRows) {
			for mode := range tube.Each(r.Rows[k].modes) {
				if start[k-from].Mode == mode && start[len(start)-1].Mode == mode {
					continue
				}
				for j, row := range start {
					r.Rows[from+j] = row.clone()
				}
				r.setMode(mode, k, len(r.Rows)-1)
				if r.simulate(k); r.measure(from, visit).size() < best.size() {
					best, kept = r.measure(from, visit), r.part(from, len(r.Rows)-1).Rows
				}
			}
		}
		if best == before || best.met() {
			break
		}
	}
	copy(r.Rows[from:], kept)
	return r.measure(from, visit)
}

// revise tries to meet the last visit by changing more and more of the run before it.
func (r *Run) revise(visit int) bool {
	backs := []int{2, someRows, 4 * someRows}
	if slices.ContainsFunc(r.Fixed, zonotope.Interval.Bounded) && visit > 4*someRows { // only the whole run can change a constant
		backs = append(backs, visit)
	}
	for _, back := range backs {
		first := 0
		if visit > back {
			first = r.rowAt(r.Visits[visit-back].At)
		}
		tail := r.part(first, len(r.Rows)-1)

		for i := 1; len(tail.Rows) < someRows*len(tail.Visits) && i < len(tail.Visits) && len(r.Model.Inputs) > 0; i++ {
			tail.divide(evenly(zonotope.Interval{Lo: tail.Visits[i-1].At, Hi: tail.Visits[i].At}, someRows))
		}
		met := tail.solve() || tail.overlook()
		if r.splice(first, tail); met || first == 0 || r.Budget.Exhausted() {
			return met
		}
	}
	return false
}

// solve corrects the inputs and the modes in turn.
func (r *Run) solve() bool {
	for round := 0; !r.correct(); round++ {
		if before := r.measure(0, 0); len(r.Laws) == 1 || round == 2 || r.chooseModes(0, 0) == before {
			return false
		}
	}
	return true
}

// scaleOf returns about how much a state varies: the way between its boxes, or their usual width.
func scaleOf(t *tube.Tube, state int) float64 {
	const least = 1e-6 // of its size
	all, radii := zonotope.Nothing(), []float64{}
	for k := range t.Nodes {
		if x := t.Nodes[k].During[state]; x.Bounded() {
			radii = append(radii, x.Radius())
		}
	}
	if slices.Sort(radii); len(radii) == 0 {
		return 1
	}
	usual := radii[len(radii)/2]
	for k := range t.Nodes {
		if x := t.Nodes[k].Box[state]; x.Radius() <= usual {
			all = all.Hull(zonotope.Point(x.Mid()))
		}
	}
	return max(usual, all.Radius(), least*math.Abs(all.Clamp(0)), math.SmallestNonzeroFloat32)
}

// setMode puts the rows from one to another in a mode, but for those that the log or the rest of the run has settled.
func (r *Run) setMode(mode, first, last int) {
	for k := first; k <= last; k++ {
		if r.Rows[k].modes>>mode&1 == 1 && (k > 0 || !r.pinned) && (k < len(r.Rows)-1 || r.goal == nil) {
			r.Rows[k].Mode = mode
			r.clamp(k)
		}
	}
}
