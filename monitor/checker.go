package monitor

import (
	"context"
	"math"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// smallGap is the longest gap that costs less to do than to hand to a worker.
	smallGap = 2
	// narrowBudget is how many steps times channels times lengths of a log get
	// the band that agrees with both samples. After that only refined gaps do.
	narrowBudget = 1_000_000
	// shortLag and longLag are how many samples back a state that goes unmeasured is inferred from.
	shortLag, longLag = 8, 64
)

// checker walks a log from gap to gap, carrying forward what is known.
type checker struct {
	model    *models.Model
	options  Options
	window   *window
	analyzer *reach.Analyzer
	pool     pool
	// oldest is the first record since the last inconsistency.
	oldest       int
	doubtful     []int
	pending      []Finding // to go out with the next job
	narrowBudget int

	findings    findingList
	refinements int
	margins     margins
}

// begin sets what is known at the first record, with the help of rows in the same step.
func (c *checker) begin() error {
	first := c.window.at(0)
	first.setKnown(first.State)
	for i := 1; i < c.window.count && c.window.at(i).Last == first.First && first.Last == first.First; i++ {
		first.known.Box.FillFrom(c.window.at(i).State.Box)
	}
	if err := startFrom(c.model, first.known.Box, nil); err != nil {
		return &SampleError{first.Line, err}
	}
	c.judge(first, nil)
	return nil
}

func (r *record) setKnown(set zonotope.Set) {
	r.known.Box, r.known.Shape = append(r.known.Box[:0], set.Box...), set.Shape
}

// judge looks at a record by itself. A stretch of unsafe samples is one finding, so it is told the one before.
func (c *checker) judge(r, before *record) {
	if r.badInput != nil {
		c.pending = append(c.pending, *r.badInput)
	}
	standing := c.analyzer.Place(asMeasured(r.State, r.known), func(region int, depth float64) {
		f := Finding{
			Verdict: Violated, Reason: SampleInside, Rule: c.model.Unsafe[region].Name, Region: region, Amount: depth,
			FromStep: r.First, ToStep: r.Last, AtStep: r.First, FromLine: r.Line, Line: r.Line,
		}
		if before != nil && before.insideOf == region {
			f.FromStep = before.First
		}
		if c.pending = append(c.pending, f); r.insideOf < 0 {
			r.insideOf = region
		}
	})
	c.margins.noteSample(standing.Margin)
}

// cross decides the gap from record i to the next.
func (c *checker) cross(ctx context.Context, i int) error {
	from, to, a := c.window.at(i), c.window.at(i+1), c.analyzer
	gap := c.window.between(i, i+1)
	if err := a.Load(ctx, gap); err != nil {
		return &SampleError{to.Line, err}
	}
	link := a.Join()
	if link.Broken {
		return c.restart(ctx, i, gap, link)
	}
	if !link.Joined {
		c.pending = append(c.pending, placeOf(from, to).unjoined())
	}
	to.setKnown(a.Arrival())
	c.judge(to, from)
	c.screen(&gap, from, to)
	if len(c.doubtful) > 0 || len(c.pending) > 0 || c.options.Observe != nil {
		j := c.newJob(gap, from, to)
		if len(j.regions) > 0 && (!from.State.Box.Bounded() || !to.State.Box.Bounded()) {
			j.wide = c.window.around(i, c.oldest)
		}
		if j.wide != nil || gap.MaxSteps > smallGap && (len(j.regions) > 0 || j.narrow) {
			c.pool.start(ctx, j)
		} else {
			j.run(ctx, a, c.model, c.options.Method)
			c.pool.add(j)
		}
	}
	if (i+1-c.oldest)%shortLag == 0 && !to.State.Box.Bounded() {
		c.inferFromFurtherBack(ctx, i+1)
	}
	return nil
}

