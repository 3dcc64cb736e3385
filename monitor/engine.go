package monitor

import (
	"errors"
	"math"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/fitrun"
	"github.com/gapwatch/gapwatch/internal/engine/judge"
	"github.com/gapwatch/gapwatch/internal/engine/lift"
	"github.com/gapwatch/gapwatch/internal/engine/system"
	"github.com/gapwatch/gapwatch/internal/engine/timedrules"
	"github.com/gapwatch/gapwatch/internal/engine/timeline"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
)

// history is the weight of entries that is kept behind the gap in hand: 4096 steps of a dense log, or 256 long gaps.
const history = 4096

// engine is what both monitors run on.
type engine struct {
	model *models.Model
	// lifted is the model as the engine takes it.
	lifted  *lift.Model
	line    *timeline.Timeline
	budget  *chain.Budget
	tracker *fitrun.Tracker
	judge   *judge.Judge
	rules   []*timedrules.Rule
	// behind is the weight of the entries that are done with.
	behind int
	// history is the most of that weight that is kept.
	history int
	// origin is the time of the first row, in ticks.
	origin float64
	// remedies counts the conflicts for which one was looked for.
	remedies int
	// letsGo says that a logged value may count for its own step alone, even if it is held.
	letsGo bool
}

func newEngine(model *models.Model, workLimit int64) engine {
	return engineOf(model, lift.New(model), workLimit)
}

func engineOf(model *models.Model, lifted *lift.Model, workLimit int64) engine {
	if workLimit <= 0 {
		workLimit = reach.DefaultWorkLimit
	}
	line, budget := timeline.New(system.New(lifted.Model)), &chain.Budget{}
	line.Cancelled = budget.Cancelled
	e := engine{history: history, model: model, lifted: lifted, line: line, budget: budget, tracker: fitrun.New(line, budget, workLimit), judge: judge.New(line, budget, workLimit)}
	for i := range model.Timed {
		e.rules = append(e.rules, timedrules.New(&lifted.Timed[i], e.judge, budget))
	}
	return e
}

// advance extends the run through the entries before one.
func (e *engine) advance(to int) error {
	err := e.tracker.Advance(to)
	if unbounded, ok := errors.AsType[*fitrun.UnboundedError](err); ok {
		return &SampleError{unbounded.Line, err}
	}
	return err
}

// reconsider takes back what was worked out with another mode for a sample's step. Of those logged in one step, any may be right.
// It passes on a finding if that is too long ago.
func (e *engine) reconsider(s *logs.Sample, tell func(Finding)) {
	if s.Mode == "" || e.line.Continuous() || s.Between && e.model.Time == models.Euler && !e.model.HeldMode {
		return
	}
	named, first := e.line.Model.ModesNamed(s.Mode), e.line.Count
	for i := first - 1; i >= e.line.Oldest && e.line.At(i).Stamp.At.Hi >= float64(s.First); i-- {
		if entry := e.line.At(i); !entry.Open && named&^entry.Logged.AtEnd != 0 {
			entry.Logged.AtEnd, first = entry.Logged.AtEnd|named, i
		}
	}
	if first >= e.tracker.Fitted {
		return
	} else if first == e.line.Oldest && first > 0 { // the start of its gap is forgotten
		tell(AtSteps(e.model, PossiblyUnsafe, Unproved, e.line.At(first).First, s.Last))
		first++
	}
	e.tracker.Rewind(first)
	for _, rule := range e.rules {
		rule.Rewind(e.line.At(max(0, first-1)).Timing.At.Lo)
	}
}

func (e *engine) reset() {
	e.line.Clear()
	e.tracker.Reset()
	e.behind = 0
}

// forgetBefore drops old entries, but none of the last few before one.
func (e *engine) forgetBefore(entry int) {
	const fewest = 3
	for _, rule := range e.rules {
		entry = min(entry, rule.Needs())
	}
	for e.behind > e.history && e.line.Oldest < entry-fewest {
		e.behind -= e.line.At(e.line.Oldest).Weight()
		e.line.Drop(e.line.Oldest + 1)
	}
}

