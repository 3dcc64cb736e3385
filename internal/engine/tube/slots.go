package tube

import (
	"cmp"
	"math"

	"github.com/gapwatch/gapwatch/internal/engine/system"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Slot bounds the channels at a step, or all through a stage.
type Slot struct {
	zonotope.Interval
	Channels  zonotope.Box
	Modes     uint64
	Undefined *expr.Expr
	// Optional says that some runs do not have it.
	Optional bool
}

// span returns the times that count in some run.
func (l *Log) span() interval {
	span := zonotope.Everything()
	if l.Opens {
		span.Lo = l.when[0].Lo
	}
	if l.Closes {
		span.Hi = l.End().Hi + l.Horizon
	}
	return span
}

func (t *Tube) slot(times interval, x box, node *Node) Slot {
	optional := times.Lo < t.Log.when[0].Hi || times.Hi > min(t.Log.End().Lo+t.Log.Horizon, t.lives)
	slot := Slot{times, t.Chart(x), node.Modes, node.Undefined, optional}
	for c := len(t.Model.States); c < len(t.Channels) && x.Bounded(); c++ {
		slot.Undefined = cmp.Or(slot.Undefined, t.Channels[c].Undefined(x, nil))
	}
	return slot
}

// Slots returns those that count, after one time and up to another. A continuous tube of one node has one that takes no time.
func (t *Tube) Slots(after, upTo float64) []Slot { return t.slotsIn(after, upTo, t.Log.span()) }

// Drawn is [Tube.Slots] with those beside the log's ends too.
func (t *Tube) Drawn(after, upTo float64) []Slot {
	return t.slotsIn(after, upTo, zonotope.Everything())
}

func (t *Tube) slotsIn(after, upTo float64, span interval) (slots []Slot) {
	add := func(times interval, node *Node) {
		if times.Hi > after && times.Hi <= upTo && times.Hi >= span.Lo && times.Lo <= span.Hi {
			slots = append(slots, t.slot(times, node.During, node))
		}
	}
	begins := t.Log.when[0].Lo
	if early := (&Node{During: t.Before, Modes: t.AllModes()}); t.Before != nil && t.Continuous() {
		add(interval{Lo: begins, Hi: t.Times[0]}, early)
	} else if t.Before != nil {
		for step := math.Ceil(begins); step < t.Times[0]; step++ {
			add(zonotope.Point(step), early)
		}
	}
	first, last := Around(t.Times, interval{Lo: after, Hi: upTo})
	for k := first; k <= last; k++ {
		if !t.Continuous() || len(t.Nodes) == 1 {
			add(zonotope.Point(t.Times[k]), &t.Nodes[k])
		} else if k < last {
			add(interval{Lo: t.Times[k], Hi: t.Times[k+1]}, &t.Nodes[k])
		}
	}
	return slots
}

// Edge is an end of a log. That of an euler model may lie between two steps, where its limits count too.
type Edge int

// The edges.
const (
	NoEdge Edge = iota
	FirstEdge
	LastEdge
)

// AtEdge returns the slot of an edge, if it counts, may lie between two steps, and is within the tube's times.
func (t *Tube) AtEdge(edge Edge) []Slot {
	sample, when, counts := 0, t.Log.when[0], t.Log.Opens
	if edge == LastEdge {
		sample, counts = len(t.Log.when)-1, t.Log.Closes
		when = interval{Lo: t.Log.End().Lo + t.Log.Horizon, Hi: t.Log.End().Hi + t.Log.Horizon}
	}
	onStep := t.OnSteps(&t.Log.Samples[sample]) || when.Radius() == 0 && when.Lo == math.Floor(when.Lo)
	if t.Model.Time != models.Euler || !counts || onStep || when.Lo > t.ends || !t.Spans(when.Hi) || when.Lo < t.Times[0] && t.Before == nil {
		return nil
	}
	x := t.Over(when)
	if edge == FirstEdge || t.Log.Horizon == 0 {
		x = t.At(sample)
	}
	slot := t.slot(when, x, &Node{Modes: t.AllModes()})
	slot.Optional = true
	return []Slot{slot}
}

// Doubt returns the least clearance of some slots from a region, the time of that, and the times at which there is none.
func Doubt(slots []Slot, faces []models.Face) (margin, worst float64, doubt zonotope.Interval) {
	margin, doubt = math.Inf(1), zonotope.Nothing()
	for i := range slots {
		clearance := system.Clearance(faces, slots[i].Channels)
		if clearance < margin {
			margin, worst = clearance, slots[i].Mid()
		}
		if !(clearance > 0) {
			doubt = doubt.Hull(slots[i].Interval)
		}
	}
	return margin, worst, doubt
}
