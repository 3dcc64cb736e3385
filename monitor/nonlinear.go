package monitor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// batchSamples is how many of a nonlinear model's samples are decided at a time, and overlapSamples how many are kept on either side.
	batchSamples, overlapSamples = 512, 8
	// wholeSamples is the most for which a closer look takes in them all. In a longer log it takes nearSamples on either side.
	wholeSamples, nearSamples = 12, 2
	// fitShare is the part of the work limit that goes to the search for any run, past a sample at which simpler ways stop.
	fitShare = 4
)

// refiner follows the log of a nonlinear model, a batch of samples at a time.
type refiner struct {
	*tube.System
	options   Options
	workLimit int64
	// spare is the work that is left for closer looks that no verdict needs.
	spare int64

	samples, latest int
	origin, end     float64 // in steps
	// batch holds the samples in hand, and start the states at the first of them, or nil if only that sample says.
	batch []logs.Sample
	start zonotope.Box
	// decided counts those of the batch that are done with, and after is the time up to which all is.
	decided int
	after   float64
	// last is the tube that was decided last.
	last *tube.Tube
	// seen is the last forecast that was drawn, and the tube that it follows.
	seen struct {
		slots []tube.Slot
		of    *tube.Tube
	}
	// near is the last closer look, at some times of a tube.
	near struct {
		tube, of *tube.Tube
		times    zonotope.Interval
	}
	// doubted says that a finding has told of a sample that no run was found to reach.
	doubted bool
	// finished says that no sample follows the batch, but only a horizon of some steps.
	finished bool
	horizon  float64
	// letsGo says that a logged value counts for its own step alone, even if it is held.
	letsGo bool

	margins     map[string]float64
	timed       []*slotRule
	findings    findingList
	outliers    []Outlier
	refinements int
	audit       audit
	// visit, if not nil, is called with the slots of each gap, and how many steps a stepped model's count for.
	visit func(slots []tube.Slot, steps float64)
}

func newRefiner(model *models.Model, options Options) *refiner {
	r := &refiner{System: tube.Compile(model, &chain.Budget{}), options: options, spare: bandWork, after: math.Inf(-1), margins: map[string]float64{}}
	r.workLimit, r.findings.timed = cmp.Or(max(0, options.WorkLimit), reach.DefaultWorkLimit), r.Continuous()
	for _, rule := range model.RulesAndRegions() {
		r.margins[rule] = math.Inf(1)
	}
	for i := range model.Timed {
		r.timed = append(r.timed, newSlotRule(model, &model.Timed[i]))
	}
	return r
}

// add takes in a sample.
func (r *refiner) add(s *logs.Sample) error {
	if err := validateNext(r.Model, s, r.samples, r.latest); err != nil {
		return err
	} else if r.samples > 0 && !r.Continuous() && (s.Last-r.latest)*r.States > mostCurvedCells {
		return &SampleError{s.Line, errLongCurvedGap}
	}
	own := s.Clone()

	if when := own.When(); len(r.batch) > 0 && when.Lo < r.batch[len(r.batch)-1].When().Lo {
		earliest, between := r.batch[len(r.batch)-1].When().Lo, own.Between
		if own.SetWhen(earliest, max(earliest, when.Hi)); r.Model.Time == models.Discrete {
			own.Between = between
		}
	}
	if r.samples++; r.samples == 1 {
		r.origin = own.When().Lo
	}
	for _, f := range inputFindings(r.Model, &own, r.between) {
		r.tell(f)
	}
	if r.letsGo {
		own.Inputs, own.Mode = nil, ""
	}
	r.latest, r.end, r.batch = own.First, max(r.end, own.When().Hi), append(r.batch, own)
	return nil
}

// mostCurvedCells bounds the steps of a gap times the states, since each step has a linearisation of its own.
const mostCurvedCells = 1_000_000

var errLongCurvedGap = fmt.Errorf("the gap is too long: for a nonlinear model, its steps times the states may be %d", mostCurvedCells)

func (r *refiner) take(ctx context.Context, s *logs.Sample) error {
	if err := r.add(s); err != nil {
		return err
	} else if steps := s.Last - r.batch[0].First; len(r.batch) < batchSamples && (r.Continuous() || steps < mostCurvedCells/10 || len(r.batch) < r.decided+2*overlapSamples) {
		return nil
	}
	return r.decide(ctx, overlapSamples, 0)
}

