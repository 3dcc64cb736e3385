package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Claim says that some run does something, such as to break a rule.
type Claim interface {
	// Narrow cuts a tube to the runs that do it. It returns what is left of the claim, or nil if there are none.
	Narrow(t *Tube) Claim
	// Parts returns narrower claims, the likeliest first, of which one holds if it does. It may return none.
	Parts(t *Tube) []Claim
	// Demands returns what the likeliest such run meets.
	Demands(t *Tube) []Demand
}

// Demand asks that at one of some times no value is positive, and, unless Modes is 0, that the run is in one of those.
type Demand struct {
	Values []*expr.Expr
	Modes  uint64
	When   zonotope.Interval
	// At is the likeliest of those times. OnLine says that it may lie between the steps of an euler model.
	At     float64
	OnLine bool
}

// Suppose takes some demands as facts, in place of any before, and reports whether any run is left.
func (t *Tube) Suppose(demands []Demand) bool {
	log := t.Log
	for _, d := range demands {
		if log != nil && log.Opens {
			log = log.Timed(0, interval{Lo: math.Inf(-1), Hi: d.When.Hi})
		}
		if log != nil && log.Closes {
			log = log.Timed(len(log.when)-1, interval{Lo: t.lessHorizon(d.When.Lo), Hi: math.Inf(1)})
		}
		if t.lives = max(t.lives, t.reaches(d.When.Lo)); d.When.Lo > t.ends {
			return false
		}
	}
	if t.supposed = nil; !t.adopt(log) {
		return false
	}
	for _, d := range demands {
		if !t.Spans(d.When.Hi) || d.When.Lo < t.Times[0] && (t.Before == nil || !t.Log.Opens) {
			continue
		} else if k, _ := Around(t.Times, d.When); d.Modes != 0 && !t.Continuous() && d.When == zonotope.Point(t.Times[k]) {
			t.Nodes[k].Modes &= d.Modes
		}
		x := t.Over(d.When)
		for _, value := range d.Values {
			weights, rest := t.line(value, x)
			allowed := interval{Lo: math.Inf(-1), Hi: -rest.Lo}
			if weights == nil && rest.Lo > 0 || !chain.Cut(x, weights, allowed) {
				return false
			} else if weights != nil {
				t.supposed = append(t.supposed, fact{weights: weights, allowed: allowed, when: d.When})
			}
		}
	}
	t.gather()
	return true
}

// lessHorizon returns the earliest end of a log whose horizon takes in a time.
func (t *Tube) lessHorizon(time float64) float64 {
	if t.Log.Horizon == 0 || t.Model.Time == models.Discrete {
		return time - t.Log.Horizon
	}
	return expr.Subtract(zonotope.Point(time), zonotope.Point(t.Log.Horizon)).Lo
}

// AnyRun is the claim that some run fits the log. It is likeliest to fail at a time.
type AnyRun struct{ Near float64 }

// Narrow is part of [Claim].
func (c AnyRun) Narrow(*Tube) Claim { return c }

// Parts is part of [Claim].
func (AnyRun) Parts(*Tube) []Claim { return nil }

// Demands is part of [Claim].
func (c AnyRun) Demands(*Tube) []Demand { return nil }

// Entry is the claim that some run is within a region at one of some times, or at an edge of the log.
type Entry struct {
	Faces []models.Face
	When  zonotope.Interval
	Edge  Edge
}

func (c Entry) slots(t *Tube) []Slot {
	if c.Edge != NoEdge {
		return t.AtEdge(c.Edge)
	} else if t.Continuous() && c.When.Radius() > 0 {
		return t.Slots(c.When.Lo, c.When.Hi)
	}
	return t.Slots(math.Nextafter(c.When.Lo, math.Inf(-1)), c.When.Hi)
}

// Narrow is part of [Claim].
func (c Entry) Narrow(t *Tube) Claim {
	if _, _, c.When = Doubt(c.slots(t), c.Faces); c.When.Empty() || t.Solvable() && !t.Suppose(c.Demands(t)) {
		return nil
	} else if !t.Solvable() && !t.hindsight() && c.When.Hi < t.Times[len(t.Times)-1] {
		*t = *t.Part(interval{Lo: math.Inf(-1), Hi: c.When.Hi})
	}
	return c
}

// Parts is part of [Claim].
func (c Entry) Parts(t *Tube) []Claim {
	slots := c.slots(t)
	if len(slots) < 2 || !t.Solvable() {
		return nil
	}
	early, late, half := c, c, len(slots)/2
	early.When.Hi, late.When.Lo = slots[half-1].Hi, slots[half].Lo
	if early.When == c.When || late.When == c.When { // the other takes no time
		return nil
	}
	parts := []Claim{early, late}
	if _, worst, _ := Doubt(slots, c.Faces); worst > early.When.Hi {
		slices.Reverse(parts)
	}
	return parts
}

// Demands is part of [Claim].
func (c Entry) Demands(t *Tube) []Demand {
	d := Demand{When: c.When, OnLine: c.Edge != NoEdge}
	_, d.At, _ = Doubt(c.slots(t), c.Faces)
	for _, face := range c.Faces {
		d.Values = append(d.Values, t.Value(face))
	}
	return []Demand{d}
}
