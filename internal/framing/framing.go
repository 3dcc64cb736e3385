// Package framing decides what a chart shows, on screen and in a figure alike: its range, its limits and its regions.
package framing

import (
	"context"

	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// blur is the relative width that rounding gives a constant.
const blur = 1e-9

// Frame returns the range that a chart of a channel should show over some
// steps: the samples, the agreed band, the nearest limit, and some of the forward band.
func Frame(v *trace.View, channel, from, to int, also ...zonotope.Interval) zonotope.Interval {
	frame := zonotope.Nothing()
	for _, part := range append(also, v.Band(trace.Samples, channel, from, to), v.Band(trace.Agreed, channel, from, to), v.Band(trace.Truth, channel, from, to)) {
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
	if room < blur*frame.Magnitude()+1e-200 { // a constant, blurred by rounding
		room = 4 * max(1, frame.Magnitude())
	}
	if forward := v.Band(trace.Forward, channel, from, to); !forward.Empty() {
		frame = frame.Hull(forward.Intersect(zonotope.Interval{Lo: frame.Lo - 0.6*room, Hi: frame.Hi + 0.6*room}))
	}
	return zonotope.Interval{Lo: frame.Lo - 0.12*room, Hi: frame.Hi + 0.12*room}
}

// MainChannel returns the channel that the model's first rule is about.
func MainChannel(model *models.Model) int {
	if len(model.Unsafe) > 0 {
		return model.Unsafe[0].Faces[0].Channel
	}
	return ChannelOf(model, append(model.RulesAndRegions(), "")[0])
}

// ChannelOf returns the channel in which a rule or region is best seen.
func ChannelOf(model *models.Model, rule string) int {
	if timed := model.FindTimed(rule); timed != nil && limitsOf(timed) != nil {
		faces := limitsOf(timed)
		return faces[len(faces)-1].Channel
	}
	for _, region := range model.Unsafe {
		if region.Name == rule {
			return region.Faces[0].Channel
		}
	}
	return 0
}

// IsConstant reports whether a channel has one value throughout and no limit, so that a chart of it says nothing.
func IsConstant(v *trace.View, channel int) bool {
	band := v.Band(trace.Agreed, channel, v.First, v.Last)
	return v.Last > v.First && band.Bounded() && band.Radius() <= blur*band.Magnitude() && Zones(v.Model, channel) == nil
}

// Outline returns the corners of the forward set some steps into a gap, seen in two channels.
func Outline(ctx context.Context, model *models.Model, gap reach.Gap, steps int, channels [2]int) [][2]float64 {
	a := reach.NewAnalyzer(model)
	gap.End, gap.MinSteps, gap.MaxSteps = zonotope.Set{}, steps, steps
	if a.Load(ctx, gap) != nil || !a.Forward(steps).Bounded() {
		return nil
	}
	return a.Shadow(steps, channels).Outline()
}

// WitnessValue returns a channel's value at one of a witness's steps.
func WitnessValue(w *monitor.Witness, channel models.Channel, step int) float64 {
	return channel.Value(w.States[step-w.FirstStep])
}
