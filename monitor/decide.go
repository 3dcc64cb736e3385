package monitor

import (
	"cmp"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/fitrun"
	"github.com/gapwatch/gapwatch/internal/engine/judge"
	"github.com/gapwatch/gapwatch/internal/engine/timeline"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// mostLooseGaps is how many gaps of a batch may be refined for the margin's sake alone.
const mostLooseGaps = 256

// alarm is the latest one about a region.
type alarm struct {
	// until is the gap that it reaches up to, if it has a witness.
	until int
	depth float64
}

// looseGap is one that is only just proved clear of a region, and so would set a margin far below the truth.
type looseGap struct {
	gap, region int
	margin      float64
	outcome     *judge.Outcome // if it was examined
}

// decideGap decides the next entry: whether it is reached, its sample, and the gap that leads to it.
func (c *checker) decideGap() {
	i, e := c.next, c.line.At(c.next)
	c.next, c.ahead, c.behind = i+1, c.ahead-e.Weight(), c.behind+e.Weight()
	wasInside := c.insideOf
	if e.Begins {
		if !c.prompt {
			c.advanceRules(i, true)
		}
		for _, rule := range c.rules {
			rule.Begin(i)
		}
	}
	if breaks := c.tracker.Breaks; len(breaks) > 0 && breaks[0].Entry == i {
		c.pending, c.tracker.Breaks = append(c.pending, c.broken(breaks[0])), breaks[1:]
		if breaks[0].Conflict == nil {
			c.judge.GiveUp()
		} else if i > 0 {
			c.passOn(c.brokenReport(i, breaks[0]))
		}
	} else if e.Begins && i > 0 {
		c.passOn(c.brokenReport(i, fitrun.Break{}))
	}
	for ; len(c.badInputs) > 0 && c.badInputs[0].entry == i; c.badInputs = c.badInputs[1:] {
		c.pending = append(c.pending, c.badInputs[0].Finding)
	}
	if e.Begins {
		wasInside, c.insideOf = -1, -1
	}
	if !e.Open {
		c.judgeSample(i)
		c.judgeDoubted(i)
	}
	if e.Begins {
		wasInside = c.insideOf
	}
	alone := e.Begins && c.line.Last(i, 1, c.judge.End) == i
	var refinements []Refinement
	if !e.Void && (!e.Begins || alone || e.Stages > 0) {
		refinements = c.examine(i, wasInside)
	}
	if c.visit != nil {
		c.visit(i)
	}
	if c.options.Audit && (!e.Begins || alone) {
		c.auditGap(i)
	}
	if (!e.Begins || alone) && (c.options.Observe != nil || len(c.pending) > 0) {
		c.passOn(c.gapReport(i, refinements))
	}
}

// judgeSample looks at a sample by itself. A stretch of unsafe samples is one finding.
func (c *checker) judgeSample(i int) {
	e, before := c.line.At(i), c.insideOf
	if c.insideOf = -1; !e.Void && c.judge.Clear(e) {
		return
	}
	c.judge.Place(judge.Measured(e), func(region int, depth float64) {
		f := c.inside(e, region, depth)
		if before == region {
			c.place(&f, c.line.At(i-1).Stamp.When.Lo, e.Stamp.When.Lo, e.Stamp.When.Hi)
		}
		if c.pending = append(c.pending, f); c.insideOf < 0 {
			c.insideOf = region
		}
	})
}

// inside returns the finding for a sample that lies wholly in a region.
func (c *checker) inside(e *timeline.Entry, region int, depth float64) Finding {
	f := c.between(&e.Sample, &e.Sample)
	f.Verdict, f.Reason, f.Rule, f.Region, f.Amount = Violated, SampleInside, c.model.Unsafe[region].Name, region, depth
	return f
}

// unjudged returns the nodes of a gap that no earlier one has answered for.
func (c *checker) unjudged(i int) judge.Span {
	e, nodes := c.line.At(i), c.judge.Own(i)
	// A reading between two steps was the end of the log when its gap was decided, so the later step is still to be judged.
	if c.prompt && !e.Begins && c.line.At(i-1).Stamp.Lagged && (e.Stages > 0 || !e.Stamp.Lagged) {
		nodes.First = 0
	}
	return nodes
}

// examine refines the regions that a gap's boxes do not clear.
func (c *checker) examine(i, wasInside int) (refinements []Refinement) {
	e := c.line.At(i)
	for region := range c.model.Unsafe {
		watched := c.unjudged(i) // refining one region may give the gap more stages
		margin := c.judge.Clearance(i, region, watched)
		if margin > 0 || wasInside == region && c.insideOf == region && !e.Open {
			c.noteMargin(looseGap{i, region, margin, nil})
			continue
		}
		last := &c.alarms[region]
		c.judge.Nearest = c.standing[region].nearest
		o := c.judge.Examine(judge.Question{Gap: i, Region: region, Watched: watched, Method: judge.Method(c.options.Method), Continues: i > 0 && last.until == i, Depth: last.depth})
		c.standing[region].nearest = c.judge.Nearest
		c.judge.Charge(!o.Alarm.Empty())
		if c.noteMargin(looseGap{i, region, o.Margin, &o}); !o.Alarm.Empty() {
			c.pending = append(c.pending, c.alarm(i, region, o))
			last.follow(i, e, o)
		}
		refinements = append(refinements, c.refinement(i, region, o))
	}
	for region := range c.alarms {
		if c.alarms[region].until == i && e.Stages == 0 {
			c.alarms[region].until++
		}
	}
	if len(refinements) > 0 {
		c.refinements++
	}
	return refinements
}

func (a *alarm) follow(i int, e *timeline.Entry, o judge.Outcome) {
	continues := i > 0 && a.until == i && o.Alarm.First <= 1
	if !continues {
		a.depth = 0
	}
	if a.depth = max(a.depth, o.Depth); (continues || o.Witness != nil) && float64(o.Alarm.Last+1)*o.Stage > e.Timing.Length.Hi {
		a.until = i + 1
	}
}

// startOf returns the sample before a gap, and the times at which the gap can start.
func (c *checker) startOf(i int) (*timeline.Entry, zonotope.Interval) {
	e, back := c.line.At(i), float64(c.line.At(i).Stages)
	if !e.Begins {
		e, back = c.line.At(i-1), 0
	}
	earliest := min(e.Stamp.At.Hi-back, max(e.Stamp.At.Lo-back, math.Floor(e.Stamp.When.Lo)))
	return e, zonotope.Interval{Lo: earliest, Hi: e.Stamp.At.Hi - back}
}

func (c *checker) alarm(i, region int, o judge.Outcome) Finding {
	e, nodes := c.line.At(i), o.Alarm
	before, start := c.startOf(i)
	f := c.between(&before.Sample, &e.Sample)
	f.Verdict, f.Reason, f.Rule, f.Region = PossiblyUnsafe, WorkLimit, c.model.Unsafe[region].Name, region
	if c.line.Continuous() { // a node answers for the stages on both its sides
		nodes = judge.Span{First: max(0, nodes.First-1), Last: nodes.Last + 1}
	}
	from, to := start.Lo+float64(nodes.First)*o.Stage, min(start.Hi+float64(nodes.Last)*o.Stage, max(e.Stamp.At.Hi, start.Hi+e.Stamp.Length.Lo))
	if !e.Open {
		to = min(to, e.Stamp.At.Hi)
	}
	at := math.Floor((from + to) / 2)
	switch {
	case o.Witness != nil:
		at = o.Witness.At
		if f.Reason, f.Amount = Witnessed, o.Depth; o.Certain {
			f.Reason = Unavoidable
		}
	case o.Spurious:
		f.Reason = CoarseMethod
	case o.Overflows && c.line.Continuous():
		f.Reason = Overflow
	}
	if c.place(&f, min(from, at), at, max(to, at)); o.Witness != nil {
		c.attach(&f, i, o.Witness, false)
	}
	return f
}

// passOn reports a gap, with the findings that were waiting.
func (c *checker) passOn(g GapReport) {
	for _, f := range c.pending {
		c.findings.add(f)
	}
	if g.Findings, c.pending = c.pending, nil; c.options.Observe != nil {
		c.options.Observe(g)
	}
}

func (c *checker) noteMargin(l looseGap) {
	s := c.standing[l.region]
	if l.margin >= s.margin {
		return
	}
	if l.margin > 0 && l.margin < judge.CloseEnough*s.nearest {
		s.nearest = min(s.nearest, c.judge.RunDistance(l.gap, l.region))
	}
	if l.margin <= 0 || l.margin >= judge.CloseEnough*s.nearest || c.options.Method != reach.Exact {
		s.margin = l.margin
		return
	}
	c.loose = append(c.loose, l)
}

// refineMargin takes the loose gaps of a batch, the nearest first.
func (c *checker) refineMargin() {
	slices.SortFunc(c.loose, func(a, b looseGap) int { return cmp.Or(cmp.Compare(a.margin, b.margin), cmp.Compare(a.gap, b.gap)) })
	refined := 0
	for _, l := range c.loose {
		s := c.standing[l.region]
		if refined < mostLooseGaps && l.margin < min(s.margin, judge.CloseEnough*s.nearest) {
			c.judge.Nearest, refined = s.nearest, refined+1
			l.margin = c.judge.Improve(judge.Question{Gap: l.gap, Region: l.region, Watched: c.judge.Own(l.gap)}, l.margin, l.outcome)
			s.nearest = c.judge.Nearest
		}
		s.margin = min(s.margin, l.margin)
	}
	c.loose = c.loose[:0]
}

// judgeDoubted lists an entry's readings that must be outliers, and sees whether too many are unsafe to all be.
func (c *checker) judgeDoubted(i int) {
	e := c.line.At(i)
	if len(e.Doubts) == 0 || e.Void {
		return
	}
	for _, sensor := range c.judge.Outliers(i) {
		c.outliers = append(c.outliers, c.outlier(timeline.Suspect{Entry: i, Sensor: sensor}))
	}
	if c.insideOf < 0 && !c.judge.Clear(e) {
		c.pending = append(c.pending, c.convictions(i)...)
	}
}

func (e *engine) outlier(s timeline.Suspect) Outlier {
	entry := e.line.At(s.Entry)
	return Outlier{Line: entry.Line, Step: entry.First, File: entry.File, State: e.doubtedState(s.Sensor)}
}

// convictions returns a finding for each region that holds more readings, up to an entry's, than can be outliers.
func (e *engine) convictions(i int) (findings []Finding) {
	e.judge.Convict(i, func(region, first int, depth float64) {
		f := e.between(&e.line.At(first).Sample, &e.line.At(i).Sample)
		f.Verdict, f.Reason, f.Rule, f.Region, f.Amount = Violated, SampleInside, e.model.Unsafe[region].Name, region, depth
		findings = append(findings, f)
	})
	return findings
}
