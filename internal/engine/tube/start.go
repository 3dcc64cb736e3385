package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/zonotope"
)

// opening returns the time of a log's first node, and the states there. If the first sample's time is
// uncertain that is after all its times, and before holds the runs from the sample on, whenever it was.
func (s *System) opening(l *Log) (from float64, start, before box) {
	when, start := l.when[0], l.Start
	steps := when
	if !s.Continuous() {
		steps = interval{Lo: math.Floor(when.Lo), Hi: math.Ceil(when.Hi)}
	}
	if steps.Radius() == 0 {
		return when.Lo, start, nil
	}
	t := &Tube{System: s, Log: s.NewLog([]logs.Sample{{}}, start, 0), ends: math.Inf(1)}
	if t.lay(s.Times(t.Log, 0, steps.Hi-steps.Lo)); !s.Continuous() && !s.OnSteps(&l.Samples[0]) {
		if start = t.stepBefore(start); when.Hi < steps.Lo+1 { // every run has that step
			return steps.Lo, start, nil
		}
	}
	copy(t.Nodes[0].Box, start)
	before = slices.Clone(start)
	t.Divide(func(int) int { return someStages })
	for k, alive := 0, t.forwards(); alive && k < len(t.Nodes); k++ {
		before.Join(t.Nodes[k].During)
	}
	return steps.Hi, before, before
}

// stepBefore bounds the states from which the line to the next step passes through a box.
//
// Such a line could come from far away. So it goes through shells around the box, from the outermost in, for as long as no line from one gets there.
func (t *Tube) stepBefore(through box) box {
	// A shell is thin enough for a line from it to be told from one that crosses it. No state is taken to lie beyond the outermost.
	const thickness, outermost = 1.125, 1e100
	back := func(x box) box {
		before := make(box, len(x))
		for i := range x {
			before[i] = expr.Subtract(through[i], t.rate(0, i, x).Hull(interval{}))
		}
		return before
	}
	near := through
	for range settleRounds {
		near = back(near)
	}
	scaled := func(size float64) box {
		x := slices.Clone(through)
		for i := range x {
			if !t.Fixed[i].Bounded() {
				x[i] = expr.Add(zonotope.Point(near[i].Mid()), expr.Around(size*(near[i].Radius()+chain.Tolerance*near[i].Magnitude()+math.SmallestNonzeroFloat32)))
			}
		}
		return x
	}
	if !near.Bounded() || !t.missesFrom(scaled(outermost/thickness), scaled(outermost), through) {
		return slices.Clone(t.Fixed)
	}
	size := outermost / thickness
	for size > 1 && t.missesFrom(scaled(size/thickness), scaled(size), through) {
		size /= thickness
	}
	x := scaled(size)
	for range 4 * settleRounds {
		if before := back(x); meet(before, x) {
			x = before
		}
	}
	return x
}

// missesFrom reports whether each step from between two boxes keeps some state off a third.
func (t *Tube) missesFrom(inner, outer, through box) bool {
	for i, side := range outer {
		for _, slab := range []interval{{Lo: side.Lo, Hi: inner[i].Lo}, {Lo: inner[i].Hi, Hi: side.Hi}} {
			if outer[i] = slab; !t.Fixed[i].Bounded() && !(slab.Hull(t.row(0, i, outer)).Distance(through[i]) > 0) {
				return false
			}
		}
		outer[i] = side
	}
	return true
}

// narrowBefore cuts the box before the first node to the states that can get there in time.
func (t *Tube) narrowBefore() {
	begins := t.Log.when[0].Lo
	if !t.Continuous() {
		begins = math.Floor(begins)
	}
	early := &Tube{System: t.System, Nodes: []Node{{Inputs: t.Model.InputRanges(), Modes: t.AllModes()}}}
	time := expr.Subtract(zonotope.Point(t.Times[0]), zonotope.Point(begins)).Hull(interval{})
	narrow := slices.Clone(t.Before)
	for i, side := range t.Nodes[0].Box {
		narrow[i] = expr.Subtract(side, expr.Multiply(time, early.rate(0, i, t.Before)))
	}
	if meet(narrow, t.Before) {
		t.Before = narrow
	}
}
