package monitor

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/fitrun"
	"github.com/gapwatch/gapwatch/internal/engine/judge"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// shortHistory is the weight of entries that each of a thousand monitors can afford to keep.
const shortHistory = 64

// PassiveOptions tunes a [Passive] monitor. The zero value is the default.
type PassiveOptions struct {
	Options
	// MaxSleep, if positive, replaces [DefaultMaxSleep] as the most steps that are proved ahead.
	MaxSleep int
	// Messages says that the samples are not a whole log, since any may be lost. An input or a mode
	// then counts for its own step alone, little history is kept, and no gap is looked at twice.
	Messages bool
}

// Passive monitors a source that cannot be asked. It decides each gap as soon as the sample that ends it comes,
// and proves ahead from the last one. Use it from one goroutine, and not after a context has ended one of its calls.
type Passive struct {
	// Of prompt and own, one is nil.
	prompt *checker
	own    prompter
	// whole gets the same samples, and reads ahead as [Check] does. It is nil for messages.
	whole   follower
	options PassiveOptions
	verdict Verdict
	// bindsFrom is the first step after those at which a logged value was left out.
	bindsFrom int
}

// Update is what a sample has settled.
type Update struct {
	// Decided says that all up to the sample is checked. It is false for a sample
	// that says nothing new, and while the samples so far leave a state unbounded.
	Decided  bool
	Findings []Finding
	// Outliers lists the readings that it has shown no run to fit.
	Outliers []Outlier
	// Margin bounds the sample's distance from the nearest limit, and the margin of each rule in time just before it.
	Margin float64
}

// Proof says how long safety is proved without a further sample.
type Proof struct {
	// Until is in the model's seconds. Threat is the rule or region that is in doubt after it, or "" if the sleep limit came first.
	Until  float64
	Threat string
	// Bounds holds the channels at each step from FirstStep up to then, if Options.Observe is set.
	FirstStep int
	Bounds    []zonotope.Box
}

// NewPassive returns a monitor that waits for its first sample.
func NewPassive(model *models.Model, options PassiveOptions) *Passive {
	options.MaxSleep = cmp.Or(max(0, options.MaxSleep), DefaultMaxSleep)
	p := &Passive{options: options}
	if p.own = newPrompter(model, options.Options); p.own == nil {
		p.prompt = newChecker(model, options.Options)
		if p.prompt.prompt, p.prompt.letsGo = true, true; options.Messages {
			p.prompt.history = shortHistory
		}
	}
	if !options.Messages {
		options.Observe, options.ObserveBreach, options.ObserveMargin = nil, nil, nil
		p.whole = newFollower(model, options.Options)
	}
	return p
}

// Observe takes the next sample, which must not be before the last. A fault in it is a [*SampleError].
func (p *Passive) Observe(ctx context.Context, sample logs.Sample) (Update, error) {
	if ctx.Err() != nil {
		return Update{}, ctx.Err()
	}
	if own := sample; p.whole != nil {
		if err := p.whole.take(ctx, &own); err != nil {
			return Update{}, err
		}
	}
	observe := p.observe
	if p.own != nil {
		observe = p.own.observe
	}
	u, err := observe(ctx, sample)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return Update{}, err
	}
	for _, f := range u.Findings {
		p.verdict = max(p.verdict, f.Verdict)
	}
	return u, nil
}

func (p *Passive) observe(ctx context.Context, sample logs.Sample) (Update, error) {
	c := p.prompt
	c.reconsider(&sample, func(f Finding) { c.findings.add(f) })
	for ; c.next > c.tracker.Fitted; c.next-- { // what it took back is decided again
		weight := c.line.At(c.next - 1).Weight()
		c.ahead, c.behind = c.ahead+weight, c.behind-weight
	}
	p.leaveOutLooseValues(&sample)
	c.budget.Done = ctx.Done()
	if err := c.add(&sample); err != nil || c.hasSilent {
		return Update{}, err
	}
	if p.options.Messages {
		c.line.Release()
	}
	return p.decide(), nil
}

// leaveOutLooseValues drops the inputs and the mode of a sample that is not on one step: a later row of that step could change a
// held value, and its gap is decided now. It also drops those of a step that such a sample's values may belong to.
func (p *Passive) leaveOutLooseValues(s *logs.Sample) {
	c, when := p.prompt, s.When()
	uncertain := when.Lo != when.Hi
	shared := p.bindsFrom > 0 && s.First < p.bindsFrom
	if !uncertain && (c.line.Continuous() || !s.Between && !shared) {
		return
	}
	onAStep := uncertain || c.model.Time == models.Discrete
	if onAStep && (s.Mode != "" || slices.ContainsFunc(s.Inputs, zonotope.Interval.Measured)) {
		p.bindsFrom = max(p.bindsFrom, s.Last+1)
	}
	s.Inputs, s.Mode = nil, ""
	c.line.LetGo()
}

