package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/solve"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// closeStages is how many a gap gets for a closer look, and mostTurn how far the states may turn in one of them, in radians.
	closeStages, mostTurn = 64, 0.06
	// probes is at how many nodes of a tube the solver bounds the states. Sweeps carry that to the others.
	probes = 8
	// solvedCells is the most nodes times states that go to a solver.
	solvedCells = 3000
)

// program is a tube's nodes up to one as a chain.
type program struct {
	chain.Chain
	solver solve.Solver
}

// program returns nil if a stage is not enclosed, or there are too many.
func (t *Tube) program(last int) *program {
	if last < 0 || last*t.States > solvedCells || !t.Nodes[last].Box.Bounded() {
		return nil
	}
	p := &program{Chain: chain.Chain{States: t.States, Nodes: make([]chain.Node, last+1)}}
	for k := range p.Nodes {
		node := &t.Nodes[k]
		if p.Nodes[k].Bounds = slices.Clone(node.Box); k < last && node.move.gain == nil {
			return nil
		} else if k < last {
			p.Nodes[k].Dynamics, p.Nodes[k].Inputs = node.move.asDynamics(), node.move.drive
		}
		for _, limit := range t.limitsAt(k) {
			if weights, rest := t.line(limit.Expr, node.Box); limit.state < 0 && len(weights) > 1 {
				p.Rows = append(p.Rows, chain.Row{Node: k, States: weights, Range: expr.Subtract(limit.Range, rest)})
			}
		}
	}
	for i := range t.facts {
		p.Rows = append(p.Rows, t.rows(&t.facts[i], last)...)
		p.Nodes[min(last, t.facts[i].first)].Measured = true
	}
	p.Rows = slices.DeleteFunc(p.Rows, func(r chain.Row) bool { return !r.Range.Measured() })
	p.solver.Use(&p.Chain)
	p.solver.Distrust(t.Budget) // every box is a bound of its own, which suits the barrier
	return p
}

// least bounds some weighted states at a node from below. It is +Inf if there is no run.
func (p *program) least(weights []chain.Weight, node int, budget *chain.Budget) float64 {
	const precision = 1e-3
	return p.solver.Minimise(chain.Goal{{Node: node, States: weights}}, chain.Aim{Target: math.Inf(1), Precision: precision}, budget).Lower
}

// probe has the solver bound the states that the equations are not linear in, and reports whether any run is left.
func (t *Tube) probe() bool {
	last := t.alive()
	p := t.program(last)
	if p == nil || !t.hindsight() || t.States == 1 {
		return true
	}
	for at := range min(last, probes) + 1 {
		k := at * last / max(1, min(last, probes))
		for i, side := range t.Nodes[k].Box {
			if !t.curved[i] && t.Offset[min(i, len(t.Offset)-1)] == 0 || t.Fixed[i].Bounded() && k > 0 || side.Radius() <= chain.Tolerance*side.Magnitude() {
				continue
			}
			found := interval{Lo: p.least([]chain.Weight{{Index: i, Value: 1}}, k, t.Budget), Hi: -p.least([]chain.Weight{{Index: i, Value: -1}}, k, t.Budget)}
			if t.Nodes[k].Box[i] = side.Intersect(found); t.Nodes[k].Box[i].Empty() {
				return false
			}
		}
	}
	return true
}

// Tighten linearises, solves and sweeps for as long as that gains, and reports whether any run is left.
func (t *Tube) Tighten() bool {
	return t.settle(func() bool { return t.settle(t.sweep) && t.pin() && t.trust() && t.probe() }) && t.sweep()
}

// Closer returns the tube over some times, tightened, or nil if it has no run.
func (t *Tube) Closer(times zonotope.Interval) *Tube {
	part := t.Part(times)
	if part.Divide(func(int) int { return someStages }); !part.Enclose() {
		return nil
	}
	if part.Divide(func(k int) int { return int(math.Ceil(min(someStages*someStages, part.Nodes[k].move.turn/mostTurn))) }); !part.Tighten() {
		return nil
	}
	return part
}

// Finer returns the tube with short stages at some times, or nil if it has no run.
func (t *Tube) Finer(times zonotope.Interval) *Tube {
	fine := t.clone()
	parts := func(k int) int {
		if fine.Times[k] >= times.Hi || fine.Times[k+1] <= times.Lo {
			return 1
		}
		return int(math.Ceil(closeStages * min(1, (fine.Times[k+1]-fine.Times[k])/(times.Hi-times.Lo))))
	}
	if fine.Divide(parts) && (!fine.Enclose() || !fine.settle(fine.sweep)) {
		return nil
	}
	return fine
}

// Learn cuts the states that never change to what a part of the tube has shown.
func (t *Tube) Learn(part *Tube) {
	for i, side := range part.Nodes[0].Box {
		for k := 0; t.Fixed[i].Bounded() && part.alive() >= 0 && k < len(t.Nodes); k++ {
			if both := t.Nodes[k].Box[i].Intersect(side); !both.Empty() {
				t.Nodes[k].Box[i], t.Nodes[k].During[i] = both, both
			}
		}
	}
	if swept := t.clone(); swept.sweep() {
		*t = *swept
	}
}
