// Package tube bounds the runs of a nonlinear model. Over the box that a stage stays in, the equations are an affine
// function and a remainder, which makes it a stage of a chain (Althoff, Stursberg and Buss, CDC 2008). The chain's
// certificate tightens the boxes, tighter boxes give smaller remainders, and so on. What doubt is left is split.
package tube

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

type (
	interval = zonotope.Interval
	box      = zonotope.Box
)

// System is a compiled model. After the model's own states come the offsets of its biased sensors.
type System struct {
	Model  *models.Model
	Budget *chain.Budget
	States int
	// Laws has one for each mode, or the model's own.
	Laws     []Law
	Channels []*expr.Expr
	Assumed  []Limit
	// Offset holds, by state, the one that is its sensor's bias, or 0.
	Offset []int
	// Fixed is unbounded but for the states that never change.
	Fixed zonotope.Box
	// Mortal says that a run may be unable to go on.
	Mortal bool

	// sensors holds, by state, the states that its readings are the sum of.
	sensors               [][]chain.Weight
	curved                []bool
	slopes, sizes, square []float64
	scratch               [3]box
}

// Law is how the system behaves in a mode.
type Law struct {
	Rows   []*expr.Expr
	Inputs zonotope.Box
	While  []Limit
	// Guards has an entry for each mode that it may go to.
	Guards map[int][]Limit
	// Stay bounds how many steps one lasts, unless the log cuts it short.
	Stay zonotope.Interval

	// next holds the modes that it can be followed by, itself too, and later those after any number of switches.
	next, later uint64
}

// Limit keeps an expression of the states in a range.
type Limit struct {
	*expr.Expr
	Range zonotope.Interval
	Name  string
	// state is the only one that it is about, which must then lie in allowed, or else -1.
	state   int
	allowed interval
}

// Compile returns a model's system. Its work is charged to a budget.
func Compile(model *models.Model, budget *chain.Budget) *System {
	s := &System{Model: model, Budget: budget, Assumed: limits(model.Assumptions), Offset: make([]int, len(model.States))}
	for i, state := range model.States {
		if s.Fixed = append(s.Fixed, zonotope.Everything()); state.Constant {
			s.Fixed[i] = state.Prior
		}
	}
	for i, state := range model.States {
		if s.sensors = append(s.sensors, []chain.Weight{{Index: i, Value: 1}}); state.Bias > 0 {
			s.sensors[i] = append(s.sensors[i], chain.Weight{Index: len(s.Fixed), Value: 1})
			s.Offset[i], s.Fixed = len(s.Fixed), append(s.Fixed, expr.Around(math.Nextafter(state.Bias, math.Inf(1))))
		}
	}
	s.States, s.Mortal = len(s.Fixed), s.Assumed != nil
	s.curved, s.slopes = make([]bool, s.States), make([]float64, s.States+len(model.Inputs))
	s.sizes, s.square = make([]float64, s.States), make([]float64, len(s.slopes))
	for i := range s.scratch {
		s.scratch[i] = make(box, s.States)
	}
	for i := range model.Channels {
		if s.Channels = append(s.Channels, model.Channels[i].Whole()); i < len(model.States) {
			s.Channels[i] = expr.State(i)
		}
		s.Channels[i].MarkCurved(s.curved)
	}
	modes := model.Modes
	if modes == nil {
		modes = []models.Mode{{Rows: model.Rows, Inputs: model.InputRanges()}}
	}
	for i := range modes {
		s.addLaw(&modes[i])
	}
	s.chartModes()
	return s
}

func (s *System) addLaw(mode *models.Mode) {
	law := Law{Inputs: mode.Inputs, While: limits(mode.While), Guards: map[int][]Limit{}}
	for i := range s.States {
		var row *expr.Expr
		switch {
		case !s.Fixed[i].Bounded():
			row = mode.Rows[i].Whole()
		case s.Continuous():
			row = expr.Number(interval{})
		default:
			row = expr.State(i)
		}
		row.MarkCurved(s.curved)
		law.Rows = append(law.Rows, row)
	}
	for _, to := range mode.Switches {
		law.Guards[to.To] = limits(to.Guard)
	}
	law.Stay = interval{Lo: mode.Shortest / s.Model.Step, Hi: cmp.Or(mode.Longest, math.Inf(1)) / s.Model.Step}
	if !s.Continuous() { // rounding to steps allows more runs
		const blur = 1e-8
		law.Stay = interval{Lo: math.Floor(law.Stay.Lo + blur), Hi: math.Ceil(law.Stay.Hi - blur)}
	}
	s.Laws, s.Mortal = append(s.Laws, law), s.Mortal || law.While != nil || mode.Longest > 0
}

