package prism

import (
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/base/geo"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// mostKept bounds the fixes that a witness of a long rule can reach back over.
	mostKept = 1 << 16
	// workOfACell makes the monitor's work limit one on cells.
	workOfACell = 50_000
	// context is how many fixes a witness has on each side, in which it comes back to the run through the whole log.
	context = 2 * neighbours
)

// Breach is a way in which a rule may be broken. Its times are in seconds.
type Breach struct {
	Rule         string
	From, At, To float64
	// Depth is in metres, and Lasts is how long the condition of a `never` holds.
	Depth, Lasts float64
	// Certain says that every run breaks the rule, and ByFix that one fix shows it.
	Certain, ByFix bool
	// Path is a witness, or nil. It passes through Fixes.
	Path  []Waypoint
	Fixes []Fix
	// First and Last are the fixes on either side, and Place is where the rule is broken, if that is known.
	First, Last Fix
	Place       geo.Point
}

// Break is a fix that the run does not reach.
type Break struct {
	// Before is the one just before To.
	From, Before, To Fix
	// Proved says that no run fits the fixes from the one to the other. Excess, if positive, is by how many metres those two are too far apart.
	Proved bool
	Excess float64
}

// Standing is how a rule stands so far.
type Standing struct {
	// Margin is a proved lower bound, in metres, or for a total in seconds. Recent is the same at the last fix alone.
	Margin, Recent float64
	// Open says that something may still be due.
	Open bool
}

// judge decides one rule.
type judge interface {
	// advance judges the gaps that end at the fixes from one to just before another. ends says that nothing is joined to them.
	advance(from, to int, ends bool)
	// needs returns the time from which it may still want fixes.
	needs() float64
	// brokenBy returns the first time by which the rule may be newly broken, if no further fix comes. It looks as far as some time.
	brokenBy(limit float64) float64
	standing() Standing
}

// Watch follows a track. Fixes are added, and some way behind them the gaps are decided.
type Watch struct {
	// Breaches and Breaks grow until they are taken. Searched counts the gaps that the cones did not clear.
	Breaches []Breach
	Breaks   []Break
	Searched int
	// Visit, if not nil, is called for each gap once its plain rules are judged. A lone fix has a gap to itself.
	Visit func(*Gap)
	// Done, if closed, ends any long work. No result may then be used.
	Done <-chan struct{}

	speed     float64
	mostCells int
	rules     []string
	judges    []judge
	// fixes are those of the present stretch that are still kept. cut says that earlier ones are not.
	fixes []Fix
	cut   bool
	// next is the first fix whose gap is not decided, and began is the time of the stretch's first.
	next  int
	began zonotope.Interval
}

// New returns a watch on a track model's rules.
func New(model *models.Model, workLimit int64) *Watch {
	w := &Watch{speed: model.Track.MaxSpeed, mostCells: int(workLimit / workOfACell), rules: model.RulesAndRegions()}
	for _, name := range w.rules {
		if rule := model.FindTimed(name); rule != nil {
			w.judges = append(w.judges, newTimed(w, model, rule))
		} else {
			w.judges = append(w.judges, newPlain(w, model, name))
		}
	}
	return w
}

func (w *Watch) cancelled() bool {
	select {
	case <-w.Done:
		return true
	default:
		return false
	}
}

// Add takes the next fix. If no run reaches it, what came before is decided, and it begins anew.
func (w *Watch) Add(f Fix) {
	if len(w.fixes) > 0 {
		w.fixes = append(w.fixes, f)
		last := len(w.fixes) - 1
		extended, conflict := extend(w.fixes, w.speed, w.cut)
		if extended {
			return
		} else if conflict < 0 {
			w.fixes[last].adrift = true
			w.fixes[last].Run = Waypoint{f.Point, max(f.When.Lo, w.fixes[last-1].Run.Time)}
			w.Breaks = append(w.Breaks, Break{From: w.fixes[last-1], To: f})
			return
		}
		b := Break{From: w.fixes[conflict], Before: w.fixes[last-1], To: f, Proved: true, Excess: tooFar(&w.fixes[conflict], &f, w.speed)}
		w.fixes = w.fixes[:last]
		w.End()
		w.Breaks = append(w.Breaks, b)
	}
	f.begin()
	w.fixes, w.began = append(w.fixes, f), f.When
}

// Pending counts the fixes whose gaps are not decided.
func (w *Watch) Pending() int { return len(w.fixes) - w.next }

// Last returns the latest fix, or nil.
func (w *Watch) Last() *Fix {
	if len(w.fixes) == 0 {
		return nil
	}
	return &w.fixes[len(w.fixes)-1]
}

// Decide judges the gaps so far, but for some of the last.
func (w *Watch) Decide(butFor int) { w.decide(len(w.fixes)-butFor, false) }

