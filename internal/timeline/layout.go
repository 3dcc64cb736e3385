package timeline

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/chain"
	"github.com/gapwatch/gapwatch/internal/system"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Layout is a window as a chain. Where a timing is not exact, the chain has more runs than the window.
type Layout struct {
	chain.Chain
	Window
	// Faithful says that it has no more.
	Faithful bool

	line   *Timeline
	starts []int // by gap, and then the last node
	cells  zonotope.Box
	// whole says that the last stage is one of the model's own.
	whole bool
}

// Node returns the node that lies some stages into a gap. The gap after the last starts at the last node.
func (y *Layout) Node(gap, stages int) int { return y.starts[gap-y.From] + stages }

// Build lays out a window, and reports false if that alone proves that it has no run.
func (l *Timeline) Build(y *Layout, w Window) bool {
	if !w.certain() && !Reconcile(w.Timings) {
		return false
	}
	nodes := 1
	for i := w.From; i <= w.To; i++ {
		nodes += l.At(i).wholeStages(w.Of(i).Length.Lo) + 2
	}
	y.line, y.Window, y.Faithful, y.whole, y.starts = l, w, !l.Continuous() || w.Solved, false, y.starts[:0]
	y.Chain = chain.Chain{States: l.States, Nodes: slices.Grow(y.Nodes[:0], nodes), Rows: y.Rows[:0]}
	y.cells = chain.Sized(y.cells, nodes*l.States)[:0]
	y.addNode(l.At(w.From).Forward(0))
	if w.Starts && !y.hold(l.At(w.From-1).Run.State) {
		return false
	} else if !w.Starts && !l.At(w.From).Begins && w.From > l.Oldest && l.At(w.From-1).shapeAtNode() != nil {
		l.Confine(&y.Chain, 0, 0, l.At(w.From-1).State, nil)
	}
	for i := w.From; i <= w.To; i++ {
		if y.starts = append(y.starts, len(y.Nodes)-1); !y.addGap(l.At(i), *w.Of(i), l.At(i).Open || w.Blind && i == w.To) {
			return false
		}
	}
	y.starts = append(y.starts, len(y.Nodes)-1)
	if w.Ends && !y.hold(l.At(w.To).Run.State) || !y.cut() {
		return false
	}
	for k := 0; l.Assumed != nil && k < len(y.Nodes); k++ {
		system.Impose(l.Assumed, &y.Chain, k)
	}
	return true
}

func (y *Layout) box(from zonotope.Box) zonotope.Box {
	at := len(y.cells)
	y.cells = append(y.cells, from[:y.States]...)
	return y.cells[at:len(y.cells):len(y.cells)]
}

func (y *Layout) addNode(bounds zonotope.Box) {
	y.Nodes = append(y.Nodes, chain.Node{Bounds: y.box(bounds)})
}

func (y *Layout) last() *chain.Node { return &y.Nodes[len(y.Nodes)-1] }

func (y *Layout) addStage(stage *system.Stage, inputs, next zonotope.Box) {
	from := y.last()
	from.Dynamics, from.Inputs, y.whole = stage.Dynamics, stage.Drive(inputs), true
	if y.addNode(next); y.Solved {
		y.line.Solve(&y.Chain, len(y.Nodes)-1, stage, inputs, y.Signs)
	}
}

// hold keeps the last node at a state of the timeline's run.
func (y *Layout) hold(state []float64) bool {
	node := y.last()
	node.Measured = true
	for i, x := range state {
		side := node.Bounds[i]
		if math.Abs(side.Clamp(x)-x) > 10*chain.Tolerance*(side.Radius()+math.Abs(x)) {
			return false
		}
		node.Bounds[i] = zonotope.Point(side.Clamp(x))
	}
	return true
}

func (y *Layout) addGap(e *Entry, timing Timing, open bool) bool {
	stages := e.wholeStages(timing.Length.Lo)
	start := len(y.Nodes) - 1
	for k := range stages {
		y.addStage(e.Stage, e.Drive.At(k, k == stages-1 && !e.Open), e.Forward(k+1))
	}
	if timing.Length.Lo < timing.Length.Hi {
		y.last().Dynamics, y.last().Inputs = y.line.Shift, y.drift(e, stages, timing.Length)
		y.addNode(e.Known)
		y.whole, y.Faithful = false, false
	} else if !e.whole(timing.Length) {
		y.addStage(y.line.Over(timing.Length.Lo-float64(stages)*e.Stage.Length), e.Drive.At(stages, false), e.Known)
	}
	for _, reading := range e.Via {
		channel, node := &y.line.Model.Channels[reading.Channel], start+e.stagesTo(float64(reading.Step)*y.line.PerStep)
		rounding := y.line.Rounding(channel, y.Nodes[node].Bounds)
		y.Rows = append(y.Rows, chain.Row{Node: node, States: y.line.Weights[reading.Channel], Range: chain.Plus(reading.Range, chain.Outwards(-channel.Offset, -channel.Offset, rounding))})
	}
	if open {
		return true
	}
	node := y.last()
	if stages > 0 && !timing.Lagged && e.whole(e.Timing.Length) && e.State.Shape == nil { // Known has the reading in it
		copy(node.Bounds, e.Known)
		node.Measured = e.Measures()
		return true
	}
	for i := range node.Bounds {
		if !meetReading(&node.Bounds[i], e.Known[i]) {
			return false
		}
	}
	return y.addReading(e, timing)
}

