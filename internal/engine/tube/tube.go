package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Tube holds every run through a log, as boxes at some nodes and over the stages between them.
type Tube struct {
	*System
	Log   *Log
	Nodes []Node
	// Times holds each node's.
	Times []float64
	// Before, if not nil, holds the runs from the earliest time of the first sample up to the first node.
	Before zonotope.Box

	// facts are in the order of their last nodes. Those of them that are supposed are not the log's.
	facts, supposed []fact
	// lives is the time that every run reaches, so that later nodes say nothing of earlier ones. None goes on after ends.
	lives, ends float64
	// cutLater says that a box after the first was cut by something that is no fact.
	cutLater bool
	// blame holds, by state, how much of the tube's width comes from its own at the first node.
	blame []float64
}

// Node is a moment, and the stage that leaves it.
type Node struct {
	// Box holds the runs that get there, and During those within the stage. In a stepped model they are one.
	Box, During zonotope.Box
	// Rates bounds the change of each state in a step.
	Rates, Inputs zonotope.Box
	Modes         uint64
	// Undefined is a part of an equation that may be so within the stage, or nil.
	Undefined *expr.Expr

	move move
}

// New lays out a log's tube, which is unbounded until it is swept.
func (s *System) New(l *Log) *Tube {
	t := &Tube{System: s, Log: l, lives: math.Inf(1), ends: math.Inf(1)}
	if s.Mortal {
		t.lives = t.reaches(l.End().Lo)
	}
	from, start, before := s.opening(l)
	t.Before = before
	t.lay(s.Times(l, from, l.End().Hi+l.Horizon))
	copy(t.Nodes[0].Box, start)
	t.gather()
	return t
}

// lay makes the nodes, of which nothing is known yet.
func (t *Tube) lay(times []float64) {
	t.Times, t.Nodes = times, make([]Node, len(times))
	for k := range t.Nodes {
		node, next := &t.Nodes[k], times[k]+1
		if t.Continuous() {
			next = times[min(k+1, len(times)-1)]
		}
		node.Box, node.During, node.Rates = t.Fixed, t.Fixed, t.Fixed
		if node.Inputs, node.Modes = t.Allowed(t.Log, times[k], next); next == times[k] {
			node.Modes = t.AllModes()
		}
	}
	t.own()
	for k := range t.Nodes {
		for i := range t.Nodes[k].Rates {
			t.Nodes[k].Rates[i] = zonotope.Everything()
		}
	}
}

// own gives the nodes boxes of their own.
func (t *Tube) own() {
	n := t.States
	cells := make(box, 3*n*len(t.Nodes))
	take := func(from box) box {
		taken := cells[:n:n]
		copy(taken, from)
		cells = cells[n:]
		return taken
	}
	for k := range t.Nodes {
		node := &t.Nodes[k]
		if node.Box, node.During, node.Rates = take(node.Box), take(node.During), take(node.Rates); !t.Continuous() || k == len(t.Nodes)-1 {
			node.During = node.Box
		}
	}
	t.Budget.Spend(10 * n * len(t.Nodes))
}

// Part returns a copy of the tube over some times.
func (t *Tube) Part(times zonotope.Interval) *Tube {
	first, last := Around(t.Times, times)
	part := *t
	if part.Times, part.Nodes = t.Times[first:last+1], slices.Clone(t.Nodes[first:last+1]); first > 0 {
		part.Before = nil
	}
	if t.Continuous() && last < len(t.Nodes)-1 {
		part.Nodes[last-first].Modes = t.AllModes()
	}
	part.own()
	part.gather()
	return &part
}

func (t *Tube) clone() *Tube { return t.Part(zonotope.Everything()) }

// Divide cuts each stage of a continuous model into some, and reports whether that changes anything.
func (t *Tube) Divide(parts func(stage int) int) bool {
	first := 0
	for first < len(t.Nodes)-1 && parts(first) <= 1 {
		first++
	}
	if !t.Continuous() || first == len(t.Nodes)-1 {
		return false
	}
	times, nodes := slices.Clone(t.Times[:first]), slices.Clone(t.Nodes[:first])
	for k := first; k < len(t.Nodes); k++ {
		times, nodes = append(times, t.Times[k]), append(nodes, t.Nodes[k])
		for part, count := 1, 0; k < len(t.Nodes)-1; part++ {
			if count == 0 {
				count = max(1, parts(k))
			}
			time, inner := t.Times[k]+(t.Times[k+1]-t.Times[k])*float64(part)/float64(count), t.Nodes[k]
			if part == count || time <= times[len(times)-1] || time >= t.Times[k+1] {
				break
			}
			inner.Box, inner.move, nodes[len(nodes)-1].move = inner.During, move{}, move{}
			times, nodes = append(times, time), append(nodes, inner)
		}
	}
	if len(nodes) <= len(t.Nodes) {
		return false
	}
	t.Times, t.Nodes = times, nodes
	t.own()
	t.gather()
	return true
}

// length returns a stage's, in steps, rounded outwards.
func (t *Tube) length(k int) interval {
	return expr.Subtract(zonotope.Point(t.Times[k+1]), zonotope.Point(t.Times[k]))
}

// alive returns the last node that every run reaches, or -1.
func (t *Tube) alive() int {
	after, exact := slices.BinarySearch(t.Times, t.lives)
	if exact {
		return after
	}
	return after - 1
}

// Bounded reports whether every box is finite.
func (t *Tube) Bounded() bool {
	return !slices.ContainsFunc(t.Nodes, func(node Node) bool { return !node.During.Bounded() })
}

// Solvable reports whether the tube is small enough to go to a solver.
func (t *Tube) Solvable() bool { return len(t.Nodes)*t.States <= solvedCells }

// Begins and Ends report whether it reaches to that end of its log.
func (t *Tube) Begins() bool { return t.Before != nil || t.Times[0] <= t.Log.when[0].Lo }

// Ends is explained with [Tube.Begins].
func (t *Tube) Ends() bool { return t.Spans(t.Log.End().Hi) }
