package timeline

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/facts"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Window is the runs through the gaps From to To, under some further conditions.
type Window struct {
	From, To int
	// Timings starts with that of the entry before From, or if From begins, with a free one.
	Timings []facts.Timing
	// Cuts and ModeCuts need exact lengths.
	Cuts     []Cut
	ModeCuts []ModeCut
	// Trusted is nil, or holds for each entry the set of doubted sensors whose reading is true. Believes says that the others can all be outliers.
	Trusted  []uint64
	Believes bool
	// Starts and Ends say that the runs keep to the timeline's own run there, and so are part of runs through the whole log.
	Starts, Ends bool
	// Blind leaves out the sample that ends the last gap.
	Blind bool
	// Loose leaves out all the readings, and the state that Ends keeps to, and widens the boxes. It is for estimates only.
	Loose bool
	// Solved asks for true solutions of a continuous model, in place of a chain that holds them all. Signs may give the signs of its states.
	Solved bool
	Signs  *chain.Run
}

// Cut bounds a state or an input at a node of a window's chain.
type Cut struct {
	Node, Index int
	Input       bool
	Range       zonotope.Interval
}

// Window returns the runs through some gaps, in the storage of an earlier window's timings.
func (l *Timeline) Window(from, to int, storage []facts.Timing) Window {
	w := Window{From: from, To: to, Timings: append(storage[:0], facts.Timing{})}
	for i := from; i <= to; i++ {
		w.Timings = append(w.Timings, l.At(i).Timing)
	}
	if first := l.At(from); first.Begins || from == l.Oldest {
		at := facts.Difference(first.Timing.At, first.Timing.Length)
		w.Timings[0] = facts.Timing{At: at, When: zonotope.Interval{Lo: at.Lo - 1, Hi: at.Hi}, Lagged: true}
	} else {
		w.Timings[0] = l.At(from - 1).Timing
	}
	return w
}

// Of returns an entry's timing.
func (w *Window) Of(entry int) *facts.Timing { return &w.Timings[entry-w.From+1] }

// With returns a window in which an entry has another timing.
func (w Window) With(entry int, timing facts.Timing) Window {
	w.Timings = slices.Clone(w.Timings)
	*w.Of(entry) = timing
	return w
}

// WithLength returns a window in which a gap has some whole number of stages. Without a sample to end it, it may be cut short.
func (l *Timeline) WithLength(w Window, gap, stages int) Window {
	e, timing := l.At(gap), *w.Of(gap)
	length, open := zonotope.Point(float64(stages)*e.Stage.Length), e.Open || w.Blind && gap == w.To
	switch {
	case open:
		timing.At, timing.When, timing.Lagged = zonotope.Everything(), zonotope.Everything(), false
	case timing.Length.Lo == timing.Length.Hi && e.stagesTo(timing.Length.Lo) == stages:
		return w
	case timing.Fine: // the last stage may be any part of one
		fewer := math.Floor((length.Lo - e.Stage.Length) * (1 + blur)) // the ticks of one stage less, which may be a whole number
		length = timing.Length.Intersect(zonotope.Interval{Lo: fewer + max(1, math.Ceil(10*blur*length.Lo)), Hi: length.Hi})
	}
	timing.Length = length
	return w.With(gap, timing)
}

// Exact reports whether every timing is.
func (w *Window) Exact() bool {
	for i := 1; i < len(w.Timings); i++ {
		if !w.Timings[i].Exact() {
			return false
		}
	}
	return true
}

// LengthsExact reports whether every gap has one length, so that each node is a known time from the first.
func (w *Window) LengthsExact() bool {
	return !slices.ContainsFunc(w.Timings[1:], func(t facts.Timing) bool { return t.Length.Lo < t.Length.Hi })
}

// certain reports whether the timings are all of one time, and agree.
func (w *Window) certain() bool {
	for i := 1; i < len(w.Timings); i++ {
		t, before := &w.Timings[i], w.Timings[i-1].At
		if t.Lagged || t.At.Lo != t.At.Hi || before.Lo != before.Hi || t.Length != zonotope.Point(t.At.Lo-before.Lo) {
			return false
		}
	}
	return true
}

// Drifts reports whether some reading may be at any instant of a span.
func (w *Window) Drifts() bool {
	return slices.ContainsFunc(w.Timings[1:], func(t facts.Timing) bool { return (t.Fine || t.Lagged && !t.Whole) && t.When.Lo < t.When.Hi })
}

// OnGrid returns a window in which each reading that can be at a whole step is, and whether that is any.
func (w Window) OnGrid() (grid Window, changed bool) {
	w.Timings = slices.Clone(w.Timings)
	for i := range w.Timings[1:] {
		if t := &w.Timings[i+1]; t.Lagged && t.When.Lo < t.When.Hi && math.Ceil(t.When.Lo) <= t.When.Hi {
			t.Whole, changed = true, true
		}
	}
	return w, changed
}

// Parts reports whether the timeline's run can be cut at the node before a gap: no later reading lies before that node.
func (l *Timeline) Parts(gap, end int) bool {
	for i := gap; i < end; i++ {
		e := l.At(i)
		timing := e.Timing
		if e.Run.Found {
			timing = e.Run.Timing
		}
		if timing.Length.Lo > 0 || !e.Run.Found && timing.Length.Hi > 0 {
			break
		} else if timing.Lagged {
			return false
		}
	}
	return true
}

// JoinAtStart makes a window start on the timeline's run, if anything comes before it.
func (l *Timeline) JoinAtStart(w *Window) {
	if l.At(w.From).Begins || w.From == l.Oldest || !l.At(w.From-1).Run.Found {
		return
	}
	w.Starts, w.Timings[0] = true, l.At(w.From-1).Run.Timing
	if first := w.Of(w.From); first.Lagged && first.Length.Hi > 0 { // the stage that holds its reading must be in the window
		first.Length.Lo = max(1, first.Length.Lo)
	}
}

// JoinAtEnd makes a window end on the timeline's run, which goes on to the entry before end.
func (l *Timeline) JoinAtEnd(w *Window, end int) {
	last := l.At(w.To)
	if w.To+1 >= end || !last.Run.Found || !l.At(w.To+1).Run.Found {
		return
	}
	times := last.Run.Timing.At
	for i, since := w.To+1, (zonotope.Interval{}); i < end && l.At(i).Run.Found && times.Lo < times.Hi; i++ {
		since = facts.Sum(since, l.At(i).Run.Timing.Length)
		times = times.Intersect(facts.Difference(l.At(i).Run.Timing.At, since))
	}
	timing := w.Of(w.To)
	w.Ends, timing.At, timing.When.Hi = true, timing.At.Intersect(times), min(timing.When.Hi, l.At(w.To+1).Run.Timing.When.Hi)
}

// Choose returns a window with one of another's timings: as near as can be to some wishes if they are
// not nil, or else to that of the timeline's run, or else to the middle.
func (l *Timeline) Choose(w Window, wishes []facts.Timing) (Window, bool) {
	if w.Timings = slices.Clone(w.Timings); !facts.Reconcile(w.Timings) {
		return w, false
	}
	for i := w.From; i <= w.To; i++ {
		wish := l.At(i).Timing
		if wishes != nil {
			wish = wishes[i-w.From]
		} else if l.At(i).Run.Found {
			wish = l.At(i).Run.Timing
		}
		w.Of(i).Choose(*w.Of(i - 1), wish)
	}
	return w, facts.Reconcile(w.Timings)
}