// screen lists the regions that the forward tube does not clear.
func (c *checker) screen(gap *reach.Gap, from, to *record) {
	c.doubtful = c.doubtful[:0]
	for region := range c.model.Unsafe {
		margin := c.analyzer.Clearance(region)
		if margin <= 0 && (from.insideOf != region || to.insideOf != region) {
			c.doubtful = append(c.doubtful, region)
		} else {
			c.margins.noteTube(gap, region, margin)
		}
	}
}

func (c *checker) newJob(gap reach.Gap, from, to *record) *job {
	j := &job{place: placeOf(from, to), regions: append([]int(nil), c.doubtful...), margin: math.Inf(1), observed: c.options.Observe != nil}
	j.Gap, j.Findings, c.pending = cloneGap(gap), c.pending, nil
	if j.observed {
		j.From, j.To = from.Clone(), to.Clone()
		if gap.MaxSteps > 1 {
			// Each gap has a cost of its own, about that of a few steps.
			c.narrowBudget -= (gap.MaxSteps + 8) * len(c.model.Channels) * min(8, gap.MaxSteps-gap.MinSteps+1)
			j.narrow = c.narrowBudget > 0
		}
	}
	return j
}

// restart reports an inconsistency, and starts again from the later sample.
func (c *checker) restart(ctx context.Context, i int, gap reach.Gap, link reach.Link) error {
	from, to, a := c.window.at(i), c.window.at(i+1), c.analyzer
	to.setKnown(to.State)
	_ = startFrom(c.model, to.known.Box, a.Forward(gap.MaxSteps)) // it cannot fail with a fallback
	c.doubtful = c.doubtful[:0]
	c.pending = append(c.pending, placeOf(from, to).outOfReach(c.model, link))
	j := c.newJob(gap, from, to)
	j.run(ctx, a, c.model, c.options.Method)
	if c.oldest == i { // no gap has covered this sample
		if err := c.tail(ctx, i, 0); err != nil {
			return err
		}
	}
	c.pool.add(j)
	c.oldest = i + 1
	c.judge(to, nil)
	return nil
}

// tail checks some steps from record i, with no sample after them.
func (c *checker) tail(ctx context.Context, i, steps int) error {
	from := c.window.at(i)
	gap := reach.Gap{Start: from.known, MinSteps: steps, MaxSteps: steps, FirstInputs: from.firstInputs, Inputs: from.inputs}
	if steps > 0 {
		// The log no longer says how long a held input stays.
		gap.Inputs = c.window.hull(from.inputs, nil)
	}
	if err := c.analyzer.Load(ctx, gap); err != nil {
		return &SampleError{from.Line, err}
	}
	end := &record{Sample: logs.Sample{First: from.First + steps, Last: from.Last + steps, Line: from.Line}, insideOf: -1}
	if steps == 0 {
		end.insideOf = from.insideOf
	}
	c.screen(&gap, from, end)
	j := c.newJob(gap, from, end)
	j.end.First = from.First // a witness may stop early
	j.run(ctx, c.analyzer, c.model, c.options.Method)
	c.pool.add(j)
	return nil
}

// inferFromFurtherBack tightens unmeasured states at record i. Two readings
// close together say little about a rate; two that are far apart say more.
func (c *checker) inferFromFurtherBack(ctx context.Context, i int) {
	to := c.window.at(i)
	for _, lag := range [...]int{shortLag, longLag} {
		if (i-c.oldest)%lag != 0 || !c.window.blindSince(i-lag, i) {
			continue
		}
		gap := c.window.between(i-lag, i)
		if gap.MaxSteps > widestContext || c.analyzer.Load(ctx, gap) != nil {
			continue
		}
		if link := c.analyzer.Join(); link.Broken {
			c.pool.add(&job{margin: math.Inf(1), GapReport: GapReport{Findings: []Finding{placeOf(c.window.at(i-lag), to).outOfReach(c.model, link)}}})
			return
		}
		for state, side := range c.analyzer.Arrival().Box {
			if both := side.Intersect(to.known.Box[state]); !both.Empty() {
				to.known.Box[state] = both
			}
		}
	}
}