func (p *Passive) decide() Update {
	c := p.prompt
	if err := c.advance(c.line.Count); err != nil {
		return p.await()
	}
	c.judge.End, c.judge.Closed = c.line.Count, true
	for c.next < c.line.Count && !c.budget.Cancelled() {
		c.decideGap()
		c.observeRulesUpTo(c.next)
	}
	if c.next < c.line.Count { // the context has ended
		return Update{}
	}
	u := Update{Decided: true, Findings: c.findings.findings, Margin: c.judge.Place(judge.Measured(c.line.At(c.next-1)), nil).Margin}
	for _, rule := range c.rules {
		u.Margin = min(u.Margin, rule.Recent)
	}
	u.Outliers, c.outliers, c.toldOutliers = c.outliers, nil, 0
	c.findings.findings, c.loose = nil, c.loose[:0]
	clear(c.findings.latest)
	c.forget()
	return u
}

// await is for first samples that leave a state unbounded. Until later ones bound it, all that can be told is whether one is itself unsafe.
func (p *Passive) await() (u Update) {
	c := p.prompt
	last := c.line.At(c.line.Count - 1)
	u.Margin = c.judge.Place(last.State, func(region int, depth float64) {
		u.Findings = append(u.Findings, c.inside(last, region, depth))
	}).Margin
	if c.line.Count >= shortHistory {
		u.Findings = append(u.Findings, AtSteps(c.model, PossiblyUnsafe, Unproved, c.line.At(0).First, last.Last))
		c.reset()
		c.ahead, c.badInputs = 0, nil
	}
	return u
}

// observeRulesUpTo judges the rules in time as far as the entries before end go, without waiting for their windows to close.
func (c *checker) observeRulesUpTo(end int) {
	for i := 0; i < len(c.rules) && !c.line.At(end-1).Void; i++ {
		if b := c.rules[i].Observed(end, true); b != nil {
			f := c.breached(c.rules[i], *b)
			if c.findings.add(f); c.options.ObserveBreach != nil {
				c.options.ObserveBreach(f)
			}
		}
	}
}

// Ahead proves safety onwards from the last sample, whatever the inputs do. Before any sample is decided, it proves nothing.
func (p *Passive) Ahead(ctx context.Context) Proof {
	if p.own != nil {
		return p.own.ahead(p.options.MaxSleep)
	}
	c := p.prompt
	if c.next == 0 || c.next < c.line.Count || c.line.At(c.next-1).Void {
		return Proof{Until: math.Inf(-1)}
	}
	c.budget.Done, c.judge.Closed = ctx.Done(), false
	last, restore := c.line.At(c.next-1), c.line.Suspend()
	steps, region := c.judge.Ahead(p.options.MaxSleep, c.ruleInDoubt)
	proof, until := Proof{FirstStep: c.nearestStep(last.Stamp.At.Lo)}, last.Stamp.At.Lo+float64(steps)*c.line.PerStep
	if region >= 0 {
		proof.Threat = c.model.Unsafe[region].Name
	}
	if broken, rule := c.firstBroken(); rule != "" && float64(broken)*c.line.PerStep < until {
		until, proof.Threat = float64(broken)*c.line.PerStep, rule
	}
	if !c.line.Continuous() { // that step is the first in doubt
		until--
	}
	open := c.line.At(c.next)
	for step, stride := 0, c.line.PerStepOf(open); c.options.Observe != nil && step*stride <= open.Stages && step < steps; step++ {
		proof.Bounds = append(proof.Bounds, slices.Clone(c.lifted.UserChannels(open.Forward(step*stride))))
	}
	c.line.Close()
	restore()
	if c.line.Grid, proof.Until = 0, c.line.Seconds(max(until, last.Stamp.When.Lo)); ctx.Err() != nil {
		return Proof{Until: math.Inf(-1)}
	}
	return proof
}

// Close ends the log. Unless the samples were messages, the report is that of [Check] on them all, in which
// later samples may have cleared an alarm. Else, or if there is an error, it holds only the verdict so far.
func (p *Passive) Close(ctx context.Context) (Report, error) {
	soFar := Report{Verdict: p.verdict}
	if p.own == nil {
		soFar.Samples = p.prompt.samples
	} else if soFar.Samples = p.own.taken(); p.whole == nil {
		return soFar, nil
	}
	if c := p.prompt; p.whole == nil {
		if unbounded, ok := errors.AsType[*fitrun.UnboundedError](c.tracker.Advance(c.line.Count)); ok && unbounded.Doubted {
			soFar.Verdict = max(soFar.Verdict, PossiblyUnsafe)
		} else if ok {
			return soFar, &SampleError{unbounded.Line, unbounded}
		}
		return soFar, nil
	}
	if err := p.whole.finish(ctx); err != nil {
		return soFar, err
	}
	return p.whole.report(), nil
}
