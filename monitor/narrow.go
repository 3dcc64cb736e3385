package monitor

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/lift"
	"github.com/gapwatch/gapwatch/internal/engine/search"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file narrows what the bands give, by asking the monitor itself about the whole log.

const (
	// narrowedCells is the most samples times states for which that is done, since it takes a dozen checks for each end.
	// The outer end of a least or greatest value gets ten times that, since it is what users act on and its checks are quick.
	narrowedCells, outerCells = 3000, 30_000
	// narrowedShare is the part of an answer's width to which each end is found, and headroomShare the part of its value.
	narrowedShare, headroomShare = 2e-3, 5e-3
	// mostHeadroom is the factor past which none is looked for.
	mostHeadroom = 1 << 20
	// probeShare is the part of the work limit that each question of such a check gets.
	probeShare = 20
)

// outcome is what a check has shown of a model.
type outcome int

const (
	undecided outcome = iota
	noRun
	keptRules
	brokenRule
)

// probe checks the log under another model. If consistent says that some run is known to fit, it stops at the first witness.
func (m *measuring) probe(ctx context.Context, model *models.Model, consistent bool) outcome {
	c := newFollower(model, m.options)
	if linear, is := c.(*checker); is {
		linear.remedies, linear.judge.WorkLimit, linear.tracker.WorkLimit = mostRemedies, linear.judge.WorkLimit/probeShare, linear.tracker.WorkLimit/probeShare
		linear.judge.Frugal()
	} else if curved, is := c.(*refiner); is {
		curved.workLimit, curved.spare = curved.workLimit/probeShare, 0
	}
	has := func(is func(f Finding) bool) bool { return slices.ContainsFunc(c.found(), is) }
	conflict := func(f Finding) bool { return f.Verdict == Inconsistent }
	broken := func(f Finding) bool { return f.Witness != nil || f.Verdict == Violated }
	for i, seen := 0, 0; i <= len(m.samples); i++ {
		var err error
		if i == len(m.samples) {
			err = c.finish(ctx)
		} else {
			err = c.take(ctx, new(m.samples[i]))
		}
		if err != nil {
			return undecided
		} else if len(c.found()) > seen && (has(conflict) || consistent && has(broken)) {
			break
		}
		seen = len(c.found())
	}
	switch {
	case has(conflict):
		return noRun
	case has(func(f Finding) bool { return f.Rule == "" }):
		return undecided
	case has(broken):
		return brokenRule
	case len(c.found()) > 0:
		return undecided
	}
	return keptRules
}

// bisect moves a proved end towards another value, for as long as a test proves more. It reports false if it met one that was undecided.
func bisect(proved, other, precision float64, test func(float64) (holds, decided bool)) (float64, bool) {
	allDecided := true
	// The bands are often right already, so the first try is just beside them.
	for next := proved + math.Copysign(precision, other-proved); math.Abs(other-proved) > 1.5*precision; next = (proved + other) / 2 {
		holds, decided := test(next)
		if allDecided = allDecided && decided; holds {
			proved = next
		} else {
			other = next
		}
	}
	return proved, allDecided
}

// narrow returns a better answer for the whole log, and whether it is still loose.
func (m *measuring) narrow(ctx context.Context, q *question, answer zonotope.Interval) (zonotope.Interval, bool) {
	cells := len(m.samples) * len(m.model.States)
	if q.kind == askTime || len(m.unknown) > 0 || cells > outerCells || (cells > narrowedCells || m.model.Nonlinear()) && q.kind == askMean || !answer.Bounded() || !m.endsOnSteps() {
		return answer, true
	} else if q.kind == askMean {
		return m.narrowMean(ctx, q, answer)
	}
	outer, inner, keeps := &answer.Hi, &answer.Lo, "<"
	if q.kind == askMin {
		outer, inner, keeps = inner, outer, ">"
	}
	precision := narrowedShare*2*answer.Radius() + 1e-9*answer.Magnitude()
	var outerDecided, innerDecided bool
	*outer, outerDecided = bisect(*outer, *inner, precision, func(limit float64) (bool, bool) {
		model, err := m.model.WithRules(fmt.Sprintf("%s %s %v", q.about, keeps, limit))
		o := undecided
		if err == nil {
			o = m.probe(ctx, model, true)
		}
		return o == keptRules, o != undecided
	})
	if cells > narrowedCells {
		return answer, true
	}
	*inner, innerDecided = bisect(*inner, *outer, precision, func(limit float64) (bool, bool) {
		model, err := m.model.WithAssumptions(fmt.Sprintf("%s %s= %v", q.about, keeps, limit))
		o := undecided
		if err == nil {
			o = m.probe(ctx, model, false)
		}
		return o == noRun, o != undecided
	})
	return answer, !outerDecided || !innerDecided
}