func (r *refiner) finish(ctx context.Context) error {
	if r.samples == 0 {
		return ErrNoSamples
	}
	horizon := cmp.Or(r.options.HorizonSeconds/r.Model.Step, float64(r.options.Horizon))
	if !r.Continuous() {
		const blur = 1e-12
		if horizon = math.Ceil(horizon * (1 - blur)); horizon*float64(r.States) > mostCurvedCells {
			return errLongCurvedGap
		}
	}
	r.end, r.finished, r.horizon = r.end+horizon, true, horizon
	return r.decide(ctx, 0, horizon)
}

// startOf returns what is known of the states at the batch's first sample.
func (r *refiner) startOf() (zonotope.Box, error) {
	if r.start != nil {
		return r.start, nil
	}
	start, first, begins := slices.Clone(r.Fixed), &r.batch[0], len(r.batch) == r.samples
	for i, state := range r.Model.States {
		reading, prior, bias := first.State.Box[i], state.Prior, expr.Around(state.Bias)
		if r.Doubted(i) {
			if reading.Bounded() {
				prior = prior.Hull(reading)
			}
			prior = expr.Add(prior, expr.Times(2, bias))
		} else {
			start[i] = start[i].Intersect(expr.Add(reading, bias))
		}
		measured := func(s logs.Sample) bool { return s.State.Box[i].Bounded() && !r.Doubted(i) }
		atOnce := slices.ContainsFunc(r.batch, func(s logs.Sample) bool { return measured(s) && s.Last == first.First && first.First == first.Last })
		if both := start[i].Intersect(prior); begins && !measured(*first) && !atOnce && !both.Empty() {
			start[i] = both
		}
		if begins && !start[i].Bounded() && !slices.ContainsFunc(r.batch, func(s logs.Sample) bool { return s.State.Box[i].Bounded() }) {
			return nil, &SampleError{first.Line, fmt.Errorf("no reading bounds %s; in a nonlinear model, give it a range under [prior]", state.Name)}
		}
	}
	return start, nil
}

// decide judges the batch but for its last few samples. It cuts the batch wherever it proves that no run goes on.
func (r *refiner) decide(ctx context.Context, butFor int, horizon float64) error {
	for r.Budget.Done = ctx.Done(); len(r.batch) > butFor && ctx.Err() == nil; {
		start, err := r.startOf()
		if err != nil {
			return err
		}
		t, run := r.fitting(start, horizon)
		fits := 0
		if t != nil {
			fits = len(t.Log.Samples)
		}
		if fits == len(r.batch) {
			r.judge(t, run, fits-butFor)
			r.forget(t, max(0, r.decided-overlapSamples))
			break
		} else if fits > r.decided { // what came before the conflict stands by itself
			r.judge(t, run, fits)
		}
		r.tell(r.conflict(t, fits))
		r.restart(fits)
	}
	return ctx.Err()
}

// enclosed returns the tube of the batch's first samples, or nil if that shows that no run fits them.
func (r *refiner) enclosed(start zonotope.Box, count int, horizon float64) *tube.Tube {
	r.Budget.Left = r.workLimit
	log := r.NewLog(r.batch[:count], start, horizon)
	log.Opens, log.Closes = r.start == nil, r.finished && count == len(r.batch) && horizon == r.horizon
	if count == len(r.batch) && !r.finished || count < len(r.batch) && r.batch[count].First <= r.batch[count-1].Last {
		log = r.Unfinished(log)
	}
	if t := r.New(log); !slices.ContainsFunc(start, zonotope.Interval.Empty) && t.Enclose() {
		return t
	}
	return nil
}

// fitting returns the tube of the batch's samples before the first that it proves no run to reach, and a run through them, if it finds one.
func (r *refiner) fitting(start zonotope.Box, horizon float64) (*tube.Tube, *shoot.Run) {
	t, count := r.enclosed(start, len(r.batch), horizon), len(r.batch)
	if t == nil {
		count = sort.Search(count-1, func(count int) bool { return r.enclosed(start, count+1, 0) == nil })
	}
	for count > 0 {
		if t == nil {
			if t = r.enclosed(start, count, 0); t == nil {
				count--
				continue
			}
		}
		r.learn(t)
		run, passed, outcome := r.runThrough(t)
		if outcome == tube.Found {
			return t, run
		}
		if outcome == tube.Undecided {
			// A miss at a sample that is decided has been told.
			if f := r.between(&r.batch[max(0, passed-1)], &r.batch[passed]); passed >= r.decided || !r.doubted {
				f.Verdict, f.Reason, r.doubted = PossiblyUnsafe, WorkLimit, true
				r.tell(f)
			}
			return t, nil
		}
		t, count = nil, passed
	}
	return nil, nil
}

