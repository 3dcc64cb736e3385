package tube

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file narrows what a log leaves open: when each sample was taken, and which readings are outliers.

// Over bounds the states at any of some times within the tube's, or before them.
func (t *Tube) Over(when zonotope.Interval) zonotope.Box {
	first, last := Around(t.Times, when)
	x := slices.Clone(t.Nodes[last].Box)
	if t.Model.Time == models.Euler && last == first+1 && when.Lo >= t.Times[first] { // on one line, seen from both its ends
		for i, rate := range t.Nodes[first].Rates {
			from := expr.Add(t.Nodes[first].Box[i], expr.Multiply(expr.Subtract(when, zonotope.Point(t.Times[first])), rate))
			if x[i] = x[i].Hull(t.Nodes[first].Box[i]); !x[i].Intersect(from).Empty() {
				x[i] = x[i].Intersect(from)
			}
		}
		return x
	}
	for k := first; k < last; k++ {
		x.Join(t.Nodes[k].During)
	}
	if t.Before != nil && when.Lo < t.Times[0] {
		x.Join(t.Before)
	}
	return x
}

// At bounds the states at one of the log's samples.
func (t *Tube) At(sample int) zonotope.Box {
	x := t.Over(t.Log.when[sample])
	narrow := slices.Clone(x)
	for state, side := range t.Log.Samples[sample].State.Box {
		if offset := t.Offset[state]; offset > 0 {
			side = expr.Subtract(side, x[offset])
		}
		if !t.Doubted(state) || t.Log.right[reading{sample, state}] {
			narrow[state] = narrow[state].Intersect(side)
		}
	}
	if sample == 0 && !meet(narrow, t.Log.Start) || slices.ContainsFunc(narrow, interval.Empty) {
		return x
	}
	return narrow
}

// pieces cuts some times of a sample at the nodes: into steps if it is on one, and else into the stages' parts.
func (t *Tube) pieces(sample int, when interval) (pieces []interval) {
	first, last := Around(t.Times, when)
	for k := first; k <= last; k++ {
		if t.OnSteps(&t.Log.Samples[sample]) || first == last {
			pieces = append(pieces, zonotope.Point(t.Times[k]))
		} else if k < last {
			pieces = append(pieces, when.Intersect(interval{Lo: t.Times[k], Hi: t.Times[k+1]}))
		}
	}
	return pieces
}

// meets reports whether a run may pass a sample's sure readings at one of some times.
func (t *Tube) meets(sample int, when interval) bool {
	x, meets := t.Over(when), true
	t.readings(sample, func(f fact, _ int, sure bool) {
		meets = meets && (!sure || !weighted(f.weights, x).Intersect(f.allowed).Empty())
	})
	return meets
}

// pin rules out the times at which no run passes a sample, takes a reading that none passes for an outlier, and reports whether any run is left.
func (t *Tube) pin() bool {
	log := t.Log
	for sample, last := t.samples(); sample <= last && log != nil; sample++ {
		when := t.Log.when[sample]
		if when.Radius() > 0 {
			left := zonotope.Nothing()
			for _, piece := range t.pieces(sample, when) {
				if t.meets(sample, piece) {
					left = left.Hull(piece)
				}
			}
			log = log.Timed(sample, left)
		}
		t.readings(sample, func(f fact, state int, sure bool) {
			switch {
			case sure || log == nil || log.Wrong(sample, state) || !weighted(f.weights, t.Over(when)).Intersect(f.allowed).Empty():
				return
			case log.right[reading{sample, state}]:
				log = nil
			default:
				log = t.judged(log, reading{sample, state}, false)
			}
		})
	}
	return t.adopt(log)
}

// adopt takes a narrower log, which may be nil, and reports whether any run is left.
func (t *Tube) adopt(log *Log) bool {
	if log == nil || log == t.Log {
		return log != nil
	}
	old := t.Log
	t.Log = log
	if t.lives = max(t.lives, t.reaches(log.End().Lo)); t.Before != nil && log.when[0] != old.when[0] && !t.beginAgain() {
		return false
	}
	for k := 0; t.Model.Time == models.Discrete && log.Gives() && k < len(t.Nodes); k++ {
		node := &t.Nodes[k]
		inputs, modes := t.Allowed(log, t.Times[k], t.Times[k]+1)
		if meet(inputs, node.Inputs) {
			node.Inputs = inputs
		}
		node.Modes &= modes
	}
	t.gather()
	return t.lives <= t.ends
}

// reaches returns the time of the last node that a run needs to be there at a time.
func (t *Tube) reaches(time float64) float64 {
	if t.Continuous() {
		return time
	}
	return math.Ceil(time)
}

// beginAgain starts the tube at the first sample's new times, which may be before its first node.
func (t *Tube) beginAgain() bool {
	from, start, before := t.opening(t.Log)
	if from < t.Times[0] {
		head := &Tube{System: t.System, Log: t.Log}
		head.lay(t.System.Times(t.Log, from, t.Times[0]))
		head.Divide(func(int) int { return someStages })
		count := len(head.Nodes) - 1
		for k := range count {
			copy(head.Nodes[k].Box, t.Before)
			copy(head.Nodes[k].During, t.Before)
		}
		t.Times, t.Nodes = slices.Concat(head.Times[:count], t.Times), slices.Concat(head.Nodes[:count], t.Nodes)
	}
	if before != nil && !meet(before, t.Before) {
		return false
	}
	t.Before = before
	return meet(t.Nodes[0].Box, start)
}
