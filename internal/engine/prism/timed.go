package prism

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// finely is the share of a gap to which the times of failing are found, where a verdict rests on them.
	finely = 1e-4
	// pad widens those times, in seconds, so that none is an instant alone.
	pad = 1e-6
	// marginRounds bounds the bisection for a margin.
	marginRounds = 12
)

// timed judges a rule in time, by when each of its conditions may fail, and when it must.
type timed struct {
	*Watch
	rule                  *models.TimedRule
	root                  *node
	conditions, opposites []*Condition
	back, ahead           float64
	// mayFail and mayHold are by condition. The second is whole from the time known on.
	mayFail, mayHold []spans
	known            float64
	// possible and certain hold the times that are within the stretch under some timing, and under all.
	possible, certain zonotope.Interval
	// alarmed, witnessed and convicted hold the times of failing that have been told.
	alarmed, witnessed, convicted spans
	// marginFrom is the time from which the margin is still to be found.
	marginFrom, margin, recent float64
	open                       bool
	total                      total
}

func newTimed(w *Watch, model *models.Model, rule *models.TimedRule) *timed {
	t := &timed{Watch: w, rule: rule, margin: math.Inf(1), recent: math.Inf(1)}
	t.root = compile(model, rule.Formula, false, &t.conditions)
	t.back, t.ahead = t.root.looks()
	for _, c := range t.conditions {
		t.opposites = append(t.opposites, c.Opposite())
	}
	return t
}

func (t *timed) standing() Standing { return Standing{t.margin, t.recent, t.open} }

func (t *timed) isTotal() bool { return t.rule.Form == models.NeverInTotal }

func (t *timed) needs() float64 {
	if t.isTotal() {
		return t.total.needs(t.mayFail[0])
	}
	return min(t.marginFrom, t.certain.Hi-t.ahead) - t.back
}

func padded(x zonotope.Interval) zonotope.Interval {
	if x.Empty() {
		return x
	}
	return zonotope.Interval{Lo: x.Lo - pad, Hi: x.Hi + pad}
}

func (t *timed) advance(from, to int, ends bool) {
	if from == 0 {
		t.mayFail, t.mayHold = make([]spans, len(t.conditions)), make([]spans, len(t.conditions))
		t.possible, t.known, t.marginFrom = padded(t.began), t.began.Hi, t.began.Lo
		t.alarmed, t.witnessed, t.convicted = nil, nil, nil
	}
	for i := from; i < to && !t.cancelled(); i++ {
		g, doubted := t.gap(i), false
		for k, c := range t.conditions {
			fails, holds := g.Failing(c, 0, finely), g.Window
			if !fails.Empty() {
				holds = g.Failing(t.opposites[k], 0, finely)
			}
			t.mayFail[k], t.mayHold[k], doubted = t.mayFail[k].with(padded(fails)), t.mayHold[k].with(padded(holds)), doubted || !fails.Empty() && !holds.Empty()
		}
		if t.possible.Hi = max(t.possible.Hi, g.Window.Hi+pad); doubted && i > 0 {
			t.Searched++
		}
	}
	if t.certain = (zonotope.Interval{Lo: t.began.Hi, Hi: t.fixes[to-1].When.Lo}); t.isTotal() {
		t.judgeTotal(ends)
		return
	}
	t.judge()
	if t.findMargin(to, ends); ends {
		t.open = t.root.waits() && t.newlyBroken(t.withFuture(math.Inf(1), t.possible.Hi), t.possible.Hi)
	}
	t.trim(t.needs() - t.ahead)
}

// mustFail returns, by condition, times at which every run fails it.
func (t *timed) mustFail() (must []spans) {
	for _, holds := range t.mayHold {
		must = append(must, holds.complement().within(zonotope.Interval{Lo: t.known, Hi: t.certain.Hi}))
	}
	return must
}

// trim forgets what ended before a time.
func (t *timed) trim(before float64) {
	old := func(x zonotope.Interval) bool { return x.Hi < before }
	for k := range t.conditions {
		t.mayFail[k], t.mayHold[k] = slices.DeleteFunc(t.mayFail[k], old), slices.DeleteFunc(t.mayHold[k], old)
	}
	// A condition that is still failing may have broken the rule long ago.
	told := func(x zonotope.Interval) bool {
		return x.Hi < before && !slices.ContainsFunc(t.mayFail, func(s spans) bool { return len(s) > 0 && s[0].Lo <= x.Hi+t.ahead })
	}
	t.alarmed, t.witnessed, t.convicted = slices.DeleteFunc(t.alarmed, told), slices.DeleteFunc(t.witnessed, told), slices.DeleteFunc(t.convicted, told)
	t.known = max(t.known, before)
}

// breach returns one for some times at which the rule fails.
func (t *timed) breach(times zonotope.Interval) Breach {
	span := zonotope.Interval{Lo: times.Lo - t.back, Hi: times.Hi + t.ahead}.Intersect(zonotope.Interval{Lo: t.possible.Lo + pad, Hi: t.possible.Hi - pad})
	b := Breach{Rule: t.rule.Name, From: span.Lo, At: span.Clamp(times.Mid()), To: span.Hi, First: t.fixes[t.fixAt(span.Lo)], Last: t.fixes[t.fixFrom(span.Hi)]}
	if t.rule.Form == models.NeverFor {
		b.Lasts = span.Hi - span.Lo
	}
	return b
}