// drift bounds what a gap adds to each state, from one of its nodes until any of some lengths.
func (y *Layout) drift(e *Entry, from int, length zonotope.Interval) zonotope.Box {
	drift, total := y.box(e.Known), y.line.scratch[2][:y.States]
	clear(total)
	for i := range drift {
		drift[i] = zonotope.Nothing()
	}
	for k := from; k < min(e.stagesTo(length.Hi), e.Stages); k++ {
		if e.Stage.Rates == nil {
			for i := range drift {
				next := chain.Plus(total[i], e.Stage.Change(i, e.Forward(k), e.Drive.At(k, true)))
				drift[i], total[i] = drift[i].Hull(total[i]).Hull(next), next
			}
			continue
		}
		during := y.line.During(e, k, e.Forward(k))
		share := zonotope.Interval{Lo: max(0, length.Lo/e.Stage.Length-float64(k)), Hi: min(1, length.Hi/e.Stage.Length-float64(k))}
		for i := range drift {
			drift[i], total[i] = drift[i].Hull(chain.Plus(total[i], during.Change(i, share))), chain.Plus(total[i], during.Change(i, zonotope.Point(1)))
		}
	}
	for i := range drift {
		if drift[i].Empty() {
			drift[i] = zonotope.Interval{}
		}
	}
	return drift
}

func (y *Layout) addReading(e *Entry, timing Timing) bool {
	at, lag, reading := len(y.Nodes)-1, timing.Lag(), e.Reading()
	y.Faithful = y.Faithful && lag.Lo == lag.Hi
	switch {
	case lag.Hi > 0 && !y.whole: // Known has all that can be said
		y.Faithful = false
		return true
	case reading.Shape != nil && lag.Lo == lag.Hi:
		y.line.Confine(&y.Chain, at, lag.Lo, reading, nil)
		return true
	}
	for i, side := range reading.Box {
		switch {
		case !side.Measured():
		case lag.Hi == 0:
			if y.Nodes[at].Measured = true; !meetReading(&y.Nodes[at].Bounds[i], side) {
				return false
			}
		default:
			before := &y.Nodes[at-1]
			// The reading holds at the middle lag but for the way between, and for the rounding in that lag.
			blur := lag.Radius() + 4*chain.Epsilon*(1+timing.At.Magnitude())
			side = chain.Plus(side, chain.Scaled(zonotope.Interval{Lo: -blur, Hi: blur}, before.Dynamics.Change(i, before.Bounds, before.Inputs)))
			y.Rows = append(y.Rows, chain.Row{Node: at, Lag: lag.Mid(), States: y.line.Weights[i], Range: side})
		}
	}
	return true
}

func (y *Layout) cut() bool {
	for _, cut := range y.Cuts {
		node := &y.Nodes[cut.Node]
		box := node.Bounds
		if cut.Input {
			node.Inputs = slices.Clone(node.Inputs)
			box = node.Inputs
		}
		if box[cut.Index] = box[cut.Index].Intersect(cut.Range); box[cut.Index].Empty() {
			return false
		}
	}
	return true
}

// Keep makes a run of a faithful layout the timeline's own.
func (l *Timeline) Keep(w *Window, nodes []int, run *chain.Run) {
	previous := w.Timings[0]
	for i := w.From; i <= w.To; i++ {
		// Only the lengths are chosen, so that later samples can still shift the whole run in time.
		e, timing := l.At(i), *w.Of(i)
		if !timing.Lagged && e.Timing.At.Lo < e.Timing.At.Hi {
			timing.At, timing.When = e.Timing.At, e.Timing.When
			timing.follow(previous)
		}
		e.Run.Found, e.Run.Timing, previous = true, timing, timing
		copy(e.Run.State, run.State(nodes[i-w.From+1]))
	}
}

// GapStarts returns the node at which each gap starts, and then the last node. It is valid until the next Build.
func (y *Layout) GapStarts() []int { return y.starts }

// Times returns the time of each node of a window with exact timings, at the earliest. starts holds those at which its gaps start, and the last.
func (l *Timeline) Times(w *Window, starts []int) []float64 {
	times := append(make([]float64, 0, starts[len(starts)-1]+1), w.Timings[0].At.Lo)
	for i := w.From; i <= w.To; i++ {
		start, stages := times[len(times)-1], starts[i-w.From+1]-starts[i-w.From]
		for k := 1; k <= stages; k++ {
			times = append(times, start+min(float64(k)*l.At(i).Stage.Length, w.Of(i).Length.Lo))
		}
	}
	return times
}
