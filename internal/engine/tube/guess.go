package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Guess is a run of a tube's linear stages, remainders and all. A true run is looked for beside it.
type Guess struct {
	*Tube
	// X and U hold the states at each node, and the inputs that leave it.
	X, U [][]float64
}

// guess returns the run that goes deepest into some demands, or else the middle of the boxes. It is nil if there is no run.
func (t *Tube) guess(demands []Demand) *Guess {
	g := &Guess{Tube: new(*t)} // the tube may gain nodes later
	for k := range t.Nodes {
		g.X, g.U = append(g.X, Middle(t.Nodes[k].Box)), append(g.U, Middle(t.Nodes[k].Inputs))
	}
	p := t.program(t.alive())
	if p == nil {
		return g
	}
	const precision = 1e-2 // it is only a start
	goal := t.goal(demands, len(p.Nodes)-1)
	answer := p.solver.Minimise(goal, chain.Aim{Target: math.Inf(1), Precision: precision}, t.Budget)
	if values := p.Range(goal); math.IsInf(answer.Lower, 1) || goal != nil && answer.Lower > values.Hi+precision*values.Radius()+chain.Tolerance*values.Magnitude() {
		return nil
	}
	for k := 0; answer.Run != nil && k < len(p.Nodes); k++ {
		copy(g.X[k], answer.Run.State(k))
		if k+1 == len(p.Nodes) {
			break
		}
		drive := answer.Run.Input(k)
		for j := range copy(g.U[k], drive) {
			if t.Continuous() { // it has an early and a late mean of each
				g.U[k][j] = (drive[j] + drive[len(g.U[k])+j]) / 2
			}
		}
	}
	return g
}

// goal returns a row for each value of a few demands, each against its own range.
func (t *Tube) goal(demands []Demand, last int) (goal chain.Goal) {
	const mostDemands = 16
	for i := 0; i < len(demands); i += 1 + len(demands)/mostDemands {
		node, _ := Around(t.Times, zonotope.Point(demands[i].At))
		node = min(node, last)
		for _, value := range demands[i].Values {
			weights, rest := t.line(value, t.Nodes[node].Box)
			size := weighted(weights, t.Nodes[node].Box)
			if size.Radius() <= chain.Tolerance*size.Magnitude() || !expr.Add(size, rest).Bounded() {
				continue
			}
			for j := range weights {
				weights[j].Value /= size.Radius()
			}
			goal = append(goal, chain.Row{Node: node, States: weights, Range: interval{Lo: math.Inf(-1), Hi: -rest.Mid() / size.Radius()}})
		}
	}
	return goal
}

// Middle returns that of a box, or where a side has none, its value nearest to 0.
func Middle(x zonotope.Box) []float64 {
	middle := make([]float64, len(x))
	for i, side := range x {
		if middle[i] = side.Clamp(0); side.Bounded() {
			middle[i] = side.Mid()
		}
	}
	return middle
}

// StateAt returns the guess at a time, on the line between two nodes.
func (g *Guess) StateAt(time float64) []float64 {
	if time < g.Times[0] && g.Before != nil {
		return Middle(g.At(0))
	}
	first, last := Around(g.Times, zonotope.Point(time))
	x := slices.Clone(g.X[first])
	for i := 0; first < last && i < len(x); i++ {
		x[i] += (g.X[last][i] - x[i]) * (time - g.Times[first]) / (g.Times[last] - g.Times[first])
	}
	return x
}

// miss returns how far the guess is from a fact at a time, against the fact's width and that of the tube. It is negative within.
func (g *Guess) miss(f *fact, x []float64) float64 {
	value := 0.0
	for _, w := range f.weights {
		value += w.Value * x[w.Index]
	}
	first, _ := Around(g.Times, f.when)
	width := min(f.allowed.Radius(), weighted(f.weights, g.Nodes[first].During).Radius())
	return f.allowed.Distance(zonotope.Point(value)) / (width + chain.Tolerance*math.Abs(value) + chain.Underflow)
}

// Passes returns the time, from one on, at which the guess is nearest to a sample's sure readings, and how far it misses them.
func (g *Guess) Passes(sample int, from float64) (at, miss float64) {
	const parts = 8 // of a stage
	when := g.Log.when[sample]
	if when.Lo = when.Clamp(from); !g.holds(when) {
		return when.Lo, 0
	}
	at, miss = when.Lo, math.Inf(1)
	for _, piece := range g.pieces(sample, when) {
		for part := 0; part == 0 || part <= parts && piece.Radius() > 0; part++ {
			time := piece.Clamp(piece.Lo + 2*piece.Radius()*float64(part)/parts)
			x, worst := g.StateAt(time), -1.0
			g.readings(sample, func(f fact, _ int, sure bool) {
				if sure {
					worst = max(worst, g.miss(&f, x))
				}
			})
			if worst < miss {
				at, miss = time, worst
			}
		}
	}
	return at, miss
}
