package monitor

import (
	"cmp"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/system"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file judges the gaps of a nonlinear model's tube.

// forecastStages is how many a continuous forecast has at least.
const forecastStages = 32

// curvedGap is the way to one sample, or past the last.
type curvedGap struct {
	// from and to are its samples, which are one at either end of a log.
	from, to int
	// after and upTo are its times, and context those that a closer look takes in.
	after, upTo float64
	context     zonotope.Interval
	// close is nil, or its tube from a closer look.
	close  *tube.Tube
	looked bool
	slots  []tube.Slot
	// edges lists those of the log that it has.
	edges       []tube.Edge
	findings    []Finding
	refinements []Refinement
}

// stretch is some successive samples of the batch.
type stretch struct{ first, last int }

// around returns those of some samples that a closer look at one takes in.
func (r *refiner) around(count, sample int) stretch {
	if count <= wholeSamples {
		return stretch{0, count - 1}
	}
	return stretch{max(0, sample-1-nearSamples), min(count-1, sample+nearSamples)}
}

// gapsOf returns the gaps that are not decided, up to the last of some samples.
func (r *refiner) gapsOf(t *tube.Tube, count int) (gaps []curvedGap) {
	total := len(t.Log.Samples)
	gaps = make([]curvedGap, 0, total+1)
	add := func(from, to int, upTo float64) {
		g := curvedGap{from: from, to: to, after: r.after, upTo: max(r.after, upTo), context: r.contextOf(t, to, to)}
		g.context.Hi, g.slots, r.after = max(g.context.Hi, upTo), t.Slots(g.after, g.upTo), g.upTo
		gaps = append(gaps, g)
	}
	for i := r.decided; i < count; i++ {
		if upTo := t.Log.When(i).Hi; r.Continuous() {
			add(max(0, i-1), i, upTo)
		} else {
			add(max(0, i-1), i, math.Ceil(upTo))
		}
	}
	if count == total && t.Log.Horizon > 0 {
		add(count-1, count-1, t.Times[len(t.Times)-1])
	}
	if len(gaps) > 0 && r.decided == 0 {
		gaps[0].edges = []tube.Edge{tube.FirstEdge}
	}
	if last := len(gaps) - 1; last >= 0 && count == total {
		gaps[last].edges = append(gaps[last].edges, tube.LastEdge)
	}
	r.decided = count
	return gaps
}

// contextOf returns the times that a closer look at the gaps before some samples takes in.
func (r *refiner) contextOf(t *tube.Tube, first, last int) zonotope.Interval {
	total := len(t.Log.Samples)
	first, last = r.around(total, first).first, r.around(total, last).last
	times := t.Log.When(first).Hull(t.Log.When(last))
	if total <= wholeSamples || last == total-1 && !r.Continuous() {
		times.Hi += t.Log.Horizon
	}
	return times
}

// look takes a closer look at a gap, unless that has been done.
func (r *refiner) look(t *tube.Tube, g *curvedGap) {
	if g.looked || len(g.slots) == 0 && g.edges == nil {
		return
	}
	g.looked = true
	if g.close = r.surroundings(t, g.context); g.close != nil && r.Continuous() && len(g.slots) > 0 {
		g.close = r.spending(func() *tube.Tube { return g.close.Finer(zonotope.Interval{Lo: g.slots[0].Lo, Hi: g.upTo}) })
	}
	if g.close != nil {
		g.slots = g.close.Slots(g.after, g.upTo)
	}
}

// best returns a gap's tightest tube, given the batch's.
func (g *curvedGap) best(t *tube.Tube) *tube.Tube { return cmp.Or(g.close, t) }

// slotsAt returns a gap's own, or those of one of its edges.
func (g *curvedGap) slotsAt(t *tube.Tube, edge tube.Edge) []tube.Slot {
	if edge == tube.NoEdge {
		return g.slots
	}
	return g.best(t).AtEdge(edge)
}

// sharpen gives a short log better margins: by a closer look at it all, and a finer one where it is nearest to each region.
func (r *refiner) sharpen(t *tube.Tube, gaps []curvedGap) {
	for i := range gaps {
		if near := r.surroundings(t, gaps[i].context); near != nil {
			gaps[i].slots = near.Slots(gaps[i].after, gaps[i].upTo)
		}
	}
	for _, region := range r.Model.Unsafe {
		for {
			nearest, least := -1, math.Inf(1)
			for i := range gaps {
				if margin, _, _ := tube.Doubt(gaps[i].slots, region.Faces); margin < least {
					nearest, least = i, margin
				}
			}
			if nearest < 0 || gaps[nearest].looked {
				break
			}
			r.look(t, &gaps[nearest])
		}
	}
}

// judge decides the gaps up to the last of some samples.
func (r *refiner) judge(t *tube.Tube, run *shoot.Run, count int) {
	first, gaps := r.decided, r.gapsOf(t, count)
	r.verify(run)
	if r.spare > 0 && len(t.Log.Samples) <= wholeSamples {
		r.sharpen(t, gaps)
	}
	for i := range gaps {
		g := &gaps[i]
		if r.spare > 0 && (r.options.Observe != nil || r.visit != nil) || slices.ContainsFunc(g.slots, isUnbounded) {
			r.look(t, g)
		}
		if first+i < count {
			r.judgeSample(t, g)
		}
		if slices.ContainsFunc(g.slots, isUnbounded) {
			f := r.between(&t.Log.Samples[g.from], &t.Log.Samples[g.to])
			r.unbounded(&f, g.slots)
			g.findings = append(g.findings, f)
		}
		for region := range r.Model.Unsafe {
			r.judgeRegion(t, run, g, region, tube.NoEdge)
			for _, edge := range g.edges {
				r.judgeRegion(t, run, g, region, edge)
			}
		}
	}
	breaches := r.judgeTimed(t, run, gaps)
	for i := range gaps {
		g := &gaps[i]
		for _, f := range g.findings {
			r.findings.add(f)
		}
		if r.refinements += min(1, len(g.refinements)); r.visit != nil {
			r.visit(g.slots, 1)
			for _, edge := range g.edges {
				r.visit(g.slotsAt(t, edge), 0)
			}
		} else if r.options.Observe != nil {
			r.options.Observe(r.drawn(t, g))
		}
	}
	for _, f := range breaches {
		r.tell(f)
	}
}

func isUnbounded(s tube.Slot) bool { return s.Undefined != nil || !s.Channels.Bounded() }

// unbounded makes a finding of the slots in which the runs could not be enclosed.
func (r *refiner) unbounded(f *Finding, slots []tube.Slot) {
	f.Verdict, f.Reason = PossiblyUnsafe, Overflow
	if slots = slices.DeleteFunc(slices.Clone(slots), func(s tube.Slot) bool { return !isUnbounded(s) }); len(slots) == 0 {
		return
	}
	if r.place(f, slots[0].Lo, slots[0].Lo, slots[len(slots)-1].Hi); slots[0].Undefined != nil {
		f.Reason, f.Expression = Undefined, slots[0].Undefined.Text
	} else {
		f.State = r.Model.Channels[slices.IndexFunc(slots[0].Channels, func(side zonotope.Interval) bool { return !side.Bounded() })].Name
	}
}

// judgeSample sees whether a gap's sample is itself unsafe, or must be an outlier.
func (r *refiner) judgeSample(t *tube.Tube, g *curvedGap) {
	sample, known := &t.Log.Samples[g.to], t.At(g.to)
	r.convict(sample, known, func(f Finding) { g.findings = append(g.findings, f) })
	for state, reading := range sample.State.Box {
		if r.Doubted(state) && reading.Distance(known[state]) > r.Model.States[state].Bias*(1+chain.Noise) {
			r.outliers = append(r.outliers, Outlier{Line: sample.Line, Step: sample.First, File: sample.File, State: state})
		}
	}
}

// convict passes on a finding for each region that holds all the states at a sample.
func (r *refiner) convict(sample *logs.Sample, known zonotope.Box, use func(Finding)) {
	channels := r.Chart(known)
	for i, region := range r.Model.Unsafe {
		if depth := system.Depth(region.Faces, channels); depth >= 0 && region.Shape == nil {
			f := r.between(sample, sample)
			f.Verdict, f.Reason, f.Rule, f.Region, f.Amount = Violated, SampleInside, region.Name, i, depth
			use(f)
		}
	}
}

// judgeRegion proves that a gap's runs avoid a region, within it or at one of its edges, or looks for one that does not.
func (r *refiner) judgeRegion(t *tube.Tube, run *shoot.Run, g *curvedGap, index int, edge tube.Edge) {
	region := &r.Model.Unsafe[index]
	margin, _, doubt := tube.Doubt(g.slotsAt(t, edge), region.Faces)
	defer func() { r.margins[region.Name] = min(r.margins[region.Name], margin) }()
	if doubt.Empty() || edge != tube.NoEdge && slices.ContainsFunc(g.findings, func(f Finding) bool { return f.Region == index && f.Reason != WorkLimit }) {
		return
	}
	first := int(math.Round(t.Log.Samples[g.from].When().Lo))
	o := reach.Outcome{ForwardMargin: margin, Meets: stepsFrom(first, doubt), Alarm: reach.Span{Last: -1}}
	defer func() { o.Margin, g.refinements = margin, append(g.refinements, Refinement{index, o}) }()
	r.look(t, g)
	margin, worst, doubt := tube.Doubt(g.slotsAt(t, edge), region.Faces)
	if doubt.Empty() {
		return
	}
	f := r.between(&t.Log.Samples[g.from], &t.Log.Samples[g.to])
	f.Verdict, f.Reason, f.Rule, f.Region = PossiblyUnsafe, WorkLimit, region.Name, index
	if r.place(&f, doubt.Lo, worst, doubt.Hi); r.enters(&f, t, run, g, tube.Entry{Faces: region.Faces, When: doubt, Edge: edge}) == tube.Refuted {
		margin = 0
		return
	}
	o.Alarm, g.findings = stepsFrom(first, doubt), append(g.findings, f)
}

// enters decides whether a run enters a region in a gap. One that does becomes a finding's witness.
func (r *refiner) enters(f *Finding, t *tube.Tube, run *shoot.Run, g *curvedGap, claim tube.Entry) tube.Outcome {
	const spread = 4
	demands := claim.Demands(g.best(t))
	times := []float64{demands[0].At}
	for k := 0; k <= spread && (g.close == nil || !g.close.Solvable()); k++ { // there the search finds no runs
		times = append(times, claim.When.Hi-2*claim.When.Radius()*float64(k)/spread)
	}
	r.Budget.Left = r.workLimit
	for _, demands[0].At = range times {
		if r.witness(f, run, g.context, g.times(), demands) {
			return tube.Found
		}
	}
	if g.close == nil {
		return tube.Undecided
	}
	return r.search(f, run, g.close, claim)
}

func (g *curvedGap) times() []float64 {
	if g.close == nil {
		return nil
	}
	return g.close.Times
}

// drawn returns a gap's report.
func (r *refiner) drawn(t *tube.Tube, g *curvedGap) GapReport {
	from, to := t.Log.Samples[g.from], t.Log.Samples[g.to]
	first, last := int(math.Round(from.When().Lo)), int(math.Ceil(max(g.upTo, from.When().Lo)))
	report := GapReport{From: from, To: to, Start: reach.Span{First: first, Last: first}, Findings: g.findings, Refinements: g.refinements}
	if g.from == g.to {
		report.To = logs.Sample{First: last, Last: last, Line: from.Line, File: from.File}
	}
	report.Gap = reach.Gap{Start: zonotope.Set{Box: t.At(g.from)[:len(r.Model.States)]}, End: report.To.State, MinSteps: max(0, report.To.First-first), MaxSteps: last - first}
	for _, o := range r.outliers[max(0, len(r.outliers)-r.States):] {
		if o.Line == to.Line && o.File == to.File && g.from < g.to {
			report.Outliers = append(report.Outliers, o)
		}
	}
	if last-first > reach.MaxSteps/len(r.Channels) {
		return report
	}
	start, slots := tube.Slot{Channels: r.Chart(t.At(g.from)), Modes: r.AllModes()}, g.best(t).Drawn(g.after, g.upTo)
	if !r.Continuous() { // the steps of its first sample went with the gap before
		slots = slices.Concat(t.Drawn(float64(first)-1, g.after), slots)
	}
	report.Agreed, report.Modes = bandsOf(slots, start, first, last)
	report.Forward, r.Budget.Left = report.Agreed, r.workLimit
	if ahead := t.Forecast(g.from, g.upTo, forecastStages); ahead != nil && ahead.Bounded() && r.spare > 0 {
		forecast := ahead.Slots(math.Inf(-1), math.Inf(1))
		report.Forward, _ = bandsOf(forecast, start, first, last)
		report.Refinements = append(report.Refinements, r.cleared(g, forecast, first)...)
		for step, band := range report.Forward {
			band.Join(report.Agreed[step])
		}
	}
	if r.spare -= r.workLimit - r.Budget.Left; r.Model.Modes == nil {
		report.Modes = nil
	}
	return report
}

// bandsOf returns, for each step from one to another, the hull of the slots that are nearest to it, or else that of the step before.
func bandsOf(slots []tube.Slot, start tube.Slot, first, last int) (bands []zonotope.Box, modes []uint64) {
	bands, modes = make([]zonotope.Box, last-first+1), make([]uint64, last-first+1)
	for _, s := range slots {
		for step := max(first, int(math.Round(s.Lo))); step <= min(last, int(math.Round(s.Hi))); step++ {
			if modes[step-first] |= s.Modes; bands[step-first] == nil {
				bands[step-first] = slices.Clone(s.Channels)
			}
			bands[step-first].Join(s.Channels)
		}
	}
	for i := range bands {
		if bands[i] == nil {
			bands[i], modes[i] = slices.Clone(start.Channels), start.Modes
		}
		start.Channels, start.Modes = bands[i], modes[i]
	}
	return bands, modes
}

// cleared returns a refinement for each region that a gap's forecast meets, and its tightened slots do not.
func (r *refiner) cleared(g *curvedGap, forecast []tube.Slot, first int) (refinements []Refinement) {
	for index, region := range r.Model.Unsafe {
		forward, _, meets := tube.Doubt(forecast, region.Faces)
		if margin, _, _ := tube.Doubt(g.slots, region.Faces); !meets.Empty() && !slices.ContainsFunc(g.refinements, func(o Refinement) bool { return o.Region == index }) {
			refinements = append(refinements, Refinement{index, reach.Outcome{Margin: margin, ForwardMargin: forward, Meets: stepsFrom(first, meets), Alarm: reach.Span{Last: -1}}})
		}
	}
	return refinements
}

func stepsFrom(first int, times zonotope.Interval) reach.Span {
	return reach.Span{First: int(math.Round(times.Lo)) - first, Last: int(math.Round(times.Hi)) - first}
}