func (t *timed) judge() {
	must := t.root.fails(t.mustFail()).within(t.certain)
	for _, times := range must {
		if (spans{times}).without(t.convicted) != nil {
			b := t.breach(times)
			b.At, b.Certain = times.Lo, true
			t.Breaches = append(t.Breaches, b)
		}
	}
	may := t.root.fails(t.mayFail).within(t.possible)
	for _, times := range may {
		if (spans{times}).without(t.alarmed) == nil || must.within(times) != nil || t.convicted.within(times) != nil {
			continue
		}
		b := t.breach(times)
		if b.Lasts = 0; t.witnessed.within(times) == nil {
			t.findWitness(&b, times)
		}
		t.Breaches = append(t.Breaches, b)
	}
	t.alarmed, t.convicted = t.alarmed.union(may), t.convicted.union(must)
}

// findWitness tries to break the rule in the middle of some times, and then towards their ends.
func (t *timed) findWitness(b *Breach, times zonotope.Interval) {
	kept := zonotope.Interval{Lo: max(b.From, t.fixes[0].When.Lo), Hi: b.To}
	for _, share := range []float64{0.5, 0.1, 0.9} {
		b.At = kept.Clamp(times.Lo + share*(times.Hi-times.Lo))
		var demands []demand
		for _, d := range t.root.blame(zonotope.Point(b.At), t.mayFail) {
			demands = append(demands, demand{d.condition, zonotope.Interval{Lo: kept.Clamp(d.times.Lo), Hi: kept.Clamp(d.times.Hi)}})
		}
		var broken spans
		t.witness(b, t.conditions, demands, func(failing []spans, run zonotope.Interval) bool {
			broken = t.root.fails(failing).within(padded(times).Intersect(kept).Intersect(run))
			return broken != nil
		})
		if b.Path != nil {
			if b.At, t.witnessed = longest(broken).Mid(), t.witnessed.with(times); t.rule.Form == models.NeverFor {
				b.At, b.Lasts = longest(broken).Lo, 2*longest(broken).Radius()+t.rule.Seconds
			}
			b.Place = PlaceAt(b.Path, b.At)
			return
		}
	}
}

// findMargin bisects for a level that the conditions' values stay above, as far as the rule needs them to.
// It waits until the times to be judged are as long as the window, so that each gap is looked at a few times at most.
func (t *timed) findMargin(to int, ends bool) {
	times := zonotope.Interval{Lo: t.marginFrom, Hi: t.possible.Hi}
	if !ends && times.Hi-times.Lo < 2*(t.back+t.ahead) && to < mostKept/2 {
		return
	}
	first, levels := t.fixAt(times.Lo-t.back), zonotope.Nothing()
	for i := first; i < to; i++ {
		for k := 0; k < len(t.conditions) && (i > first || !t.cut && i == 0); k++ {
			g := t.gap(i)
			levels = levels.Hull(g.Cone(t.conditions[k]).During(g.Window))
		}
	}
	if t.marginFrom = max(t.marginFrom, t.certain.Hi-t.ahead); levels.Empty() {
		return
	}
	if t.alarmed.within(times) == nil {
		levels.Lo = max(levels.Lo, math.SmallestNonzeroFloat32)
	} else {
		levels.Hi = 0
	}
	levels.Hi = max(levels.Lo, min(levels.Hi, t.margin))
	for round, level := 0, levels.Hi; round < marginRounds && levels.Hi-levels.Lo > (1-closeEnough)*levels.Magnitude(); round, level = round+1, levels.Mid() {
		if t.staysAbove(level, first, to, times) {
			levels.Lo = level
		} else {
			levels.Hi = level
		}
	}
	t.margin, t.recent = min(t.margin, levels.Lo), levels.Lo
}

// staysAbove reports whether the rule's robustness does at some times, by the gaps between two fixes.
func (t *timed) staysAbove(level float64, first, to int, times zonotope.Interval) bool {
	failing := make([]spans, len(t.conditions))
	for k, c := range t.conditions {
		if start := t.fixes[first].When.Hi; first > 0 || t.cut { // nothing is known of what came before
			failing[k] = spans{{Lo: t.possible.Lo, Hi: start}}
		}
		for i := first; i < to && !t.cancelled(); i++ {
			if i > first || !t.cut && i == 0 {
				g := t.gap(i)
				g.mostCells /= marginRounds
				failing[k] = failing[k].with(padded(g.Failing(c, level, roughly)))
			}
		}
	}
	return t.root.fails(failing).within(times) == nil
}

// withFuture returns when each condition may fail if the stretch goes on to a time without another fix. Each may from some time on, if that is finite.
func (t *timed) withFuture(end, from float64) (failing []spans) {
	for k, c := range t.conditions {
		start := from
		if math.IsInf(from, 1) {
			start = t.mayFailFrom(c)
		}
		failing = append(failing, slices.Clone(t.mayFail[k]).with(zonotope.Interval{Lo: start - pad, Hi: end}))
	}
	return failing
}

func (t *timed) newlyBroken(failing []spans, end float64) bool {
	if t.isTotal() {
		return t.total.before.Hi+failing[0].length() >= t.rule.Seconds
	}
	return t.root.fails(failing).within(zonotope.Interval{Lo: t.possible.Lo, Hi: end}).without(t.alarmed) != nil
}

func (t *timed) brokenBy(limit float64) float64 {
	times := zonotope.Interval{Lo: t.Last().When.Lo, Hi: limit}
	all := t.withFuture(limit, math.Inf(1))
	breaks := func(end float64) bool {
		var failing []spans
		for k := range all {
			failing = append(failing, all[k].within(zonotope.Interval{Lo: math.Inf(-1), Hi: end}).union(t.mayFail[k]))
		}
		return t.newlyBroken(failing, end)
	}
	if !breaks(limit) {
		return limit
	}
	for times.Hi-times.Lo > pad*(1+math.Abs(times.Hi)) {
		if breaks(times.Mid()) {
			times.Hi = times.Mid()
		} else {
			times.Lo = times.Mid()
		}
	}
	return times.Lo
}
