package monitor

import (
	"context"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// GapReport describes one gap, for drawing. Steps in it count from the gap's
// start, which is at some step of From's timestamp.
type GapReport struct {
	// From and To are the samples on either side. After the last sample, To has no state.
	From, To logs.Sample
	Gap      reach.Gap
	// Forward bounds the model's channels at each step, given the start alone.
	// Agreed bounds the runs that also reach To; it is nil if there are none.
	Forward, Agreed []zonotope.Box
	// Refinements has an entry for each region that the forward tube met.
	Refinements []Refinement
	Findings    []Finding
}

// Refinement is the closer look at a region that a gap's forward tube met.
type Refinement struct {
	Region int
	reach.Outcome
}

// place is where a gap lies in the log.
type place struct {
	start, end     reach.Span // the two timestamps
	fromLine, line int
}

func placeOf(from, to *record) place {
	return place{reach.Span{First: from.First, Last: from.Last}, reach.Span{First: to.First, Last: to.Last}, from.Line, to.Line}
}

// job is the work on one gap that later gaps do not wait for.
type job struct {
	GapReport
	place
	wide     *wideGap
	regions  []int // to search
	observed bool
	narrow   bool
	margin   float64
	done     chan struct{} // nil if the job ran at once
	panicked string        // what a worker panicked with
}

// run does the job on an analyzer that has the gap loaded and joined.
func (j *job) run(ctx context.Context, a *reach.Analyzer, model *models.Model, method reach.Method) {
	for _, region := range j.regions {
		outcome := a.Search(region, method, reach.Span{Last: math.MaxInt})
		j.Refinements = append(j.Refinements, Refinement{region, outcome})
	}
	if j.observed {
		j.draw(a, method)
	}
	wideJoined := j.wide != nil && method == reach.Exact && j.alarmed() && j.joinWide(ctx, a, model)
	for i := range j.Refinements {
		r, at := &j.Refinements[i], j.place
		found := r.Outcome
		if wideJoined && !r.Alarm.Empty() && !r.Certain {
			if wider := a.Search(r.Region, method, j.wide.watched); wider.Alarm.Empty() {
				r.Margin, r.Alarm, r.Witness = wider.Margin, wider.Alarm, nil
				found = r.Outcome
			} else if j.wide.faithful && wider.Witness != nil {
				r.Margin, found = max(r.Margin, wider.Margin), wider
				at.start, at.end = j.wide.start, j.wide.end
			}
		}
		if j.margin = min(j.margin, r.Margin); !found.Alarm.Empty() {
			j.Findings = append(j.Findings, at.alarm(model, r.Region, found))
		}
		if j.observed {
			j.trim(model.Unsafe[r.Region], r.Outcome)
		}
	}
}

func (j *job) alarmed() bool {
	return slices.ContainsFunc(j.Refinements, func(r Refinement) bool { return !r.Alarm.Empty() })
}

func (j *job) joinWide(ctx context.Context, a *reach.Analyzer, model *models.Model) bool {
	if a.Load(ctx, j.wide.Gap) != nil {
		return false
	}
	link := a.Join()
	if link.Broken {
		j.Findings = append(j.Findings, j.wide.outOfReach(model, link))
	}
	return link.Joined
}

func (p place) alarm(model *models.Model, region int, o reach.Outcome) Finding {
	f := Finding{
		Verdict: PossiblyUnsafe, Reason: WorkLimit, Rule: model.Unsafe[region].Name, Region: region,
		FromStep: p.start.First + o.Alarm.First, ToStep: min(p.start.Last+o.Alarm.Last, p.end.Last), FromLine: p.fromLine, Line: p.line,
	}
	if f.AtStep = (f.FromStep + f.ToStep) / 2; o.Spurious {
		f.Reason = CoarseMethod
	}
	if run := o.Witness; run != nil {
		// Late enough for the run to end within the later timestamp.
		first := min(p.start.Last, max(p.start.First, p.end.First-len(run.Inputs)))
		f.Reason, f.Amount, f.AtStep, f.Witness = Witnessed, o.Depth, first+o.At, &Witness{first, run.States, run.Inputs}
	}
	if o.Certain {
		f.Reason = Unavoidable
	}
	return f
}

func (p place) outOfReach(model *models.Model, link reach.Link) Finding {
	return Finding{
		Verdict: Inconsistent, Reason: OutOfReach, Region: -1, State: model.States[link.State].Name, Amount: link.Miss,
		FromStep: p.start.First, ToStep: p.end.Last, AtStep: p.end.First, FromLine: p.fromLine, Line: p.line,
	}
}

// unjoined is the finding for samples that could be neither joined nor proved apart.
func (p place) unjoined() Finding {
	return Finding{
		Verdict: PossiblyUnsafe, Reason: WorkLimit, Region: -1,
		FromStep: p.start.First, ToStep: p.end.Last, AtStep: p.end.First, FromLine: p.fromLine, Line: p.line,
	}
}

// draw keeps the gap's bands.
func (j *job) draw(a *reach.Analyzer, method reach.Method) {
	steps := a.Longest()
	if steps < 0 {
		steps = j.Gap.MaxSteps
	}
	channels := len(a.Forward(0))
	cells := make(zonotope.Box, 0, (steps+1)*channels)
	j.Forward = make([]zonotope.Box, steps+1)
	for step := range j.Forward {
		cells = append(cells, a.Forward(step)...)
		j.Forward[step] = cells[step*channels:][:channels]
	}
	switch {
	case a.Longest() < 0:
	case method == reach.Exact && j.Gap.End.Box != nil && steps > 1 && (j.narrow || len(j.Refinements) > 0):
		j.Agreed = a.Narrow()
	default:
		j.Agreed = slices.Clone(j.Forward)
		j.Agreed[steps] = slices.Clone(a.AtEnd())
	}
}

// trim cuts from the agreed band what a search has ruled out, so that the picture matches the verdict.
func (j *job) trim(region models.Region, o reach.Outcome) {
	if len(region.Faces) > 1 {
		return
	}
	face := region.Faces[0]
	for step, band := range j.Agreed {
		margin := o.Margin
		if step < o.Alarm.First || step > o.Alarm.Last {
			margin = max(margin, 0)
		}
		side, edge := band[face.Channel], (margin-face.Offset)/face.Scale
		if face.Scale > 0 && edge > side.Lo {
			side.Lo = min(edge, side.Hi)
		} else if face.Scale < 0 && edge < side.Hi {
			side.Hi = max(edge, side.Lo)
		}
		if side != band[face.Channel] {
			j.Agreed[step] = slices.Clone(band) // it may be shared with Forward
			j.Agreed[step][face.Channel] = side
		}
	}
}
