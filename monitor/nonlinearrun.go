package monitor

import (
	"errors"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/internal/referee"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file has the referee replay the runs that are found for a nonlinear model.

// replay has the referee check that a finished run obeys the model and fits the samples that it visits.
func (r *refiner) replay(found *shoot.Run) (*referee.Replay, error) {
	own, run, log := len(r.Model.States), referee.Run{}, referee.Log{}
	for k, row := range found.Rows {
		if run.Times, run.States = append(run.Times, found.Times[k]*r.Model.Step), append(run.States, row.X[:own:own]); k > 0 {
			run.Inputs = append(run.Inputs, found.Rows[k-1].U)
		}
		if r.Model.Modes != nil {
			run.Modes = append(run.Modes, row.Mode)
		}
	}
	for state, offset := range r.Offset {
		if offset > 0 {
			run.Biases = append(run.Biases, make([]float64, own-len(run.Biases))...)
			run.Biases[state] = expr.Around(r.Model.States[state].Bias).Clamp(found.Rows[0].X[offset])
		}
	}
	for i, v := range found.Visits {
		// The referee would pass over a sample whose times go beyond the run's.
		sample := found.Log.Samples[v.Sample]
		if when := sample.When().Intersect(zonotope.Interval{Lo: found.Times[0], Hi: found.Times[len(found.Times)-1]}); when != sample.When() {
			sample.SetWhen(when.Lo, when.Hi)
			sample.Between = sample.Between && found.Log.Samples[v.Sample].Between
		}
		log.Samples = append(log.Samples, sample)
		for _, state := range v.Ignored {
			log.Outliers = append(log.Outliers, referee.Outlier{Sample: i, State: state})
		}
	}
	replay, err := referee.Follow(r.Model, run)
	if err != nil {
		return nil, err
	}
	return replay, replay.Fit(log)
}

// spanOf returns the seconds of a run that lie within the log, as the run times it.
func (r *refiner) spanOf(run *shoot.Run) zonotope.Interval {
	steps := run.Span()
	return zonotope.Interval{Lo: steps.Lo * r.Model.Step, Hi: steps.Hi * r.Model.Step}
}

// verify has the run through a batch replayed, for an audit or where the search does not see all that a run must keep to.
func (r *refiner) verify(run *shoot.Run) {
	if run == nil {
		return
	}
	samples := run.Log.Samples
	if !r.options.Audit && r.Model.Modes == nil && !slices.ContainsFunc(samples, func(s logs.Sample) bool { return s.State.Shape != nil }) {
		return
	}
	doubt := r.between(&samples[0], &samples[len(samples)-1])
	doubt.Verdict, doubt.Reason = PossiblyUnsafe, WorkLimit
	if replay, err := r.replay(run.Finished()); err != nil && !errors.Is(err, referee.ErrGiven) {
		r.tell(doubt)
	} else if doubt.Reason = SelfCheck; err == nil && r.options.Audit {
		r.audit.judge(r.Model, replay, r.spanOf(run), doubt)
	}
}

// witness changes a stretch of a run towards some demands, and reports whether that gives a finding its witness.
func (r *refiner) witness(f *Finding, run *shoot.Run, context zonotope.Interval, times []float64, demands []tube.Demand) bool {
	if run == nil || r.Budget.Exhausted() {
		return false
	}
	part, met := run.Towards(context, times, demands)
	return r.attach(f, part, met)
}

// search decides a claim that a finding's rule is broken. A run that bears it out becomes its witness.
func (r *refiner) search(f *Finding, run *shoot.Run, t *tube.Tube, claim tube.Claim) tube.Outcome {
	if r.Budget.Left = r.workLimit; !t.Solvable() { // each state may need halving
		r.Budget.Left *= int64(r.States)
	}
	return t.Search(claim, func(g *tube.Guess, demands []tube.Demand) bool {
		if run == nil {
			return false
		}
		part, met := run.Beside(g, demands)
		return r.attach(f, part, met)
	})
}

// attach makes a run a finding's witness, if the referee agrees that it breaks the rule. met says that it is within the faces that were asked for.
func (r *refiner) attach(f *Finding, part *shoot.Run, met bool) bool {
	if !met && !part.Fits() {
		return false
	}
	part = part.Finished()
	replay, err := r.replay(part)
	if err != nil {
		return false
	}
	standing := replay.Judge(f.Rule, r.spanOf(part), math.Inf(-1))
	if at, depth, onLine := part.OnLine(); met && onLine && !standing.Breaks() && replay.EntersAtAnEnd(f.Rule, r.spanOf(part)) {
		standing.At, standing.Margin = at*r.Model.Step, -depth
	} else if !standing.Breaks() && (!met || standing.Margin > 0) {
		return false
	}
	f.Reason, f.Amount, f.AtStep, f.AtTime = Witnessed, finite(-standing.Margin), int(math.Round(standing.At/r.Model.Step)), standing.At-f.Origin
	if rule := r.Model.FindTimed(f.Rule); rule != nil && rule.Form == models.NeverInTotal {
		f.Amount, f.Lasts = 0, rule.Seconds-standing.Margin
	} else if rule != nil && rule.Form == models.NeverFor {
		f.Lasts = rule.Seconds
	}
	r.place(f, min(standing.At, f.FromTime+f.Origin)/r.Model.Step, standing.At/r.Model.Step, max(standing.At, f.ToTime+f.Origin)/r.Model.Step)
	f.Witness = r.witnessOf(part, replay)
	return true
}

func (r *refiner) witnessOf(run *shoot.Run, replay *referee.Replay) *Witness {
	w := &Witness{FirstStep: int(math.Floor(run.Times[0])), States: replay.States, Inputs: replay.Inputs, Constants: map[string]float64{}, Bias: map[string]float64{}}
	for k, time := range run.Times {
		if r.Continuous() {
			w.Times = append(w.Times, r.seconds(time))
		}
		if r.Model.Modes != nil {
			w.Modes = append(w.Modes, r.Model.Modes[run.Rows[k].Mode].Name)
		}
	}
	for i, state := range r.Model.States {
		if state.Constant {
			w.Constants[state.Name] = w.States[0][i]
		} else if state.Bias > 0 {
			w.Bias[state.Name] = replay.Biases[i]
		}
	}
	for _, v := range run.Visits {
		for _, state := range v.Ignored {
			sample := &run.Log.Samples[v.Sample]
			w.Disregarded = append(w.Disregarded, Outlier{Line: sample.Line, Step: sample.First, File: sample.File, State: state})
		}
	}
	w.Outliers = Lines(w.Disregarded)
	return w
}
