package shoot

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/solve"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// mostCorrections bounds the linear programs for one run.
const mostCorrections = 24

// correct changes the start, the inputs and the times until the run meets its wants, and reports whether it does. Else it keeps the best that it came to.
//
// A step that does worse than its slopes promised is still taken, since the next and shorter one mends what it missed.
func (r *Run) correct() bool {
	const patience = 2 // rounds in which the slopes promise next to nothing
	run, best, trust, idle := r, r.measure(0, 0), 1.0, 0
	for round, now := 0, best; round < mostCorrections && idle < patience && !best.met() && trust > tolerance && !math.IsInf(now.shared, 1) && !r.Budget.Exhausted(); round++ {
		if now.shared < 0 { // only the exact wants are left, which a short step mends
			trust = min(trust, 100*now.exact)
		}
		tried, hope := run.corrected(trust, round%2 == 0, false)
		if tried == nil && now.exact > 0 { // the exact wants are out of reach of one step
			trust = min(1, 4*trust)
			tried, hope = run.corrected(trust, round%2 == 0, true)
		}
		if tried == nil {
			idle++
			continue
		}
		then := tried.measure(0, 0)
		if hope > 0 && hope > 0.9*now.size() || then == now {
			idle++
		}
		if then.size()-hope > (now.size()-hope)/2 {
			trust /= 2
		}
		if !math.IsInf(then.shared, 1) {
			run, now = tried, then
		}
		if now.size() < best.size() || now.met() {
			*r, best = *run, now
		}
	}
	return best.met()
}

// correction is the linear program of the changes to a run, each against the scale of its state or its input. Its free variables are the slides.
type correction struct {
	chain.Chain
	run    *Run
	slides []slide
	goal   chain.Goal
	// lenient says that the exact wants are only to be come nearer to.
	lenient bool
	// stuck is the worst miss that no change can mend.
	stuck float64
}

// corrected returns the run that is best by the slopes of this one, within a share of the inputs' ranges, and the miss that they promise.
func (r *Run) corrected(trust float64, forwards, lenient bool) (*Run, float64) {
	const farthest = 8
	c := correction{Chain: chain.Chain{States: r.States, Nodes: make([]chain.Node, len(r.Rows))}, run: r, slides: r.slides(trust, forwards), lenient: lenient}
	c.Free = len(c.slides)
	for k := range c.Nodes {
		if c.Nodes[k].Bounds = slices.Repeat(zonotope.Box{expr.Around(farthest)}, r.States); k < len(c.Nodes)-1 {
			c.linearise(k, trust)
		}
	}
	for i, x := range r.Rows[0].X {
		if c.Nodes[0].Bounds[i] = expr.Around(trust); r.pinned {
			c.Nodes[0].Bounds[i] = zonotope.Interval{}
		} else if r.Fixed[i].Bounded() {
			c.Nodes[0].Bounds[i] = changes(r.Log.Start[i], x, r.scales[i], trust)
		}
	}
	if r.wants(0, 0, c.ask); c.stuck > 0 {
		return nil, c.stuck
	}
	var solver solve.Solver
	solver.Use(&c.Chain)
	solver.Distrust(r.Budget)
	const precision, share = 1e-10, 1e-2 // narrow readings make the goal's range far wider than what is to be gained
	answer := solver.Minimise(c.goal, chain.Aim{Target: math.Inf(1), Precision: precision, Share: share}, r.Budget)
	if answer.Run == nil {
		return nil, 0
	}
	return c.applied(answer.Run), answer.Upper
}

func (c *correction) applied(by *chain.Run) *Run {
	r, next := c.run, c.run.copied()
	for i := 0; !r.pinned && i < r.States; i++ {
		if next.Rows[0].X[i] += by.State(0)[i] * r.scales[i]; r.Fixed[i].Bounded() {
			next.Rows[0].X[i] = r.Log.Start[i].Clamp(next.Rows[0].X[i])
		}
	}
	for k := range len(r.Rows) - 1 {
		for j := range r.Rows[k].U {
			next.Rows[k].U[j] += by.Input(k)[j] * r.room(k, r.Rows[k].Mode, j).Radius()
		}
		next.clamp(k)
	}
	for i, s := range slices.Backward(c.slides) {
		next.move(s.clock, s.room.Clamp(s.room.Mid()+by.Free[i]*s.room.Radius()))
	}
	next.simulate(0)
	return next
}

// changes returns those of a value that keep it in a range, against a scale.
func changes(allowed zonotope.Interval, value, scale, trust float64) zonotope.Interval {
	if scale == 0 {
		return zonotope.Interval{}
	}
	return zonotope.Interval{Lo: min(0, max(-2*trust, (allowed.Lo-value)/scale)), Hi: max(0, min(2*trust, (allowed.Hi-value)/scale))}
}

// slideOf returns the index of a clock's, or -1.
func (c *correction) slideOf(own clock) int {
	return slices.IndexFunc(c.slides, func(s slide) bool { return s.clock == own })
}

