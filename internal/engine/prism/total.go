package prism

import (
	"math"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// total is the state of a rule that adds up the time for which a condition holds.
type total struct {
	// before bounds that time in what has been forgotten.
	before zonotope.Interval
	// from is when the condition may first have held, if begun.
	from  float64
	first Fix
	begun bool
	// tried is the most seconds at the last search for a witness.
	tried                float64
	witnessed, convicted bool
}

// needs returns the time from which a witness may yet want fixes.
func (s *total) needs(failing spans) float64 {
	if len(failing) == 0 || s.witnessed || s.convicted {
		return math.Inf(1)
	}
	return failing[0].Lo
}

func (t *timed) judgeTotal(ends bool) {
	const grown = 1.1 // by which a total must have, for another search
	s, may, must := &t.total, t.mayFail[0], t.mustFail()[0]
	seconds := zonotope.Interval{Lo: s.before.Lo + must.length(), Hi: s.before.Hi + may.length()}
	if !s.begun && len(may) > 0 {
		s.from, s.first, s.begun = max(may[0].Lo, t.began.Lo), t.fixes[t.fixAt(may[0].Lo)], true
	}
	t.margin = t.rule.Seconds - seconds.Hi
	if t.recent = t.margin; t.margin <= 0 && len(may) > 0 && !s.convicted {
		end := min(may[len(may)-1].Hi, t.possible.Hi-pad)
		b := Breach{Rule: t.rule.Name, From: s.from, At: end, To: end, First: s.first, Last: t.fixes[t.fixFrom(end)]}
		switch {
		case seconds.Lo >= t.rule.Seconds:
			b.Certain, b.Lasts, s.convicted = true, seconds.Lo, true
			t.Breaches = append(t.Breaches, b)
		case seconds.Hi > grown*s.tried || ends && seconds.Hi > s.tried:
			if s.tried = seconds.Hi; !s.witnessed {
				t.witnessTotal(&b, may)
			}
			t.Breaches = append(t.Breaches, b)
		}
	}
	t.forgetTotal(must, ends)
}

// witnessTotal asks a run to fail wherever it may, but for half of what can be spared.
func (t *timed) witnessTotal(b *Breach, may spans) {
	may = may.within(zonotope.Interval{Lo: t.fixes[0].When.Lo, Hi: t.possible.Hi - pad})
	spare := (1 - t.rule.Seconds/may.length()) / 2
	var demands []demand
	for _, x := range may {
		demands = append(demands, demand{0, zonotope.Interval{Lo: x.Lo + spare*x.Radius(), Hi: x.Hi - spare*x.Radius()}})
	}
	if !(spare > 0) {
		return
	}
	t.witness(b, t.conditions, demands, func(failing []spans, _ zonotope.Interval) bool {
		b.Lasts = failing[0].length()
		return b.Lasts >= t.rule.Seconds
	})
	if t.total.witnessed = b.Path != nil; b.Path == nil {
		b.Lasts = 0
	} else {
		b.Place = PlaceAt(b.Path, longest(may).Mid())
	}
}

// forgetTotal keeps only the sums of the times whose fixes are gone.
func (t *timed) forgetTotal(must spans, ends bool) {
	cut := t.fixes[0].When.Lo - 2*pad
	if ends {
		cut = math.Inf(1)
	}
	old, rest := zonotope.Interval{Lo: math.Inf(-1), Hi: cut}, zonotope.Interval{Lo: cut, Hi: math.MaxFloat64}
	t.total.before.Lo += must.within(old).length()
	t.total.before.Hi += t.mayFail[0].within(old).length()
	t.mayFail[0], t.mayHold[0], t.known = t.mayFail[0].within(rest), t.mayHold[0].within(rest), max(t.known, cut)
}

// Totalling is a rule that can add up the seconds for which its condition must and may have held.
type Totalling interface {
	Total() zonotope.Interval
	AddToTotal(zonotope.Interval)
}

// Timed returns the rules in time.
func (w *Watch) Timed() (rules []Totalling) {
	for _, j := range w.judges {
		if rule, is := j.(*timed); is {
			rules = append(rules, rule)
		}
	}
	return rules
}

func (t *timed) Total() zonotope.Interval {
	if t.rule.Form != models.NeverInTotal || len(t.mayFail) == 0 {
		return t.total.before
	}
	return zonotope.Interval{Lo: t.total.before.Lo + t.mustFail()[0].length(), Hi: t.total.before.Hi + t.mayFail[0].length()}
}

func (t *timed) AddToTotal(seconds zonotope.Interval) {
	t.total.before.Lo, t.total.before.Hi = t.total.before.Lo+seconds.Lo, t.total.before.Hi+seconds.Hi
}
