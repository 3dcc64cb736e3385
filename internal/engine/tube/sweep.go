package tube

import (
	"cmp"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
)

const (
	// someStages is what a stage is cut into where it cannot be enclosed whole.
	someStages = 4
	// mostCells bounds the nodes times the states that cutting stages may lead to.
	mostCells = 1 << 15
	// settleRounds bounds the rounds of a tightening, and enough is the share of its width that one must leave for it to be the last.
	settleRounds, enough = 8, 0.9
)

// forwards cuts each box to what follows from those before it, and reports whether any run is left.
// Where all end before the last node, and may do so, it drops the rest.
func (t *Tube) forwards() bool {
	var c cloud
	facts, follows, stays := t.facts, false, t.firstAges()
	t.blame = chain.Zeroed(t.blame, t.States+1)
	for k := range t.Nodes {
		if k%256 == 255 && t.Budget.Cancelled() {
			return true
		}
		reached := k == 0 || t.advance(k-1, &c, &follows)
		if reached && k > 0 && t.Model.Modes != nil && !t.Continuous() {
			stays, reached = t.arrive(k, stays)
		}
		if reached && t.Continuous() {
			reached = t.obey(t.Assumed, t.Nodes[k].Box)
		} else if reached {
			reached = t.constrain(k, t.Nodes[k].Box)
		}
		for ; reached && len(facts) > 0 && facts[0].last == k; facts = facts[1:] {
			if !t.apply(&facts[0]) {
				return false
			}
		}
		if !reached {
			return t.endBefore(k)
		}
	}
	return true
}

// endBefore is for a node that no run reaches. It reports whether a run may end before it.
func (t *Tube) endBefore(k int) bool {
	if k == 0 || t.Times[k] <= t.lives || t.Nodes[k-1].Modes == 0 || slices.ContainsFunc(slices.Concat(t.Nodes[k-1].Box, t.Nodes[k-1].During), interval.Empty) {
		return k > 0 && t.Times[k] > t.lives && t.keep(k-1)
	} else if !t.Continuous() {
		return t.keep(k - 1)
	}
	// The last node stays, as the end of the stage in which the runs end.
	t.Nodes[k].Modes = t.Nodes[k-1].Modes
	copy(t.Nodes[k].Box, t.Nodes[k-1].During)
	return t.keep(k)
}

// keep drops the nodes after one, and reports whether that one has any state.
func (t *Tube) keep(last int) bool {
	t.Times, t.Nodes, t.ends = t.Times[:last+1], t.Nodes[:last+1], t.Times[last]
	if t.Nodes[last].During = t.Nodes[last].Box; t.Continuous() {
		t.Nodes[last].Modes = t.AllModes()
	}
	t.place()
	return !slices.ContainsFunc(t.Nodes[last].Box, interval.Empty)
}

// advance bounds a stage and the node after it. follows says that the cloud is at the stage's start.
func (t *Tube) advance(k int, c *cloud, follows *bool) bool {
	node, next := &t.Nodes[k], t.Nodes[k+1].Box
	if t.Continuous() {
		if !node.During.Bounded() || node.move.gain == nil {
			t.trap(k, node.Box, 1)
		}
		if t.setRates(k); !t.bridge(k, t.Times[k+1] <= t.lives) {
			return false
		} else if k > 0 && t.Model.Modes != nil {
			t.follow(k)
		}
		if !t.constrain(k, node.During) || !meet(next, node.During) {
			return false
		}
	}
	if t.setRates(k); !node.Rates.Bounded() {
		node.Undefined = cmp.Or(node.Undefined, t.undefined(k, node.During))
	} else {
		node.Undefined = nil
	}
	for i := range next {
		if next[i] = next[i].Intersect(expr.Add(node.Box[i], expr.Multiply(t.length(k), node.Rates[i]))); !t.Continuous() {
			next[i] = next[i].Intersect(t.row(k, i, node.Box))
		}
	}
	if !t.setMove(k) {
		*follows = false
		return !slices.ContainsFunc(next, interval.Empty)
	} else if !*follows || t.States == 1 || c.outgrows(node.Box) {
		c.restart(node.Box)
	}
	t.Budget.Spend(c.advance(&node.move))
	for i := range next {
		next[i] = next[i].Intersect(c.side(i))
		for j := 0; t.curved[i] && j < t.States; j++ {
			t.blame[j] += math.Abs(c.generators[j*t.States+i]) / (c.radius[i] + chain.Underflow)
		}
	}
	*follows = true
	return !slices.ContainsFunc(next, interval.Empty)
}