// endsOnSteps reports whether a run's steps are all within the log, as they are unless an end of it may lie between two.
func (m *measuring) endsOnSteps() bool {
	return m.model.Time != models.Euler || !m.samples[0].Between && !m.samples[len(m.samples)-1].Between
}

// narrowMean bounds the sum over one chain for the whole log.
func (m *measuring) narrowMean(ctx context.Context, q *question, answer zonotope.Interval) (zonotope.Interval, bool) {
	face := q.face()
	e := engineOf(m.model, lift.Summing(m.model, face.Channel), m.options.WorkLimit)
	e.budget.Done = ctx.Done()
	if slices.ContainsFunc(m.samples, func(s logs.Sample) bool {
		_, err := e.append(&s)
		return err != nil || s.When().Radius() > 0
	}) {
		return answer, true
	}
	e.line.End()
	if e.advance(e.line.Count) != nil || len(e.tracker.Breaks) > 0 {
		return answer, true
	}
	last := e.line.Count - 1
	count := e.line.At(last).Stamp.At.Lo - e.line.At(0).Stamp.At.Lo + 1
	if e.line.Continuous() {
		count = e.line.Seconds(count - 1)
	}
	const precision = 1e-6
	e.budget.Left = e.judge.WorkLimit
	sum := search.New(e.line, e.budget).Extent(e.line.Window(0, last, nil), search.Moment{In: last, Stages: search.AtEnd}, e.line.Channels-1, precision)
	mean := valueOf(models.Face{Scale: face.Scale / count, Offset: face.Offset}, zonotope.Box{sum})
	both := answer.Intersect(zonotope.Interval{Lo: mean.Lo - precision*mean.Magnitude(), Hi: mean.Hi + precision*mean.Magnitude()})
	if sum.Empty() || count <= 0 || both.Empty() {
		return answer, true
	}
	return both, e.budget.Exhausted() || e.line.Continuous() || e.line.Modes != nil || len(e.line.Doubted) > 0
}

// headroom returns a factor at which no run that fits breaks a rule, and one at which some does.
func (m *measuring) headroom(ctx context.Context) (factor zonotope.Interval, loose bool) {
	// doubt is the least factor tried at which nothing is proved.
	factor.Hi = math.Inf(1)
	doubt := math.Inf(1)
	try := func(size float64) {
		switch m.probe(ctx, m.original.WithScaledInputs(size), size >= 1 && len(m.unknown) == 0) {
		case brokenRule:
			factor.Hi, doubt = min(factor.Hi, size), min(doubt, size)
		case undecided:
			doubt, loose = min(doubt, size), true
		default:
			factor.Lo = size
		}
	}
	for size := 1.0; math.IsInf(factor.Hi, 1) && size <= mostHeadroom && size <= 16*doubt && ctx.Err() == nil; size *= 4 {
		if before := factor.Lo; size > doubt {
			try(size)
			factor.Lo = before
		} else {
			try(size)
		}
	}
	for !math.IsInf(doubt, 1) && doubt-factor.Lo > headroomShare*max(doubt, headroomShare) && ctx.Err() == nil {
		try((factor.Lo + doubt) / 2)
	}
	return factor, loose
}