// End judges all that is left. A later fix begins anew.
func (w *Watch) End() {
	w.decide(len(w.fixes), true)
	w.fixes, w.next, w.cut = w.fixes[:0], 0, false
}

func (w *Watch) decide(to int, ends bool) {
	if to <= w.next && !ends || to == 0 {
		return
	}
	for _, j := range w.judges {
		j.advance(w.next, to, ends)
	}
	for i := w.next; w.Visit != nil && i < to; i++ {
		if i > 0 || to == 1 {
			w.Visit(new(w.gap(i)))
		}
	}
	w.next = to
	w.forget()
}

// gap returns the one that ends at a fix. That of a stretch's first is the fix alone.
func (w *Watch) gap(i int) Gap {
	if i > 0 {
		return gapTo(w.fixes, i, w.speed, w.mostCells)
	}
	alone := []Fix{w.fixes[0], w.fixes[0]}
	alone[0].When.Hi, alone[1].When.Hi = alone[0].When.Lo, alone[0].When.Lo
	return gapTo(alone, 1, w.speed, w.mostCells)
}

// fixAt returns the last fix that is surely not after a time, or else the first.
func (w *Watch) fixAt(time float64) int {
	i := sort.Search(len(w.fixes), func(i int) bool { return w.fixes[i].When.Lo > time })
	for i > 0 && w.fixes[i-1].When.Hi > time {
		i--
	}
	return max(0, i-1)
}

// fixFrom returns the first fix that is surely not before a time, or else the last.
func (w *Watch) fixFrom(time float64) int {
	return min(len(w.fixes)-1, sort.Search(len(w.fixes), func(i int) bool { return w.fixes[i].When.Lo >= time }))
}

func (w *Watch) forget() {
	first := w.next
	for _, j := range w.judges {
		first = min(first, w.fixAt(j.needs()))
	}
	// They are moved only once that halves them.
	if first = max(first, w.next-mostKept) - mostRevised; first > len(w.fixes)/2 {
		w.fixes, w.next, w.cut = slices.Delete(w.fixes, 0, first), w.next-first, true
	}
}

// witness gives a breach a run that passes a test, if one is found that meets some demands.
func (w *Watch) witness(b *Breach, conditions []*Condition, demands []demand, breaks verdict) {
	times := zonotope.Point(b.At)
	for _, d := range demands {
		times = times.Hull(d.times)
	}
	first, last := max(0, w.fixAt(times.Lo)-context), min(len(w.fixes)-1, w.fixFrom(times.Hi)+context)
	for i := first + 1; i <= last; i++ {
		if w.fixes[i].adrift && w.fixes[i].When.Hi <= times.Lo {
			first = i
		} else if w.fixes[i].adrift {
			last = i - 1
		}
	}
	on := w
	if first == last {
		alone := *w
		g := w.gap(0)
		alone.fixes, on, first, last = []Fix{*g.From, *g.To}, &alone, 0, 1
	}
	if b.Path = on.pursue(first, last, conditions, demands, breaks); b.Path != nil {
		b.Fixes, b.Place = slices.Clone(on.fixes[first:last+1]), PlaceAt(b.Path, b.At)
	}
}

// PlaceAt returns where a run is at a time.
func PlaceAt(path []Waypoint, time float64) geo.Point {
	i := sort.Search(len(path), func(i int) bool { return path[i].Time > time })
	if i == 0 || i == len(path) {
		return path[max(0, i-1)].Point
	}
	return geo.Toward(path[i-1].Point, path[i].Point, (time-path[i-1].Time)/(path[i].Time-path[i-1].Time))
}

// Standings returns those of the model's rules, in order.
func (w *Watch) Standings() (standings []Standing) {
	for _, j := range w.judges {
		standings = append(standings, j.standing())
	}
	return standings
}

// Ahead returns the time up to which no rule is newly broken, whatever happens after the last fix, and the rule that may then be.
// That is "" if the limit came first. All the gaps must be decided.
func (w *Watch) Ahead(limit float64) (until float64, threat string) {
	until = limit
	for i, j := range w.judges {
		if time := j.brokenBy(until); time < until {
			until, threat = time, w.rules[i]
		}
	}
	return until, threat
}

// Beyond returns the gap from the last fix up to a time.
func (w *Watch) Beyond(end float64) Gap {
	last := w.Last()
	return gapTo([]Fix{*last, {Point: last.Point, Error: math.Inf(1), When: zonotope.Point(max(end, last.When.Hi))}}, 1, w.speed, w.mostCells)
}

// mayFailFrom returns the first time at which a condition may fail, by the last fix alone.
func (w *Watch) mayFailFrom(c *Condition) float64 {
	last := w.Last()
	return last.When.Lo + max(0, c.Exactly(last).Lo)/w.speed
}
