package tube

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// move is a stage as a linear map: the next state is in gain·(the state, then the drive) + rest.
type move struct {
	gain        []float64
	drive, rest box
	// turn is the stage's length against the time in which the states change.
	turn     float64
	dynamics *chain.Dynamics
}

// linearise returns slopes, a row for each state, and remainders that enclose a stage's equations in all its modes.
func (t *Tube) linearise(k int) (slopes []float64, rest box) {
	node, n, width := &t.Nodes[k], t.States, len(t.slopes)
	modes := make([]enclosure, 0, 4) // most fit on the stack
	for mode := range Each(node.Modes) {
		own := enclosure{slopes: make([]float64, n*width), rest: make(box, n)}
		own.inputs, _ = t.inputsIn(k, mode)
		for i, row := range t.Laws[mode].Rows {
			own.rest[i] = row.Enclose(node.During, own.inputs, own.slopes[i*width:][:width])
		}
		modes = append(modes, own)
	}
	if t.Budget.Spend(3 * rowWork * n * len(modes)); len(modes) == 1 {
		return modes[0].slopes, modes[0].rest
	}
	// Each slope is the one nearest to 0 that the modes allow. What a mode has beyond it then adds to the remainder without overshooting.
	slopes, rest = make([]float64, n*width), slices.Repeat(box{zonotope.Nothing()}, n)
	for at := range slopes {
		all := zonotope.Nothing()
		for _, own := range modes {
			all = all.Hull(zonotope.Point(own.slopes[at]))
		}
		slopes[at] = all.Clamp(0)
	}
	for _, own := range modes {
		sides := slices.Concat(node.During, own.inputs)
		for i, left := range own.rest {
			for j, side := range sides {
				left = expr.Add(left, expr.Multiply(expr.Subtract(zonotope.Point(own.slopes[i*width+j]), zonotope.Point(slopes[i*width+j])), side))
			}
			rest[i] = rest[i].Hull(left)
		}
	}
	return slopes, rest
}

// enclosure is a mode's equations over a stage's box and some inputs.
type enclosure struct {
	slopes       []float64
	rest, inputs box
}

// setMove encloses a stage over its box, and reports whether that is bounded.
//
// With x' = A x + B u + r over a time h, the next state is exactly
//
//	(I + hA + h²A²/2) x + h/2·B·late + h/2·(B + hAB)·early + h·r̄ + h²/2·A r̃ + h³/6·A² f
//
// where late, early, r̄, r̃ and f are weighted means of the inputs, the remainder and the rate, and so within their ranges.
func (t *Tube) setMove(k int) bool {
	node, n, width := &t.Nodes[k], t.States, len(t.slopes)
	if node.move = (move{}); !node.During.Bounded() || !node.Rates.Bounded() {
		return false
	}
	slopes, rest := t.linearise(k)
	if !rest.Bounded() {
		return false
	} else if !t.Continuous() {
		node.move = move{gain: slopes, drive: node.Inputs, rest: rest}
		return true
	}
	h, m := (t.Times[k+1]-t.Times[k])*t.Model.Step, width-n
	made := move{gain: make([]float64, n*(width+m)), drive: slices.Concat(node.Inputs, node.Inputs), rest: make(box, n)}
	// sizes holds the size of what each rate is summed from.
	sizes, square := t.sizes, t.square
	for i := range n {
		sizes[i] = rest[i].Magnitude() + node.Rates[i].Magnitude()/t.Model.Step
		for j, slope := range slopes[i*width:][:width] {
			if j < n {
				sizes[i] += math.Abs(slope) * (node.During[j].Magnitude() + h*node.Rates[j].Magnitude()/t.Model.Step)
			} else {
				sizes[i] += math.Abs(slope) * node.Inputs[j-n].Magnitude()
			}
		}
	}
	for i := range n {
		row, gain := slopes[i*width:][:width], made.gain[i*(width+m):][:width+m]
		mid, radius, size := h*rest[i].Mid(), h*rest[i].Radius(), node.Box[i].Magnitude()+h*sizes[i]
		clear(square)
		for j, a := range row[:n] {
			if a != 0 {
				floats.AddScaled(square, a, slopes[j*width:][:width])
				mid, radius, size = mid+h*h/2*a*rest[j].Mid(), radius+h*h/2*math.Abs(a)*rest[j].Radius(), size+h*h*math.Abs(a)*sizes[j]
			}
		}
		for j, rate := range node.Rates {
			third := h * h * h / 6 * square[j] / t.Model.Step
			gain[j], mid, radius = h*row[j]+h*h/2*square[j], mid+third*rate.Mid(), radius+math.Abs(third)*rate.Radius()
		}
		for j := range m {
			gain[n+j], gain[width+j] = h/2*row[n+j], h/2*(row[n+j]+h*square[n+j])
		}
		gain[i]++
		made.rest[i] = chain.Outwards(mid-radius, mid+radius, float64(4*width+32)*chain.Epsilon*size)
		made.turn = max(made.turn, h*math.Sqrt(math.Abs(square[i])))
	}
	if t.Budget.Spend(n * n * (width + 8)); made.rest.Bounded() {
		node.move = made
	}
	return node.move.gain != nil
}

// asDynamics returns the move for a chain.
func (m *move) asDynamics() *chain.Dynamics {
	if m.dynamics != nil {
		return m.dynamics
	}
	n, width := len(m.rest), len(m.rest)+len(m.drive)
	equations := make([]chain.Equation, n)
	for i := range equations {
		e := &equations[i]
		for j, gain := range m.gain[i*width:][:width] {
			if gain != 0 && j < n {
				e.States = append(e.States, chain.Term{Index: j, Mid: gain})
			} else if gain != 0 {
				e.Inputs = append(e.Inputs, chain.Term{Index: j - n, Mid: gain})
			}
		}
		e.Constant = chain.NewTerm(0, m.rest[i])
	}
	m.dynamics = chain.NewDynamics(equations, len(m.drive))
	return m.dynamics
}