func limits(constraints []models.Constraint) (compiled []Limit) {
	for i := range constraints {
		c := &constraints[i]
		limit := Limit{Expr: c.Whole(), Range: c.Range, Name: c.Name, state: -1}
		first := slices.IndexFunc(c.Weights, func(w float64) bool { return w != 0 })
		if c.Curved == nil && !slices.ContainsFunc(c.Weights[first+1:], func(w float64) bool { return w != 0 }) {
			// So `level >= 0` cuts at zero itself, where a root is still defined.
			limit.state = first
			limit.allowed = expr.Multiply(expr.Subtract(c.Range, blurred(c.Offset)), blurred(1/c.Weights[first]))
			if c.Error(make(box, len(c.Weights))) > 2*chain.Noise*math.Abs(c.Offset) { // large numbers cancelled in it
				limit.state = -1
			}
		}
		compiled = append(compiled, limit)
	}
	return compiled
}

func blurred(x float64) interval {
	return expr.Add(zonotope.Point(x), expr.Around(4*chain.Noise*math.Abs(x)))
}

// Continuous reports whether the model is.
func (s *System) Continuous() bool { return s.Model.Time == models.Continuous }

// AllModes is their set. A model without modes has one.
func (s *System) AllModes() uint64 { return math.MaxUint64 >> (64 - len(s.Laws)) }

// Each yields the modes of a set.
func Each(modes uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for left := modes; left != 0 && yield(bits.TrailingZeros64(left)); {
			left &= left - 1
		}
	}
}

// line returns weights on the states and a remainder that enclose an expression over a box.
func (s *System) line(e *expr.Expr, over box) (weights []chain.Weight, rest interval) {
	rest = e.Enclose(over, nil, s.slopes)
	for i, slope := range s.slopes[:s.States] {
		if slope != 0 {
			weights = append(weights, chain.Weight{Index: i, Value: slope})
		}
	}
	return weights, rest
}

func weighted(weights []chain.Weight, x box) (sum interval) {
	for _, w := range weights {
		sum = expr.Add(sum, expr.Times(w.Value, x[w.Index]))
	}
	return sum
}

// obey cuts a box to some limits, and reports whether anything is left.
func (s *System) obey(limits []Limit, x box) bool {
	for i := range limits {
		if l := &limits[i]; l.state >= 0 {
			if x[l.state] = x[l.state].Intersect(l.allowed); x[l.state].Empty() {
				return false
			}
		} else if weights, rest := s.line(l.Expr, x); l.Over(x, nil).Distance(l.Range) > 0 || !chain.Cut(x, weights, expr.Subtract(l.Range, rest)) {
			return false
		}
	}
	return true
}

// Broken returns the name of an assumption that no state of a box keeps, or "".
func (s *System) Broken(x zonotope.Box) string {
	for i := range s.Assumed {
		if !s.obey(s.Assumed[i:i+1], slices.Clone(x)) {
			return s.Assumed[i].Name
		}
	}
	return ""
}

// Chart bounds the model's channels over a box of states.
func (s *System) Chart(x zonotope.Box) zonotope.Box {
	own := len(s.Model.States)
	channels := append(make(box, 0, len(s.Channels)), x[:own]...)
	for _, channel := range s.Channels[own:] {
		weights, rest := s.line(channel, x)
		channels = append(channels, channel.Over(x, nil).Intersect(expr.Add(weighted(weights, x), rest)))
	}
	return channels
}

// Value returns a face's, which is not positive where its comparison fails.
func (s *System) Value(f models.Face) *expr.Expr {
	return expr.Sum(expr.Scaled(blurred(f.Scale), s.Channels[f.Channel]), expr.Number(blurred(f.Offset)))
}

// meet cuts a box to another, and reports whether anything is left.
func meet(x, other box) bool {
	for i := range x {
		if x[i] = x[i].Intersect(other[i]); x[i].Empty() {
			return false
		}
	}
	return true
}
