package monitor

import (
	"errors"
	"fmt"
	"math"

	"github.com/gapwatch/gapwatch/internal/engine/fitrun"
	"github.com/gapwatch/gapwatch/internal/engine/judge"
	"github.com/gapwatch/gapwatch/internal/engine/timeline"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

func (o *Online) admit(step int, samples []logs.Sample) error {
	if len(samples) == 0 {
		return ErrNoSamples
	}
	if o.started && step < o.step {
		return fmt.Errorf("time runs backwards: step %d comes after step %d", step, o.step)
	}
	for i := range samples {
		s := &samples[i]
		if when := s.When(); when.Lo != when.Hi || !(math.Abs(when.Lo-float64(step)) < 1) || s.Between && o.model.Time == models.Discrete {
			return fmt.Errorf("a sample of step %d must be at one known time, less than a step from it", step)
		}
		if err := validate(o.model, s); err != nil {
			return err
		}
	}
	return nil
}

// absorb extends the run through some samples. It returns how the worst of them lies to the unsafe regions.
func (o *Online) absorb(samples []logs.Sample, d *Decision) (worst judge.Standing, err error) {
	for i, s := range samples {
		if d.Findings = append(d.Findings, inputFindings(o.model, &s, o.between)...); s.Between {
			s.Inputs = nil
		}
		o.reconsider(&s, func(f Finding) { d.Findings = append(d.Findings, f) })
		e, err := o.append(&s)
		if errors.Is(err, reach.ErrTooLong) {
			o.reset()
			e, err = o.append(&s)
		}
		first := o.tracker.Fitted
		if err == nil {
			o.behind += e.Weight()
			err = o.advance(o.line.Count)
		}
		unbounded, _ := errors.AsType[*fitrun.UnboundedError](err)
		if d.Waiting = unbounded != nil && unbounded.Doubted && o.line.Count < history; d.Waiting {
			o.line.Release()
			continue
		} else if err != nil || o.budget.Cancelled() {
			return worst, err
		}
		if standing := o.settle(first, i == len(samples)-1, d); !worst.Inside {
			worst = standing
		}
	}
	for _, rule := range o.rules {
		if d.Waiting || o.line.At(o.line.Count-1).Void {
			break
		} else if b := rule.Observed(o.line.Count, false); b != nil {
			d.Findings, d.Alarm, d.Threat = append(d.Findings, o.breached(rule, *b)), true, rule.Name
		}
	}
	if !d.Waiting {
		o.forgetBefore(o.line.Count)
	}
	return worst, nil
}

// settle judges the entries from one on, which the run has just reached. There are several only after waiting.
func (o *Online) settle(first int, final bool, d *Decision) judge.Standing {
	last := o.line.Count - 1
	e := o.line.At(last)
	for _, b := range o.tracker.Breaks {
		d.Findings = append(d.Findings, o.broken(b))
	}
	if o.tracker.Breaks, o.judge.End = nil, o.line.Count; !e.State.Box.Bounded() && !e.Begins && final {
		o.tracker.Tighten(last)
	}
	for i := first; i <= last; i++ {
		for k := 0; o.line.At(i).Begins && k < len(o.rules); k++ {
			o.rules[k].Begin(i)
		}
		for _, sensor := range o.judge.Outliers(i) {
			d.Outliers = append(d.Outliers, o.outlier(timeline.Suspect{Entry: i, Sensor: sensor}))
		}
		for region := 0; first < last && region < len(o.model.Unsafe) && !o.line.At(i).Void; region++ {
			if !o.judge.Examine(judge.Question{Gap: i, Region: region, Watched: o.judge.Own(i)}).Alarm.Empty() {
				f := o.between(&o.line.At(max(first, i-1)).Sample, &o.line.At(i).Sample)
				f.Verdict, f.Reason, f.Rule, f.Region = PossiblyUnsafe, SampleMeets, o.model.Unsafe[region].Name, region
				d.Findings = append(d.Findings, f)
			}
		}
	}
	standing := o.judge.Place(judge.Measured(e), nil)
	if !standing.Inside && standing.Margin <= 0 && !e.Void {
		o.judge.Convict(last, func(region, _ int, depth float64) {
			standing.Inside, standing.Region, standing.Depth = true, region, depth
		})
	}
	return standing
}

// abandon forgets all samples after a failure, so that nothing rests on work that was left half done.
func (o *Online) abandon(step int, err error) error {
	o.reset()
	o.last.Through = min(o.last.Through, step-1)
	return err
}

// lookAhead returns how many steps from the present one are proved safe, and the region that may be met next, or -1.
func (o *Online) lookAhead() (ahead, region int) {
	gap := o.line.Count - 1
	last := o.line.At(gap)
	if last.Void { // nothing follows from it
		o.line.Chart(last.Known, zonotope.Set{Box: last.Forward(0)[:o.line.States]})
	}
	o.line.Release()
	if o.line.Continuous() {
		return o.lookAheadFrom(last.Stamp.At.Lo/o.line.PerStep - float64(o.step))
	}
	o.early = int(last.Stamp.At.Hi) - o.step
	ahead, region = o.judge.Ahead(o.options.MaxSleep+o.options.Latency-o.early, o.ruleInDoubt)
	if o.early == 0 || last.Void {
		o.early = 0
		return ahead, region
	}
	o.line.Chart(o.present, zonotope.Set{Box: last.Before()})
	for o.line.At(gap).Stages == 0 && gap > o.line.Oldest {
		gap--
	}
	if met := o.judge.MayMeet(gap, max(0, o.line.At(gap).Stages-1)); met >= 0 {
		return 0, met
	}
	return ahead + 1, region
}

// lookAheadFrom is lookAhead for a continuous model, whose last reading is some part of a step after the present one.
func (o *Online) lookAheadFrom(offset float64) (ahead, region int) {
	const blur = 1e-6
	gap := o.line.Count - 1
	ahead, region = o.judge.Ahead(o.options.MaxSleep+o.options.Latency, o.ruleInDoubt)
	if o.line.Grid = 0; offset < -blur { // the step's own instant is within the first of those, and the last may fall short
		return max(0, ahead-1), region
	}
	for r := 0; offset > blur && r < len(o.model.Unsafe); r++ {
		if !o.judge.Examine(judge.Question{Gap: gap, Region: r, Watched: o.judge.Own(gap)}).Alarm.Empty() {
			return 0, r
		}
	}
	return ahead, region
}

func (o *Online) alarm(standing judge.Standing, region int) Finding {
	f := AtSteps(o.model, PossiblyUnsafe, SampleMeets, o.step, o.step)
	if f.Region, f.Amount = region, max(0, -standing.Margin); o.line.Continuous() && standing.Margin > 0 {
		f.Reason, f.ToTime = WithinStep, o.model.Seconds(o.step+1)
	}
	if standing.Inside {
		f.Verdict, f.Reason, f.Amount = Violated, SampleInside, standing.Depth
	}
	f.Rule, f.Amount = o.model.Unsafe[region].Name, finite(f.Amount)
	return f
}
