package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file bounds one stage by interval arithmetic.

const (
	// guesses is how often a box is widened in the hope that no run can leave it.
	guesses = 8
	// rowWork is the work of bounding one equation once.
	rowWork = 60
)

// row bounds a state's equation over a box, in the modes of a stage.
func (t *Tube) row(k, state int, x box) interval {
	values := zonotope.Nothing()
	for mode := range Each(t.Nodes[k].Modes) {
		inputs, _ := t.inputsIn(k, mode)
		values = values.Hull(t.Laws[mode].Rows[state].Over(x, inputs))
		t.Budget.Spend(rowWork)
	}
	return values
}

// rate bounds a state's change in a step.
func (t *Tube) rate(k, state int, x box) interval {
	switch {
	case t.Fixed[state].Bounded():
		return interval{}
	case t.Continuous():
		return expr.Times(t.Model.Step, t.row(k, state, x))
	}
	change := zonotope.Nothing()
	for mode := range Each(t.Nodes[k].Modes) {
		inputs, _ := t.inputsIn(k, mode)
		sum := t.Laws[mode].Rows[state].Enclose(x, inputs, t.slopes)
		for j, side := range slices.Concat(x, inputs) {
			slope := zonotope.Point(t.slopes[j])
			if j == state {
				slope = expr.Add(slope, zonotope.Point(-1))
			}
			sum = expr.Add(sum, expr.Multiply(slope, side))
		}
		change = change.Hull(sum)
		t.Budget.Spend(3 * rowWork)
	}
	return change
}

func (t *Tube) setRates(k int) {
	node := &t.Nodes[k]
	for i := range node.Rates {
		if both := node.Rates[i].Intersect(t.rate(k, i, node.During)); !both.Empty() {
			node.Rates[i] = both
		}
	}
}

// trap cuts a stage's box to one that no run can leave, from its start or, if direction is -1, back from its end.
//
// To get past the start's upper end, a state has to cross all that lies between, so only its rate there counts.
func (t *Tube) trap(k int, start box, direction float64) {
	node, time := &t.Nodes[k], direction*t.length(k).Hi
	guess, within, reached := t.scratch[0], t.scratch[1], t.scratch[2]
	copy(guess, start)
	for round := range guesses + t.States {
		copy(within, guess)
		if !meet(within, node.During) || !t.obey(t.Assumed, within) {
			return
		}
		trapped := true
		for i, side := range within {
			if reached[i] = start[i]; t.Fixed[i].Bounded() {
				continue
			}
			within[i] = interval{Lo: side.Clamp(start[i].Hi), Hi: side.Hi}
			reached[i].Hi = expr.Add(start[i], expr.Times(time, t.rate(k, i, within)).Hull(interval{})).Hi
			within[i] = interval{Lo: side.Lo, Hi: side.Clamp(start[i].Lo)}
			reached[i].Lo = expr.Add(start[i], expr.Times(time, t.rate(k, i, within)).Hull(interval{})).Lo
			within[i] = side
			trapped = trapped && (reached[i].Hi < guess[i].Hi || guess[i].Hi >= node.During[i].Hi) && (reached[i].Lo > guess[i].Lo || guess[i].Lo <= node.During[i].Lo)
		}
		if trapped {
			for i := range reached {
				if both := node.During[i].Intersect(reached[i]); !both.Empty() {
					node.During[i] = both
				}
			}
			return
		}
		for i, side := range reached {
			const more, least = 0.1, 1e-9
			room := least*side.Magnitude() + chain.Underflow
			wider := interval{Lo: side.Lo - more*(start[i].Lo-side.Lo) - room, Hi: side.Hi + more*(side.Hi-start[i].Hi) + room}
			if math.IsNaN(wider.Radius()) || round >= guesses && (side.Hi >= guess[i].Hi || side.Lo <= guess[i].Lo) {
				wider = zonotope.Everything()
			}
			guess[i] = guess[i].Hull(wider)
		}
	}
}

// bridge cuts a continuous stage's box to what its rates allow from its start, and if both is set, towards its end too.
func (t *Tube) bridge(k int, both bool) bool {
	node, length := &t.Nodes[k], t.length(k)
	for i, rate := range node.Rates {
		from, to, way := node.Box[i], t.Nodes[k+1].Box[i], expr.Multiply(interval{Hi: length.Hi}, rate)
		during := node.During[i].Intersect(expr.Add(from, way))
		if both {
			during = during.Intersect(expr.Subtract(to, way))
		}
		if up, down := way.Hi, -way.Lo; both && up > 0 && down > 0 && way.Bounded() && from.Bounded() && to.Bounded() {
			// The fastest way up meets the fastest way down.
			share, rounding := up/(up+down), 8*chain.Epsilon*(from.Magnitude()+to.Magnitude()+up+down)
			during = during.Intersect(chain.Outwards(from.Lo+(1-share)*(to.Lo-from.Lo-up), from.Hi+share*(to.Hi-from.Hi+down), rounding))
		}
		if node.During[i] = during; during.Empty() {
			return false
		}
	}
	return true
}

// undefined returns a part of a stage's equations that may be so over a box.
func (t *Tube) undefined(k int, x box) *expr.Expr {
	for mode := range Each(t.Nodes[k].Modes) {
		for _, row := range t.Laws[mode].Rows {
			if part := row.Undefined(x, t.Nodes[k].Inputs); part != nil {
				return part
			}
		}
	}
	return nil
}