// seconds returns a time in ticks as seconds from the first row, free of the noise of converting it.
func (e *engine) seconds(ticks float64) float64 {
	seconds := e.line.Seconds(ticks - e.origin)
	if whole := math.Round(seconds * 1e9); math.Abs(whole-seconds*1e9) <= 1e-13*math.Abs(whole) {
		return whole / 1e9
	}
	return seconds
}

// step returns the steps around a time in ticks.
func (e *engine) step(ticks float64) reach.Span {
	const blur = 1e-12
	position := ticks / e.line.PerStep
	if math.Abs(position-math.Round(position)) <= blur*math.Abs(position) {
		position = math.Round(position)
	}
	return reach.Span{First: int(math.Floor(position)), Last: int(math.Ceil(position))}
}

// place sets a finding's steps and times, from ticks.
func (e *engine) place(f *Finding, from, at, to float64) {
	f.FromStep, f.ToStep, f.AtStep = e.step(from).First, e.step(to).Last, int(math.Round(at/e.line.PerStep))
	f.FromTime, f.ToTime, f.AtTime, f.Origin = e.seconds(from), e.seconds(to), e.seconds(at), e.line.Seconds(e.origin)
}

// between returns a finding that spans two samples, and is about no region.
func (e *engine) between(from, to *logs.Sample) Finding {
	f := Finding{Region: -1, FromLine: from.Line, Line: to.Line, FromFile: from.File, File: to.File}
	e.place(&f, e.line.When(from).Lo, e.line.When(to).Lo, e.line.When(to).Hi)
	return f
}

// AtSteps returns a finding that spans some steps of an online run, and is about no region.
func AtSteps(model *models.Model, verdict Verdict, reason Reason, from, to int) Finding {
	return Finding{
		Verdict: verdict, Reason: reason, Region: -1, FromStep: from, ToStep: to, AtStep: from,
		FromTime: model.Seconds(from), ToTime: model.Seconds(to), AtTime: model.Seconds(from),
	}
}

// broken returns the finding for a sample that the run did not reach.
func (e *engine) broken(b fitrun.Break) Finding {
	c := b.Conflict
	if c == nil {
		f := e.between(&e.line.At(max(e.line.Oldest, b.Entry-1)).Sample, &e.line.At(b.Entry).Sample)
		if f.Verdict, f.Reason = PossiblyUnsafe, WorkLimit; b.Overflows && e.line.Continuous() {
			f.Reason = Overflow
		}
		return f
	}
	f := e.between(&c.From, &e.line.At(b.Entry).Sample)
	f.Verdict, f.Reason, f.State, f.Amount = Inconsistent, OutOfReach, e.lifted.States[c.State].Name, finite(c.Miss)
	e.place(&f, e.line.When(&c.From).Lo, e.line.When(&c.Culprit).Lo, e.line.At(b.Entry).Stamp.When.Hi)
	if f.FaultLine, f.FaultFile = c.Culprit.Line, c.Culprit.File; c.Assumption != "" {
		f.Reason, f.Rule = BreaksAssumption, c.Assumption
	}
	if s := c.Switch; s != nil {
		if f.Reason, f.Mode = ImpossibleSwitch, e.lifted.Modes[s.To].Name; s.From >= 0 {
			f.FromMode = e.lifted.Modes[s.From].Name
		}
	}
	if f.Reason == OutOfReach {
		f.Remedy = e.remedy(b)
	}
	return f
}

// append adds a sample to the timeline.
func (e *engine) append(s *logs.Sample) (*timeline.Entry, error) {
	lifted, err := e.lifted.Sample(s)
	if err != nil {
		return nil, err
	}
	return e.line.Append(lifted)
}

// sampleOf returns a copy of an entry's sample as it was given.
func (e *engine) sampleOf(entry *timeline.Entry) logs.Sample {
	return e.lifted.UserSample(e.line.AsLogged(entry))
}

// doubtedState returns the model's state for one of the timeline's doubted sensors.
func (e *engine) doubtedState(sensor int) int {
	return e.lifted.UserState(e.line.Doubted[sensor].State)
}
