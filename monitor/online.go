package monitor

import (
	"context"
	"errors"
	"fmt"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// DefaultMaxSleep is the most steps between samples unless told otherwise. It
// keeps the look ahead finite for a model that never comes near a limit.
const DefaultMaxSleep = 100_000

// OnlineOptions tunes an [Online] monitor. The zero value is the default.
type OnlineOptions struct {
	// Latency is how many steps an answer may take to arrive.
	Latency int
	// MaxSleep, if positive, replaces [DefaultMaxSleep].
	MaxSleep int
}

// Decision is what an online monitor makes of a sample.
type Decision struct {
	// Verdict is the worst among Findings.
	Verdict Verdict
	// Findings holds what is wrong at this sample, and any steps before it that were left unproved.
	Findings []Finding
	// Alarm says that the sample meets the unsafe set. Cleared says that the one before did, and this one does not.
	Alarm, Cleared bool
	// Through is the last step that this sample accounts for. Unless Alarm is
	// set, all steps from the sample's up to it are proved safe.
	Through int
	// Next is the step at which to ask for the next sample.
	Next int
	// Threat is the rule or region that may be met after Through, or "" if the sleep limit came first.
	Threat string
}

// Online is the paper's Algorithm 2: it proves as many steps safe as it can from
// each sample, and asks for the next only when the proof runs out. Use it from one goroutine.
type Online struct {
	model    *models.Model
	options  OnlineOptions
	analyzer *reach.Analyzer
	started  bool
	step     int
	last     Decision
}

// NewOnline returns a monitor that waits for its first sample.
func NewOnline(model *models.Model, options OnlineOptions) *Online {
	if options.MaxSleep <= 0 {
		options.MaxSleep = DefaultMaxSleep
	}
	options.Latency, options.MaxSleep = max(0, min(options.Latency, reach.MaxSteps)), min(options.MaxSleep, reach.MaxSteps)
	return &Online{model: model, options: options, analyzer: reach.NewAnalyzer(model)}
}

// Observe takes the state at a step, no earlier than the last one observed.
// Sides of its box may be unbounded for states that were not measured.
func (o *Online) Observe(ctx context.Context, step int, state zonotope.Set) (Decision, error) {
	if err := validate(o.model, &logs.Sample{State: state}); err != nil {
		return Decision{}, err
	}
	if o.started && step < o.step {
		return Decision{}, fmt.Errorf("time runs backwards: step %d comes after step %d", step, o.step)
	}
	var d Decision
	if o.started && step > o.last.Through+1 {
		d.Findings = append(d.Findings, Finding{Verdict: PossiblyUnsafe, Reason: Unproved, Region: -1, FromStep: o.last.Through + 1, ToStep: step - 1, AtStep: o.last.Through + 1})
	}
	known, err := o.absorb(ctx, step, state, &d)
	if err != nil {
		return Decision{}, err
	}
	o.step, o.started = step, true
	standing := o.analyzer.Place(asMeasured(state, known), nil)
	ahead, region, err := o.analyzer.Ahead(ctx, reach.Gap{Start: known, MaxSteps: o.options.MaxSleep + o.options.Latency})
	if err != nil {
		o.last.Through = step - 1
		return Decision{}, err
	}
	if region >= 0 {
		d.Threat = o.model.Unsafe[region].Name
	}
	if d.Alarm = ahead == 0; d.Alarm {
		f := Finding{Verdict: PossiblyUnsafe, Reason: SampleMeets, Region: region, Amount: max(0, -standing.Margin), FromStep: step, ToStep: step, AtStep: step}
		if standing.Inside {
			f.Verdict, f.Reason, f.Region, f.Amount = Violated, SampleInside, standing.Region, standing.Depth
		}
		f.Rule, f.Amount = o.model.Unsafe[f.Region].Name, finite(f.Amount)
		d.Findings = append(d.Findings, f)
	}
	d.Cleared, d.Through = o.last.Alarm && !d.Alarm, step+max(0, ahead-1)
	d.Next = max(step+1, d.Through+1-o.options.Latency)
	for _, f := range d.Findings {
		d.Verdict = max(d.Verdict, f.Verdict)
	}
	o.last = d
	return d, nil
}

// absorb intersects a sample with the prediction, or starts again from it.
func (o *Online) absorb(ctx context.Context, step int, state zonotope.Set, d *Decision) (zonotope.Set, error) {
	known := state.Clone()
	if !o.started {
		return known, startFrom(o.model, known.Box, nil)
	}
	if err := o.analyzer.End(ctx, state, step-o.step); errors.Is(err, reach.ErrTooLong) {
		return known, startFrom(o.model, known.Box, nil)
	} else if err != nil {
		return known, err
	}
	link := o.analyzer.Join()
	at := place{start: reach.Span{First: o.step, Last: o.step}, end: reach.Span{First: step, Last: step}}
	if link.Broken {
		f := at.outOfReach(o.model, link)
		f.Amount = finite(f.Amount)
		d.Findings = append(d.Findings, f)
		return known, startFrom(o.model, known.Box, o.analyzer.Forward(step-o.step))
	}
	if !link.Joined {
		d.Findings = append(d.Findings, at.unjoined())
	}
	return o.analyzer.Arrival().Clone(), nil
}

// Predicted returns bounds on the model's channels at a step from the last
// sample's to one past the last decision's Through, or nil outside them. They
// are valid until the next Observe.
func (o *Online) Predicted(step int) zonotope.Box {
	if !o.started || step < o.step || step > o.last.Through+1 || o.last.Alarm && step > o.step {
		return nil
	}
	return o.analyzer.Forward(step - o.step)
}
