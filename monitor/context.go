package monitor

import (
	"cmp"
	"slices"

	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// What is carried from sample to sample is a box, which forgets how states go
// together. Where samples leave states out that loses much, so this file builds
// gaps that span several samples.

const (
	// leastContext is the fewest samples taken on each side of a gap.
	leastContext = 3
	// readingsPerState and mostReadings bound the readings on the way through a wide gap.
	readingsPerState, mostReadings = 24, 72
	// widestContext bounds a wide gap's steps.
	widestContext = 50_000
)

// between returns the gap from one record to a later one. Its sets belong to the window.
func (w *window) between(from, to int) reach.Gap {
	a, b := w.at(from), w.at(to)
	gap := reach.Gap{
		Start: a.known, End: b.State, MinSteps: max(0, b.First-a.Last), MaxSteps: b.Last - a.First,
		FirstInputs: a.firstInputs, Inputs: a.inputs,
	}
	for i := from + 1; i < to; i++ {
		gap.Inputs = w.hull(gap.Inputs, w.at(i).firstInputs, w.at(i).inputs)
		if w.at(i).First <= a.Last {
			gap.FirstInputs = w.hull(gap.FirstInputs, gap.Inputs)
		}
	}
	return gap
}

// hull joins boxes of inputs, of which nil is the whole range.
func (w *window) hull(boxes ...zonotope.Box) zonotope.Box {
	var joined zonotope.Box
	for _, box := range boxes {
		if box == nil {
			box = w.model.InputRanges()
		}
		if joined == nil {
			joined = slices.Clone(box)
		}
		for k, side := range box {
			joined[k] = joined[k].Hull(side)
		}
	}
	return joined
}

// outwards walks from a record towards a limit, until it has seen each state
// that is measured anywhere in that direction.
func (w *window) outwards(from, limit, direction int) int {
	seen, chosen := make([]bool, len(w.model.States)), from
	for i := from; i != limit+direction && max(w.at(i).Last-w.at(from).First, w.at(from).Last-w.at(i).First) <= widestContext/2; i += direction {
		if (i-from)*direction <= leastContext {
			chosen = i
		}
		for state, side := range w.at(i).State.Box {
			if side.Bounded() && !seen[state] {
				seen[state], chosen = true, i
			}
		}
		if (i-from)*direction >= leastContext && !slices.Contains(seen, false) {
			break
		}
	}
	return chosen
}

// wideGap is a gap with the samples around it.
type wideGap struct {
	reach.Gap
	place
	// watched spans the steps of the narrow gap.
	watched reach.Span
	// faithful says that its runs also pass through the narrow gap's samples, with their inputs.
	faithful bool
}

// around returns the gap from record i to the next with its neighbours, none before oldest.
func (w *window) around(i, oldest int) *wideGap {
	from := w.outwards(i, max(oldest, i-reachOut), -1)
	to := w.outwards(i+1, min(w.count-1, i+reachOut), 1)
	if from == i && to == i+1 {
		return nil
	}
	wide := &wideGap{Gap: cloneGap(w.between(from, to)), place: placeOf(w.at(from), w.at(to))}
	wide.watched = reach.Span{First: w.at(i).First - w.at(from).Last, Last: w.at(i+1).Last - w.at(from).First}
	exact := func(k int) bool { return w.at(k).First == w.at(k).Last }
	if !exact(from) || !exact(to) {
		return wide
	}
	perState := max(2, min(readingsPerState, mostReadings/len(w.model.States)))
	for state := range w.model.States {
		var measured []int
		for k := from + 1; k < to; k++ {
			if exact(k) && w.at(k).State.Box[state].Bounded() {
				measured = append(measured, k)
			}
		}
		stride := (len(measured) + perState - 1) / perState
		for j, k := range measured {
			if j%stride == 0 || k == i || k == i+1 {
				wide.Via = append(wide.Via, reach.Reading{Step: w.at(k).First - w.at(from).First, Channel: state, Range: w.at(k).State.Box[state]})
			}
		}
	}
	slices.SortStableFunc(wide.Via, func(a, b reach.Reading) int { return cmp.Compare(a.Step, b.Step) })
	wide.faithful = exact(i) && exact(i+1) && w.at(to).inputs == nil && w.at(i).State.Shape == nil && w.at(i+1).State.Shape == nil
	return wide
}

// blindSince reports whether some state has no reading in the records after from, up to to.
func (w *window) blindSince(from, to int) bool {
	for state := range w.model.States {
		k := to
		for k > from && !w.at(k).State.Box[state].Bounded() {
			k--
		}
		if k == from {
			return true
		}
	}
	return false
}

func cloneGap(gap reach.Gap) reach.Gap {
	gap.Start, gap.End = gap.Start.Clone(), gap.End.Clone()
	return gap
}
