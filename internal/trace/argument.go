package trace

import (
	"context"
	"fmt"
	"slices"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// sketchWork is the work limit for what is only drawn.
const sketchWork = 100_000_000

// Argument is a refinement told in stages.
type Argument struct {
	// Stages holds a sentence each: the tube meets the region; that part runs on; it misses or arrives; what is left.
	Stages [4]string
	// Doomed bounds, at each step from First, the runs that are unsafe at step First.
	Doomed []zonotope.Box
	First  int
	// Channel is where those runs are best seen to miss the later sample.
	Channel int
}

// Argue works out the stages behind an event that has a refinement. The gap is the event's, from start.
func Argue(ctx context.Context, model *models.Model, e Event, gap reach.Gap, start Stamp) Argument {
	r, region := e.Refinement, model.Unsafe[e.Refinement.Region]
	at := (r.Meets.First + r.Meets.Last) / 2
	if r.Witness != nil {
		at = r.At
	}
	arg := Argument{First: start.First + at, Channel: e.Channel, Doomed: doomed(ctx, model, gap, region, at)}
	arg.Stages[0] = fmt.Sprintf("Going only by the sample at %s, the system can be anywhere in this band. It could %s %s.",
		explain.Time(model, start.First), explain.Breach(region), explain.Period(model, start.First+r.Meets.First, start.Last+r.Meets.Last))
	arg.Stages[1] = fmt.Sprintf("Suppose it did, at %s. Run just those runs on to the next sample: this is all that they can do.", explain.Time(model, arg.First))
	switch {
	case gap.End.Box == nil:
		arg.Stages[1] = "There is no later sample that could rule such runs out."
		arg.Stages[2], arg.Stages[3] = e.Text, "The band is all that the model allows from the last sample."
	case e.Kind == Cleared:
		arg.Stages[2] = arg.miss(model, gap.End.Box) + " The same holds at every other step, so it did not happen."
		arg.Stages[3] = "Cleared. What is left, the solid band, agrees with both samples and stays safe."
	default:
		arg.Stages[2] = e.Text
		arg.Stages[3] = "The alarm stands: the solid band, which agrees with both samples, is not all safe. More samples here would settle it."
	}
	if r.Witness != nil {
		arg.Stages[2] += " That run, the witness, is drawn as a line."
	}
	return arg
}

func doomed(ctx context.Context, model *models.Model, gap reach.Gap, region models.Region, at int) []zonotope.Box {
	a := reach.NewAnalyzer(model)
	a.WorkLimit = sketchWork
	gap.MinSteps, gap.End = gap.MaxSteps, zonotope.Set{Box: slices.Repeat(zonotope.Box{zonotope.Everything()}, len(model.States))}
	if a.Load(ctx, gap) != nil {
		return nil
	}
	for _, face := range region.Faces {
		side := a.Forward(at)[face.Channel]
		if face.Scale > 0 {
			side.Hi = side.Clamp(face.Limit())
		} else {
			side.Lo = side.Clamp(face.Limit())
		}
		gap.Via = append(gap.Via, reach.Reading{Step: at, Channel: face.Channel, Range: side})
	}
	if a.Load(ctx, gap) != nil {
		return nil
	}
	return a.Narrow()[at:]
}

// miss says how the doomed runs miss the later sample.
func (arg *Argument) miss(model *models.Model, end zonotope.Box) string {
	best, distance := -1, 0.0
	for i, side := range end {
		if len(arg.Doomed) == 0 || arg.Doomed[len(arg.Doomed)-1][i].Empty() {
			break
		}
		if d := side.Distance(arg.Doomed[len(arg.Doomed)-1][i]); d > 0 && (best < 0 || i == arg.Channel) {
			best, distance = i, d
		}
	}
	if best < 0 {
		return "None of them matches that sample in all states at once."
	}
	arg.Channel = best
	return fmt.Sprintf("They all miss that sample, by %s in %s.", explain.Quantity(distance, model.Channels[best].Unit), model.Channels[best].Name)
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
