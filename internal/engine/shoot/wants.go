package shoot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// tolerance is how far a run may miss what it must meet exactly, against how much the states vary.
	tolerance = 2e-8
	// depthShare is how much of their room the readings keep while a run goes as deep into a face as it can.
	depthShare = 0.05
)

// want asks that a value lie in a range at a moment. If scale is 0 it must be met exactly. Otherwise all wants share what room there is, each by its scale.
// One without a value is about the time to its moment since another, and its scale is what it may miss that by.
type want struct {
	value     *expr.Expr
	allowed   zonotope.Interval
	at, since moment
	scale     float64
}

// slopes returns those of an expression in a state, which are valid until the next call, and how much it varies with the states.
func (r *Run) slopes(e *expr.Expr, x []float64) (slopes []float64, varies float64) {
	moved, value := r.scratch[5], e.At(x, nil)
	copy(moved, x)
	slopes = r.scratch[6]
	for i := range x {
		moved[i] += r.nudge(i, x[i])
		slopes[i], moved[i] = (e.At(moved, nil)-value)/(moved[i]-x[i]), x[i]
		varies += math.Abs(slopes[i]) * r.scales[i]
	}
	return slopes, varies + chain.Underflow
}

func (r *Run) nudge(state int, x float64) float64 { return 1e-6*r.scales[state] + 1e-9*math.Abs(x) }

func (r *Run) reading(state int) *expr.Expr {
	if offset := r.Offset[state]; offset > 0 {
		return expr.Sum(expr.State(state), expr.State(offset))
	}
	return r.Channels[state]
}

// visitWants passes on those of a visit's readings.
func (r *Run) visitWants(visit int, use func(want)) {
	v := &r.Visits[visit]
	within := func(value *expr.Expr, state int, side zonotope.Interval) {
		w := want{value: value, allowed: side, at: r.visitAt(visit), scale: min(side.Radius(), r.scales[state])}
		if w.scale < tolerance*r.scales[state] {
			w.scale = 0
		}
		if side.Measured() {
			use(w)
		}
	}
	for state, side := range r.Log.Samples[v.Sample].State.Box {
		if !slices.Contains(v.Ignored, state) {
			within(r.reading(state), state, side)
		}
		if v.Sample == 0 && !r.Fixed[state].Bounded() && r.Log.Start[state] != side {
			within(r.Channels[state], state, r.Log.Start[state])
		}
	}
}

// demandWants passes on those of a demand's values.
func (r *Run) demandWants(demand int, use func(want)) {
	for _, value := range r.demands[demand].Values {
		x, _, _ := r.stateAt(r.demands[demand].At)
		_, varies := r.slopes(value, x)
		use(want{value: value, allowed: atMost(-100 * tolerance * varies), at: r.demandAt(demand), scale: varies / depthShare})
	}
}

func atMost(x float64) zonotope.Interval  { return zonotope.Interval{Lo: math.Inf(-1), Hi: x} }
func atLeast(x float64) zonotope.Interval { return zonotope.Interval{Lo: x, Hi: math.Inf(1)} }

func (r *Run) limitWants(limits []tube.Limit, x []float64, at moment, use func(want)) {
	for _, l := range limits {
		w := want{value: l.Expr, allowed: l.Range, at: at}
		if l.Range.Lo < l.Range.Hi {
			_, w.scale = r.slopes(l.Expr, x)
			w.scale *= depthShare
		}
		use(w)
	}
}

// arrivalWants passes on what the model asks of a state that one mode leads to, and that is in another or the same.
func (r *Run) arrivalWants(from, to int, x []float64, at moment, use func(want)) {
	r.limitWants(r.Assumed, x, at, use)
	if r.limitWants(r.Laws[to].While, x, at, use); from == to {
		return
	}
	guard, allowed := r.Laws[from].Guards[to]
	if r.limitWants(guard, x, at, use); !allowed {
		use(impossible)
	} else if r.Continuous() {
		r.limitWants(r.Laws[from].While, x, at, use)
	}
}

// impossible is a want that no run meets.
var impossible = want{allowed: atLeast(math.Inf(1))}

// wants passes on all that is asked of the run from a row and a visit on.
func (r *Run) wants(row, visit int, use func(want)) {
	first, last := 0, -1
	if r.Mortal || len(r.Laws) > 1 {
		first, last = r.needed()
	}
	for i := visit; i < len(r.Visits); i++ {
		if r.visitWants(i, use); i > 0 {
			use(want{since: r.visitAt(i - 1), at: r.visitAt(i), allowed: atLeast(0)})
		}
		if sample := &r.Log.Samples[r.Visits[i].Sample]; r.breaks && r.Continuous() && sample.Mode != "" && sample.When().Lo > r.Times[first] && sample.When().Hi < r.Times[last] {
			r.modeWants(r.Model.ModesNamed(sample.Mode), sample.When(), use)
		}
	}
	for k := max(row, first); k <= last; k++ {
		r.arrivalWants(r.Rows[max(first, k-1)].Mode, r.Rows[k].Mode, r.Rows[k].X, r.switchAt(k), use)
	}
	if r.stayWants(row, use); slices.ContainsFunc(r.Visits[visit:], func(v Visit) bool { return v.Ignored != nil }) && !r.fewOutliers() {
		use(impossible)
	}
	for i, d := range r.demands {
		if r.demandWants(i, use); d.Modes != 0 {
			r.modeWants(d.Modes, zonotope.Point(d.At), use)
		}
		if len(r.Visits) > 0 && r.Visits[0].Sample == 0 { // the log must span it
			use(want{since: r.visitAt(0), at: r.demandAt(i), allowed: atLeast(0)})
		}
		if r.ends() {
			use(want{since: r.visitAt(len(r.Visits) - 1), at: r.demandAt(i), allowed: atMost(r.Log.Horizon)})
		}
	}
	for i, x := range r.goal {
		use(want{value: expr.State(i), allowed: zonotope.Point(x), at: moment{time: r.Times[len(r.Times)-1]}})
	}
}