// backwards cuts each box to what can lead to those after it, and reports whether any run is left.
func (t *Tube) backwards() bool {
	for k := t.alive() - 1; k >= 0; k-- {
		node, next := &t.Nodes[k], t.Nodes[k+1].Box
		if t.Continuous() {
			if node.move.gain == nil {
				t.trap(k, next, -1)
				t.setRates(k)
			}
			if !t.bridge(k, true) || !meet(node.Box, node.During) {
				return false
			}
		}
		for i := range next {
			if node.Box[i] = node.Box[i].Intersect(expr.Subtract(next[i], expr.Multiply(t.length(k), node.Rates[i]))); node.Box[i].Empty() {
				return false
			}
		}
		if !node.move.backwards(node.Box, next) || t.Model.Modes != nil && (!t.Continuous() || k+1 < t.alive()) && !t.lead(k) {
			return false
		}
	}
	if t.Before != nil && t.alive() >= 0 {
		t.narrowBefore()
	}
	return true
}

// backwards cuts each state by its own equation, and reports whether anything is left.
func (m *move) backwards(x, next box) bool {
	n, width := len(m.rest), len(m.rest)+len(m.drive)
	for i := range n {
		const leastGain = 0.1 // below it, dividing gives nothing new
		gain, left := m.gain[i*width:][:width], expr.Subtract(next[i], m.rest[i])
		if math.Abs(gain[i]) < leastGain {
			continue
		}
		for j, g := range gain {
			if j >= n {
				left = expr.Subtract(left, expr.Times(g, m.drive[j-n]))
			} else if j != i && g != 0 {
				left = expr.Subtract(left, expr.Times(g, x[j]))
			}
		}
		if x[i] = x[i].Intersect(expr.Multiply(left, blurred(1/gain[i]))); x[i].Empty() {
			return false
		}
	}
	return true
}

// hindsight reports whether anything is known after the first node, so that later boxes can cut earlier ones.
func (t *Tube) hindsight() bool {
	return t.Mortal || t.cutLater || len(t.facts) > 0 && t.facts[len(t.facts)-1].last > 0
}

func (t *Tube) sweep() bool {
	return t.forwards() && (!t.hindsight() || t.backwards())
}

// Enclose bounds the runs as cheaply as it can, and reports whether any is left. Some boxes may stay unbounded.
func (t *Tube) Enclose() bool {
	for rounds := 0; t.sweep() && t.trust(); rounds++ {
		const mostRounds = 6
		unbounded := func(k int) int {
			if t.Nodes[k].During.Bounded() && t.Nodes[k].Rates.Bounded() && t.Nodes[k].move.turn <= 1 {
				return 1
			}
			return someStages
		}
		if rounds == mostRounds || len(t.Nodes)*t.States > mostCells/someStages || t.Budget.Exhausted() {
			return true
		} else if !t.hindsight() && (!t.Bounded() || slices.ContainsFunc(t.Nodes, func(n Node) bool { return n.move.turn > 1 })) { // it grew too wide on the way
			unbounded = func(int) int { return someStages }
		}
		if !t.Divide(unbounded) {
			return t.Bounded() || t.forwards()
		}
	}
	return false
}

// widths returns the sum of the boxes' radii, for each state.
func (t *Tube) widths() []float64 {
	sums := make([]float64, t.States)
	for k := range t.Nodes {
		for i, side := range t.Nodes[k].Box {
			sums[i] += min(side.Radius(), math.MaxFloat32) + chain.Tolerance*min(side.Magnitude(), 1)
		}
	}
	return sums
}

// gained reports whether some state's boxes are much narrower than some widths.
func (t *Tube) gained(before []float64) bool {
	for i, width := range t.widths() {
		if width < enough*before[i] {
			return true
		}
	}
	return false
}

// settle repeats a tightening while it gains, and reports whether any run is left.
func (t *Tube) settle(tighten func() bool) bool {
	for range settleRounds {
		before := t.widths()
		if !tighten() {
			return false
		}
		if !t.gained(before) || t.Budget.Exhausted() {
			break
		}
	}
	return true
}

// Forecast returns the tube from a sample up to a time, with nothing later known, in about so many stages.
func (t *Tube) Forecast(sample int, until float64, stages int) *Tube {
	from := t.Log.Samples[sample : sample+1]
	ahead := t.New(t.Unfinished(t.NewLog(from, t.At(sample), max(0, until-from[0].When().Hi))))
	if ahead.Divide(func(int) int { return stages }); !ahead.Enclose() {
		return nil
	}
	return ahead
}
