package monitor

import (
	"errors"

	"github.com/gapwatch/gapwatch/internal/chain"
	"github.com/gapwatch/gapwatch/internal/judge"
	"github.com/gapwatch/gapwatch/internal/system"
	"github.com/gapwatch/gapwatch/internal/timeline"
	"github.com/gapwatch/gapwatch/internal/track"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
)

// history is the weight of entries that is kept behind the gap in hand: 4096 steps of a dense log, or 256 long gaps.
const history = 4096

// engine is what both monitors run on.
type engine struct {
	model   *models.Model
	line    *timeline.Timeline
	budget  *chain.Budget
	tracker *track.Tracker
	judge   *judge.Judge
	// behind is the weight of the entries that are done with.
	behind int
}

func newEngine(model *models.Model, workLimit int64) engine {
	if workLimit <= 0 {
		workLimit = reach.DefaultWorkLimit
	}
	line, budget := timeline.New(system.New(model)), &chain.Budget{}
	line.Cancelled = budget.Cancelled
	return engine{model: model, line: line, budget: budget, tracker: track.New(line, budget, workLimit), judge: judge.New(line, budget, workLimit)}
}

// advance extends the run through the entries before one.
func (e *engine) advance(to int) error {
	err := e.tracker.Advance(to)
	if unbounded, ok := errors.AsType[*track.UnboundedError](err); ok {
		return &SampleError{unbounded.Line, err}
	}
	return err
}

// forgetBefore drops old entries, but none of the last few before one.
func (e *engine) forgetBefore(entry int) {
	const fewest = 3
	for e.behind > history && e.line.Oldest < entry-fewest {
		e.behind -= e.line.At(e.line.Oldest).Weight()
		e.line.Drop(e.line.Oldest + 1)
	}
}

// between returns a finding that spans two samples, and is about no region.
func between(from, to *logs.Sample) Finding {
	return Finding{Region: -1, FromStep: from.First, ToStep: to.Last, AtStep: to.First, FromLine: from.Line, Line: to.Line, FromFile: from.File, File: to.File}
}

// broken returns the finding for a sample that the run did not reach.
func (e *engine) broken(b track.Break) Finding {
	c := b.Conflict
	if c == nil {
		f := between(&e.line.At(max(e.line.Oldest, b.Entry-1)).Sample, &e.line.At(b.Entry).Sample)
		f.Verdict, f.Reason = PossiblyUnsafe, WorkLimit
		return f
	}
	f := between(&c.From, &e.line.At(b.Entry).Sample)
	f.Verdict, f.Reason, f.State, f.Amount = Inconsistent, OutOfReach, e.model.States[c.State].Name, finite(c.Miss)
	if f.AtStep, f.FaultLine, f.FaultFile = c.Culprit.First, c.Culprit.Line, c.Culprit.File; c.Assumption != "" {
		f.Reason, f.Rule = BreaksAssumption, c.Assumption
	}
	return f
}