// linearise gives a node the slopes of its stage.
func (c *correction) linearise(k int, trust float64) {
	r, node := c.run, &c.Nodes[k]
	row, n, length := r.Rows[k].clone(), r.States, r.Times[k+1]-r.Times[k]
	pieces := max(1, row.pieces/8)
	equations, base, moved := make([]chain.Equation, n), make([]float64, n), make([]float64, n)
	r.step(base, row.X, row.U, row.Mode, length, pieces)
	// slopes passes on what a change of one scale in a value does to each state.
	slopes := func(value *float64, nudge, scale float64, use func(e *chain.Equation, slope float64)) {
		kept := *value
		*value += nudge
		r.step(moved, row.X, row.U, row.Mode, length, pieces)
		for i := range moved {
			if slope := (moved[i] - base[i]) / (*value - kept) * scale / r.scales[i]; slope != 0 && !math.IsNaN(0*slope) {
				use(&equations[i], slope)
			}
		}
		*value = kept
	}
	for j := range row.X {
		slopes(&row.X[j], r.nudge(j, row.X[j]), r.scales[j], func(e *chain.Equation, slope float64) { e.States = append(e.States, chain.Term{Index: j, Mid: slope}) })
	}
	for j, u := range row.U {
		room := r.room(k, row.Mode, j)
		node.Inputs = append(node.Inputs, changes(room, u, room.Radius(), trust))
		slopes(&row.U[j], math.Copysign(1e-5*room.Radius(), room.Mid()-u), room.Radius(), func(e *chain.Equation, slope float64) { e.Inputs = append(e.Inputs, chain.Term{Index: j, Mid: slope}) })
	}
	// A later switch gives the rates before it that much more time, and those after it that much less.
	if free := c.slideOf(r.switchAt(k + 1).clock); free >= 0 {
		room, input := c.slides[free].room, len(node.Inputs)
		copy(moved, r.rates(k, base))
		for i, rate := range floats.SubTo(moved, moved, r.rates(k+1, base)) {
			if rate != 0 && !math.IsNaN(0*rate) {
				equations[i].Inputs = append(equations[i].Inputs, chain.Term{Index: input, Mid: rate / r.scales[i]})
			}
		}
		node.Inputs = append(node.Inputs, room)
		c.Rows = append(c.Rows, chain.Row{Node: k + 1, Inputs: []chain.Weight{{Index: input, Value: 1}}, Free: []chain.Weight{{Index: free, Value: -room.Radius()}}, Range: zonotope.Point(room.Mid())})
	}
	node.Dynamics = chain.NewDynamics(equations, len(node.Inputs))
}

// form is a want's value by the slopes: a constant, and weights on the changes.
type form struct {
	chain.Row
	value float64
}

// slid adds what a clock's slide does, given its effect for each step.
func (c *correction) slid(f *form, own clock, effect func(stage int) float64) {
	if free := c.slideOf(own); free >= 0 {
		s := c.slides[free]
		if rate := effect(s.stage); rate != 0 && !math.IsNaN(0*rate) {
			f.value, f.Free = f.value+rate*s.room.Mid(), append(f.Free, chain.Weight{Index: free, Value: rate * s.room.Radius()})
		}
	}
}

// within returns the row that keeps a form in a range, against a scale.
func (f *form) within(allowed zonotope.Interval, scale float64) chain.Row {
	row := chain.Row{Node: f.Node, Lag: f.Lag, States: slices.Clone(f.States), Free: slices.Clone(f.Free)}
	for _, weights := range [][]chain.Weight{row.States, row.Free} {
		for i := range weights {
			weights[i].Value /= scale
		}
	}
	lo, hi := (allowed.Lo-f.value)/scale, (allowed.Hi-f.value)/scale
	row.Range = zonotope.Interval{Lo: min(lo, hi), Hi: max(lo, hi)}
	return row
}

// share adds a goal for each end of a range.
func (c *correction) share(f *form, allowed zonotope.Interval, scale float64) {
	if !math.IsInf(allowed.Hi, 0) {
		c.goal = append(c.goal, f.within(atMost(allowed.Hi), scale))
	}
	if !math.IsInf(allowed.Lo, 0) {
		c.goal = append(c.goal, f.within(atLeast(allowed.Lo), -scale))
	}
}

// ask adds a want: as a row if it is exact, or is about time and is met, and else as a goal.
func (c *correction) ask(w want) {
	r := c.run
	if w.value == nil {
		f := form{Row: chain.Row{Node: r.rowAt(w.at.time)}, value: w.at.time - w.since.time}
		now := f.value
		c.slid(&f, w.at.clock, func(int) float64 { return 1 })
		c.slid(&f, w.since.clock, func(int) float64 { return -1 })
		switch late := w.late(); {
		case f.Free == nil:
			c.stuck = max(c.stuck, late)
		case late > 0:
			c.share(&f, w.allowed, 1)
		default:
			const most = 0.99 // of its room, so that rounding takes it no further than all
			c.Rows = append(c.Rows, f.within(zonotope.Interval{Lo: now + most*min(0, w.allowed.Lo-now), Hi: now + most*max(0, w.allowed.Hi-now)}, 1))
		}
		return
	}
	x, node, lag := r.stateAt(w.at.time)
	f := form{Row: chain.Row{Node: node, Lag: lag}, value: w.value.At(x, nil)}
	slopes, varies := r.slopes(w.value, x)
	for i, slope := range slopes {
		if slope != 0 && !math.IsNaN(0*slope) {
			f.States = append(f.States, chain.Weight{Index: i, Value: slope * r.scales[i]})
		}
	}
	c.slid(&f, w.at.clock, func(stage int) float64 { return floats.Dot(slopes, r.rates(stage, x)) })
	if node == 0 && r.pinned && f.Free == nil {
		return
	} else if w.scale > 0 || c.lenient {
		c.share(&f, w.allowed, cmp.Or(w.scale, varies*depthShare))
		return
	}
	c.Rows = append(c.Rows, f.within(expr.Add(zonotope.Point(w.allowed.Mid()), expr.Around(varies*tolerance/4)), varies))
}