// stays passes on those from the one that has a row on: each by its first row, and the first of the next or else its last.
func (r *Run) stays(row int, use func(from, to int, whole bool)) {
	first, last := r.needed()
	from := min(max(row, first), last)
	for from > first && r.Rows[from-1].Mode == r.Rows[from].Mode {
		from--
	}
	for to := from + 1; from <= last; to++ {
		if to > last || r.Rows[to].Mode != r.Rows[from].Mode {
			use(from, to, (from > first || r.entered.switched) && to <= last)
			from = to
		}
	}
}

// endOf returns the moment at which a stay ends, given the row after it.
func (r *Run) endOf(to int) moment {
	if _, last := r.needed(); to > last && r.Continuous() {
		return moment{time: r.Times[last]}
	} else if to > last {
		return moment{time: r.Times[last] + 1}
	}
	return r.switchAt(to)
}

func (r *Run) stayWants(row int, use func(want)) {
	if len(r.Laws) == 1 {
		return
	}
	r.stays(max(0, row-1), func(from, to int, whole bool) {
		allowed := r.Laws[r.Rows[from].Mode].Stay
		since, ends := r.switchAt(from), r.endOf(to)
		if from == 0 && r.pinned {
			since.time = r.entered.time
		}
		if !whole {
			allowed.Lo = 0
		}
		use(want{since: since, at: ends, allowed: allowed, scale: tolerance * (ends.time - since.time)})
	})
}

// modeWants asks that the run be in one of some modes at one of some times, by the stay that is nearest to that.
func (r *Run) modeWants(modes uint64, when zonotope.Interval, use func(want)) {
	// Having no such stay counts as missing by the whole run, so that any is better.
	least := r.Times[len(r.Times)-1] - r.Times[0] + 1
	wants := []want{{allowed: atLeast(least)}}
	r.stays(0, func(from, to int, _ bool) {
		begins, ends, latest := r.switchAt(from), r.endOf(to), when.Lo
		if !r.Continuous() {
			latest++
		}
		if off := max(begins.time-when.Hi, latest-ends.time); modes>>r.Rows[from].Mode&1 == 1 && off < least {
			least, wants = off, []want{{at: begins, allowed: atMost(when.Hi)}, {at: ends, allowed: atLeast(latest)}}
		}
	})
	for _, w := range wants {
		use(w)
	}
}

// miss is by how much a run fails its wants: the worst of those that share their room, which is negative if there is some, and the worst of the others.
type miss struct{ shared, exact float64 }

func (m miss) met() bool { return m.shared <= tolerance && m.exact <= tolerance }

func (m miss) size() float64 { return m.shared + m.exact/depthShare }

// late returns by how many steps a want about time is missed, or 0.
func (w *want) late() float64 {
	if off := w.allowed.Distance(zonotope.Point(w.at.time - w.since.time)); off > w.scale+chain.Noise*(1+math.Abs(w.at.time)) {
		return off + 2*tolerance
	}
	return 0
}

// add counts a want, at the state that it is about.
func (m *miss) add(r *Run, w want, x []float64) {
	if w.value == nil {
		if late := w.late(); late > 0 {
			m.shared = max(m.shared, late)
		}
		return
	}
	value := w.value.At(x, nil)
	off := w.allowed.Distance(zonotope.Point(value))
	if math.IsNaN(off) {
		m.shared = math.Inf(1)
	} else if w.scale > 0 {
		m.shared = max(m.shared, off/w.scale)
	} else if _, varies := r.slopes(w.value, x); off > chain.Noise*math.Abs(value) {
		m.exact = max(m.exact, off/varies)
	}
}

func (r *Run) missOf(wants func(use func(want))) miss {
	m := miss{shared: -1}
	wants(func(w want) {
		var x []float64
		if w.value != nil {
			x, _, _ = r.stateAt(w.at.time)
		}
		m.add(r, w, x)
	})
	if math.IsNaN(floats.Sum(r.Rows[len(r.Rows)-1].X)*0 + m.size()) {
		m.shared, m.exact = math.Inf(1), 0
	}
	return m
}

// measure times the demands, and the visits from one on, as well as it can. It returns the miss from a row on.
func (r *Run) measure(row, visit int) miss {
	for i := visit; i < len(r.Visits); i++ {
		r.retimeVisit(i)
	}
	for i := range r.demands {
		r.retimeDemand(i)
	}
	return r.missOf(func(use func(want)) { r.wants(row, visit, use) })
}

// Fits reports whether it meets all but its demands.
func (r *Run) Fits() bool {
	plain := *r
	plain.demands = slices.Clone(r.demands)
	for i := range plain.demands {
		plain.demands[i].Values, plain.demands[i].Modes = nil, 0
	}
	return plain.missOf(func(use func(want)) { plain.wants(0, 0, use) }).met()
}