// runThrough looks for a run through a tube's log. If it finds none, it says whether it has proved that none gets past some samples.
func (r *refiner) runThrough(t *tube.Tube) (run *shoot.Run, passed int, outcome tube.Outcome) {
	run, outcome = shoot.Begin(t), tube.Found
	for outcome == tube.Found {
		r.Budget.Left = r.workLimit
		if passed = run.Fit(t); passed == len(t.Log.Samples) {
			break
		}
		outcome = r.reach(run, t.Log.Start, passed)
	}
	return run, passed, outcome
}

// reach decides whether any run gets as far as a sample. If so, it makes one of a run that stops before that.
func (r *refiner) reach(run *shoot.Run, start zonotope.Box, sample int) tube.Outcome {
	t := r.enclosed(start, sample+1, 0)
	if t == nil {
		return tube.Refuted
	}
	last := t.Log.When(sample)
	if t = r.closer(t, t.Log.When(r.around(sample+1, sample).first).Hull(last)); t == nil {
		return tube.Refuted
	}
	r.Budget.Left = r.workLimit / fitShare
	return t.Search(tube.AnyRun{Near: last.Hi}, func(g *tube.Guess, _ []tube.Demand) bool { return run.Mend(g) })
}

// learn narrows the constants and the biases by closer looks at the batch's first gaps: at a few, which starts from narrower boxes, and then at more.
func (r *refiner) learn(t *tube.Tube) {
	for _, count := range []int{2 * nearSamples, wholeSamples} {
		if !slices.ContainsFunc(r.Fixed, zonotope.Interval.Bounded) {
			return
		}
		some := t.Log.Samples[:min(len(t.Log.Samples), count)]
		if part := r.closer(t, some[0].When().Hull(some[len(some)-1].When())); part != nil {
			t.Learn(part)
		}
		if len(some) == len(t.Log.Samples) {
			return
		}
	}
}

func (r *refiner) closer(t *tube.Tube, times zonotope.Interval) *tube.Tube {
	return r.spending(func() *tube.Tube { return t.Closer(times) })
}

// spending gives a look the work limit, and charges what it takes to the spare work.
func (r *refiner) spending(look func() *tube.Tube) *tube.Tube {
	r.Budget.Left = r.workLimit
	t := look()
	r.spare -= r.workLimit - r.Budget.Left
	return t
}

// surroundings returns a closer look at some times of a tube, which gaps with the same surroundings share.
func (r *refiner) surroundings(t *tube.Tube, times zonotope.Interval) *tube.Tube {
	if r.near.of != t || r.near.times != times {
		r.near.of, r.near.times, r.near.tube = t, times, r.closer(t, times)
	}
	return r.near.tube
}

// conflict returns the finding for a sample that no run reaches. before is the tube up to it, or nil.
func (r *refiner) conflict(before *tube.Tube, at int) Finding {
	sample := &r.batch[at]
	f := r.between(&r.batch[r.around(at+1, at).first], sample)
	f.Verdict, f.Reason, f.FaultLine, f.FaultFile = Inconsistent, OutOfReach, sample.Line, sample.File
	f.State = r.Model.States[max(0, slices.IndexFunc(sample.State.Box, zonotope.Interval.Measured))].Name
	if f.Rule = r.Broken(r.alone(sample)); f.Rule != "" {
		f.Reason = BreaksAssumption
	} else if before != nil {
		r.blame(&f, before, at)
	}
	if f.Amount != 0 { // the sample before it is enough to show that
		f.FromLine, f.FromFile = r.batch[at-1].Line, r.batch[at-1].File
		r.place(&f, r.batch[at-1].When().Lo, sample.When().Lo, sample.When().Hi)
	}
	return f
}

// alone returns the states that a sample allows by itself.
func (r *refiner) alone(sample *logs.Sample) zonotope.Box {
	x := slices.Clone(r.Fixed)
	for i, state := range r.Model.States {
		if !r.Doubted(i) && !state.Constant {
			x[i] = expr.Add(sample.State.Box[i], expr.Around(state.Bias))
		}
	}
	return x
}

// blame names the state whose reading is farthest from the forecast.
func (r *refiner) blame(f *Finding, before *tube.Tube, at int) {
	sample, worst := &r.batch[at], math.Inf(-1)
	ahead := before.Forecast(at-1, sample.When().Hi, forecastStages)
	if ahead == nil {
		return
	}
	when := sample.When()
	if r.OnSteps(sample) {
		when = zonotope.Interval{Lo: float64(sample.First), Hi: float64(sample.Last)}
	}
	forecast := ahead.Over(when)
	for state, reading := range sample.State.Box {
		reached := forecast[state]
		if distance := reading.Distance(reached); reading.Measured() && distance/reached.Radius() > worst {
			worst, f.State, f.Amount = distance/reached.Radius(), r.Model.States[state].Name, math.Copysign(max(0, distance), reading.Lo-reached.Hi)
		}
	}
}

