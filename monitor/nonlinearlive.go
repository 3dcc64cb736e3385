package monitor

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/engine/system"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/zonotope"
)

// observe takes a sample and decides its gap at once.
func (r *refiner) observe(ctx context.Context, s logs.Sample) (u Update, err error) {
	if err = r.add(&s); err != nil {
		return u, err
	}
	// A state that nothing bounds yet may be in a later sample.
	if _, unbounded := r.startOf(); unbounded != nil && len(r.batch) < shortHistory {
		r.convict(&s, r.alone(&s), func(f Finding) { u.Findings = append(u.Findings, f) })
		return u, nil
	}
	if r.spare = 0; r.options.Observe != nil {
		r.spare = r.workLimit
	}
	if err = r.decide(ctx, 0, 0); err != nil {
		return u, err
	}
	u = Update{Decided: true, Findings: r.findings.findings, Outliers: r.outliers, Margin: math.Inf(1)}
	r.findings.findings, r.outliers = nil, nil
	clear(r.findings.latest)
	for i := 0; r.started() && i < len(r.Model.Unsafe); i++ {
		u.Margin = min(u.Margin, system.Clearance(r.Model.Unsafe[i].Faces, r.Chart(r.last.At(len(r.last.Log.Samples)-1))))
	}
	return u, nil
}

func (r *refiner) started() bool { return r.last != nil }

func (r *refiner) taken() int { return r.samples }

// foreseen returns the slots of some steps after the last sample.
func (r *refiner) foreseen(steps float64) []tube.Slot {
	last := len(r.last.Log.Samples) - 1
	r.Budget.Left = r.workLimit
	if ahead := r.last.Forecast(last, r.last.Log.Samples[last].When().Hi+steps, forecastStages); ahead != nil {
		return ahead.Slots(math.Inf(-1), math.Inf(1))
	}
	return nil
}

// firstDoubt returns the first of some slots that is not proved safe, or else their number, and the rule at stake.
func (r *refiner) firstDoubt(slots []tube.Slot) (first int, threat string) {
	if first = slices.IndexFunc(slots, isUnbounded); first >= 0 {
		threat = "the limits of the model's equations"
	} else {
		first = len(slots)
	}
	for _, region := range r.Model.Unsafe {
		if at := slices.IndexFunc(slots[:min(first+1, len(slots))], func(s tube.Slot) bool { return !(system.Clearance(region.Faces, s.Channels) > 0) }); at >= 0 {
			first, threat = at, region.Name
		}
	}
	told := sort.Search(len(slots), func(i int) bool { return slots[i].Hi > r.after })
	for _, rule := range r.timed {
		if at := told + sort.Search(first-told, func(i int) bool { return !rule.reckon(slots[told : told+i+1]).doubt.Empty() }); at < first {
			first, threat = at, rule.Name
		}
	}
	return first, threat
}

// ahead proves safety onwards from the last sample, for some steps at most. It looks farther and farther, since a long look has long stages.
func (r *refiner) ahead(steps int) Proof {
	if !r.started() {
		return Proof{Until: math.Inf(-1)}
	}
	from := r.last.Log.Samples[len(r.last.Log.Samples)-1].When().Lo
	proof, until := Proof{FirstStep: int(math.Round(from))}, from
	if !r.Continuous() {
		steps, until = min(steps, mostCurvedCells/100/r.States), from-1
	}
	for look, stride := 0, 1; look < steps && proof.Threat == ""; stride *= 4 {
		look = min(steps, stride)
		slots := r.foreseen(float64(look))
		first, threat := r.firstDoubt(slots)
		if proof.Threat = threat; first > 0 {
			until = max(until, slots[first-1].Hi)
		}
	}
	if proof.Until = until * r.Model.Step; r.options.Observe != nil && until >= from {
		proof.Bounds = r.forecast(proof.FirstStep, int(until))
	}
	return proof
}

// forecast bounds the channels at some steps after the last sample.
func (r *refiner) forecast(first, last int) []zonotope.Box {
	if last < first {
		return nil
	} else if slots := r.seen.slots; r.seen.of != r.last || len(slots) == 0 || slots[len(slots)-1].Hi < float64(last)+0.5 {
		// It looks twice as far as is asked, since the next step is asked for next.
		r.seen.of, r.seen.slots = r.last, r.foreseen(2*max(1, float64(last)-r.after))
	}
	anything := tube.Slot{Channels: slices.Repeat(zonotope.Box{zonotope.Everything()}, len(r.Channels))}
	bands, _ := bandsOf(r.seen.slots, anything, first, last)
	return bands
}

// measureCurves is [measuring.gather] for a nonlinear model.
func (m *measuring) measureCurves(ctx context.Context, add func(*slot)) error {
	r := newRefiner(m.model, m.options)
	r.visit = func(slots []tube.Slot, steps float64) {
		for i := range slots {
			own := &slots[i]
			s := slot{start: zonotope.Point(r.seconds(own.Lo)), lasts: r.seconds(own.Hi) - r.seconds(own.Lo), weight: steps * m.model.Step, optional: own.Optional, from: own.Channels, to: own.Channels}
			if r.Continuous() {
				s.weight = s.lasts
			}
			if m.model.Modes != nil {
				s.modes = own.Modes
			}
			add(&s)
		}
	}
	_, err := drain(ctx, r, logs.FromSamples(m.samples))
	return err
}
