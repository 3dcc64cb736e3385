package prism

import (
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/base/geo"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// bendRounds is how often a run is bent where it misses what is demanded, and mostPins bounds the bends of one round.
	bendRounds, mostPins = 8, 256
	// legHalvings is how finely the times at which a run fails a condition are found: to a four-thousandth of a leg.
	legHalvings = 12
)

// pursuit bends the run through some fixes until it breaks a rule. A bend is a pin: a fix without error that no log has.
type pursuit struct {
	*Watch
	conditions []*Condition
	demands    []demand
	// fixes has the pins among them. If tied, the run through the first is part of a longer one.
	fixes []Fix
	tied  bool
	// caution is the share of the speed and of the errors that a pin leaves unused, so that the fixes together can still reach it.
	caution float64
}

// verdict reports whether a run breaks a rule, given when it fails each condition, and the times that it spans.
type verdict func(failing []spans, run zonotope.Interval) bool

// pursue returns a run through the fixes from one to another that breaks a rule, or nil.
func (w *Watch) pursue(first, last int, conditions []*Condition, demands []demand, breaks verdict) []Waypoint {
	for _, caution := range []float64{1e-6, 1e-3, 0.03, 0.3} {
		p := pursuit{Watch: w, conditions: conditions, demands: demands, fixes: slices.Clone(w.fixes[first : last+1]), tied: first > 0 || w.cut, caution: caution}
		if end := &p.fixes[len(p.fixes)-1]; last+1 < len(w.fixes) {
			end.Point, end.Error, end.When = end.Run.Point, 0, zonotope.Point(end.Run.Time)
		}
		for round := 0; !w.cancelled(); round++ {
			failing := p.failing()
			if breaks(failing, zonotope.Interval{Lo: p.fixes[0].Run.Time, Hi: p.fixes[len(p.fixes)-1].Run.Time}) {
				return p.path()
			} else if round == bendRounds || !p.bend(failing) {
				return nil
			}
			if !p.rejoin() {
				break
			}
		}
	}
	return nil
}

func (p *pursuit) path() (path []Waypoint) {
	for i := range p.fixes {
		path = append(path, p.fixes[i].Run)
	}
	return path
}

// failing returns, for each condition, times at which the run surely fails it.
func (p *pursuit) failing() []spans {
	all := make([]spans, len(p.conditions))
	for k, c := range p.conditions {
		l := leg{condition: c}
		for i := range p.fixes {
			l.add(p.fixes[max(0, i-1)].Run, p.fixes[i].Run)
		}
		all[k] = l.failing
	}
	return all
}

// leg gathers when a run fails a condition, one leg after another.
type leg struct {
	condition *Condition
	failing   spans
	from, to  Waypoint
	last      zonotope.Interval
}

func (l *leg) add(from, to Waypoint) {
	before := l.last
	l.from, l.to, l.last = from, to, l.condition.at(to.Point, 0, drift)
	if to.Time > from.Time {
		l.halve(zonotope.Interval{Hi: 1}, before, l.last, geo.AtMost(geo.Chord(from.Point, to.Point)), legHalvings)
	}
	if l.last.Lo < 0 && l.condition.at(to.Point, 0, 0).Hi < 0 {
		l.failing = l.failing.with(zonotope.Point(to.Time))
	}
}

func (l *leg) halve(shares, start, end zonotope.Interval, metres float64, halvings int) {
	switch {
	case start.Lo+end.Lo > metres:
	case start.Hi+end.Hi < -metres:
		l.failing = l.failing.with(zonotope.Interval{Lo: l.timeAt(shares.Lo), Hi: l.timeAt(shares.Hi)})
	case halvings > 0 && metres > blur:
		middle := l.condition.at(geo.Toward(l.from.Point, l.to.Point, shares.Mid()), metres/16, 0)
		l.halve(zonotope.Interval{Lo: shares.Lo, Hi: shares.Mid()}, start, middle, metres/2, halvings-1)
		l.halve(zonotope.Interval{Lo: shares.Mid(), Hi: shares.Hi}, middle, end, metres/2, halvings-1)
	}
}

func (l *leg) timeAt(share float64) float64 {
	if share == 1 {
		return l.to.Time
	}
	return l.from.Time + share*(l.to.Time-l.from.Time)
}

// bend pins the run where it misses a demand: at the demand's ends first, which are hardest to reach. It reports whether it could anywhere.
func (p *pursuit) bend(failing []spans) (bent bool) {
	var ends, middles []float64
	for _, d := range p.demands {
		for _, missed := range (spans{d.times}).without(failing[d.condition]) {
			middles = append(middles, missed.Mid())
			for _, end := range slices.Compact([]float64{d.times.Lo, d.times.Hi}) {
				if missed.Contains(end) {
					ends = append(ends, end)
				}
			}
		}
	}
	for _, times := range [][]float64{ends, middles} {
		for _, time := range times[:min(len(times), mostPins)] {
			bent = p.pin(time) || bent
		}
		if bent {
			break
		}
	}
	return bent
}

// pin adds the place that fails all that is demanded of a time most clearly, and reports whether there is one.
func (p *pursuit) pin(time float64) bool {
	const precision = 0.05
	var wanted *Condition
	for _, d := range p.demands {
		if d.times.Contains(time) {
			wanted = wanted.or(p.conditions[d.condition])
		}
	}
	best, at := found{best: math.Inf(1)}, 0
	first := max(1, sort.Search(len(p.fixes), func(i int) bool { return p.fixes[i].When.Hi >= time }))
	for i := first; i < min(len(p.fixes), first+neighbours) && p.fixes[i-1].When.Lo <= time; i++ {
		if before, after := &p.fixes[i-1], &p.fixes[i]; before.Line < 0 && before.When.Lo == time || after.Line < 0 && after.When.Lo == time {
			return false
		}
		g := p.cautious(i).During(zonotope.Point(time))
		if f := g.deepest(wanted, 0, precision); f.best < min(0, best.best) {
			best, at = f, i
		}
	}
	if at > 0 {
		p.fixes = slices.Insert(p.fixes, at, Fix{Point: best.place, When: zonotope.Point(time), Line: -1, Run: Waypoint{best.place, time}})
	}
	return at > 0
}

// cautious returns the gap to a fix, with less room than it has.
func (p *pursuit) cautious(i int) Gap {
	first := max(0, i-neighbours)
	fixes := slices.Clone(p.fixes[first:min(len(p.fixes), i+neighbours)])
	for k := range fixes {
		fixes[k].Error *= 1 - p.caution
	}
	if start := &fixes[0]; first == 0 && p.tied {
		start.Point, start.Error, start.When = start.Run.Point, 0, zonotope.Point(start.Run.Time)
	}
	return gapTo(fixes, i-first, p.speed*(1-p.caution), p.mostCells/8)
}

// rejoin finds a run through the fixes and the pins again, and keeps what it can of the old one.
func (p *pursuit) rejoin() bool {
	for i := 1; i < len(p.fixes); i++ {
		if joins(p.fixes[i-1].Run, p.fixes[i].Run, p.speed) {
			continue
		} else if extended, _ := extend(p.fixes[:i+1], p.speed, p.tied); !extended {
			return false
		}
	}
	return true
}
