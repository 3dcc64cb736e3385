package trace

import (
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Frame returns the range that a chart of a channel should show over some
// steps: the samples, the agreed band, the nearest limit, and some of the forward band.
func (v *View) Frame(channel, from, to int, also ...zonotope.Interval) zonotope.Interval {
	frame := zonotope.Nothing()
	for _, part := range append(also, v.Band(Samples, channel, from, to), v.Band(Agreed, channel, from, to), v.Band(Truth, channel, from, to)) {
		if part.Bounded() && part.Magnitude() < 1e300 {
			frame = frame.Hull(part)
		}
	}
	if frame.Empty() {
		frame = zonotope.Point(0)
	}
	nearest, distance := frame, 0.0
	for _, zone := range Zones(v.Model, channel) {
		if d := zone.Range.Distance(frame); nearest == frame && distance == 0 || d < distance {
			nearest, distance = zonotope.Point(zone.Range.Clamp(frame.Mid())), d
		}
	}
	frame = frame.Hull(nearest)
	room := frame.Radius()
	if room < 1e-9*frame.Magnitude()+1e-200 { // a constant, blurred by rounding
		room = 4 * max(1, frame.Magnitude())
	}
	if forward := v.Band(Forward, channel, from, to); !forward.Empty() {
		frame = frame.Hull(forward.Intersect(zonotope.Interval{Lo: frame.Lo - 0.6*room, Hi: frame.Hi + 0.6*room}))
	}
	return zonotope.Interval{Lo: frame.Lo - 0.12*room, Hi: frame.Hi + 0.12*room}
}

// MainChannel returns the channel that the model's first rule is about.
func MainChannel(model *models.Model) int {
	if len(model.Unsafe) == 0 && len(model.Timed) > 0 {
		return channelOf(&model.Timed[0])
	} else if len(model.Unsafe) == 0 {
		return 0
	}
	return model.Unsafe[0].Faces[0].Channel
}

// FirstWitness returns that of the first event within some steps that has one, or nil.
func (v *View) FirstWitness(from, to int) *monitor.Witness {
	for i := range v.Events {
		if e := &v.Events[i]; e.Witness != nil && e.To >= from && e.From <= to {
			return e.Solution
		}
	}
	return nil
}

// Gravest returns the index of the worst event, or -1.
func (v *View) Gravest() int {
	gravest := -1
	for i := range v.Events {
		if gravest < 0 || v.Events[i].Kind > v.Events[gravest].Kind || v.Events[i].Kind == v.Events[gravest].Kind && v.Events[i].amount > v.Events[gravest].amount {
			gravest = i
		}
	}
	return gravest
}