// restart makes a sample the first that counts, or if even it alone fits no run, the one after it.
func (r *refiner) restart(at int) {
	if at == 0 && r.start == nil { // it is still a reading, and may be unsafe
		r.convict(&r.batch[0], r.alone(&r.batch[0]), r.tell)
		at = 1
	}
	if at > 0 {
		r.drop(at)
	}
	if len(r.batch) > 0 && r.decided == 0 {
		r.after = max(r.after, math.Nextafter(r.batch[0].When().Lo, math.Inf(-1)))
	}
	r.start, r.last = nil, nil
	for _, rule := range r.timed {
		rule.slots = nil
	}
}

// forget drops the samples before one.
func (r *refiner) forget(t *tube.Tube, before int) {
	if r.last = t; before > 0 {
		r.start = t.At(before)
		r.drop(before)
	}
}

// drop takes some samples off the batch, and writes what is held from them into the next.
func (r *refiner) drop(count int) {
	dropped := r.batch[:count]
	r.batch = append(make([]logs.Sample, 0, len(r.batch)), r.batch[count:]...) // the last tube still has the old ones
	if r.decided = max(0, r.decided-count); len(r.batch) == 0 {
		return
	}
	first := &r.batch[0]
	if step := dropped[count-1].Last; !r.Continuous() && step >= first.First {
		// A step may have any of the values logged in it, so those that are left of it say nothing.
		for i := 0; i < len(r.batch) && r.batch[i].First <= step; i++ {
			r.batch[i].Inputs, r.batch[i].Mode = nil, ""
		}
		return
	}
	inputs := slices.Repeat(zonotope.Box{zonotope.Everything()}, len(r.Model.Inputs))
	copy(inputs, first.Inputs)
	for _, s := range slices.Backward(dropped) {
		for k, value := range s.Inputs {
			if r.Model.Inputs[k].Held && !inputs[k].Bounded() && (r.Continuous() || first.When().Radius() == 0) {
				inputs[k] = value
			}
		}
		if r.Model.HeldMode && (r.Continuous() || first.When().Radius() == 0) {
			first.Mode = cmp.Or(first.Mode, s.Mode)
		}
	}
	first.Inputs = inputs
}

// tell adds a finding that belongs to no gap's report.
func (r *refiner) tell(f Finding) {
	if r.findings.add(f); r.options.ObserveBreach != nil {
		r.options.ObserveBreach(f)
	}
}

// between returns a finding that spans two samples, and is about no region.
func (r *refiner) between(from, to *logs.Sample) Finding {
	f := Finding{Region: -1, FromLine: from.Line, Line: to.Line, FromFile: from.File, File: to.File}
	r.place(&f, from.When().Lo, to.When().Lo, to.When().Hi)
	return f
}

// place sets a finding's steps and times, from steps.
func (r *refiner) place(f *Finding, from, at, to float64) {
	f.FromStep, f.AtStep, f.ToStep = int(math.Floor(from)), int(math.Round(at)), int(math.Ceil(to))
	f.FromTime, f.AtTime, f.ToTime, f.Origin = r.seconds(from), r.seconds(at), r.seconds(to), r.origin*r.Model.Step
}

// seconds returns a time as seconds from the first row.
func (r *refiner) seconds(steps float64) float64 {
	if steps -= r.origin; steps == math.Trunc(steps) {
		return r.Model.Seconds(int(steps))
	}
	return steps * r.Model.Step
}

func (r *refiner) found() []Finding { return r.findings.findings }

func (r *refiner) account(ledger logs.Ledger) {
	if f, lost := lostFinding(ledger); lost {
		r.place(&f, r.origin, r.origin, r.end)
		r.tell(f)
	}
}

func (r *refiner) report() Report {
	report := Report{Samples: r.samples, Refinements: r.refinements, Span: r.seconds(r.end), Findings: r.findings.findings, Outliers: r.outliers}
	for _, name := range r.Model.RulesAndRegions() {
		open := slices.ContainsFunc(r.timed, func(rule *slotRule) bool { return rule.Name == name && rule.open })
		report.Rules = append(report.Rules, RuleReport{Rule: name, Margin: r.margins[name], Open: open})
	}
	return report.summed(&r.audit)
}
