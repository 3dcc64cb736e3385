package timedrules

import (
	"math"
	"sort"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Observed takes in the entries before end, for a monitor that looks ahead. It returns a breach that they complete, or nil.
// Unless behind is set, the time since the last entry is taken to have been proved ahead.
func (r *Rule) Observed(end int, behind bool) *Breach {
	r.end, r.budget.Left = end, r.judge.WorkLimit/onlineShare
	// Within the last sample's own times a run may already be in the next gap, so those are judged again with that.
	now := r.line.At(end - 1).Timing.At
	times := zonotope.Interval{Lo: r.next, Hi: now.Hi}
	if r.Form == models.NeverInTotal {
		return r.observedTotal(now)
	}
	// Earlier times were judged when their windows ended.
	if r.next = max(r.next, now.Lo-r.program.Future()); !behind {
		times.Lo = r.next
	}
	defer r.judge.Share(onlineShare)()
	first, last := r.fill(r.bands, times, r.forward)
	if r.Recent = least(r.bands.evaluateLower(), failure{0, first, last}); r.Recent > 0 {
		return nil
	}
	if breaches := r.settle(failure{0, first, last}); breaches != nil {
		return &breaches[len(breaches)-1]
	}
	return nil
}

// Rewind has the next call of Observed judge the times from one on again. In a total, those may then count twice, but never for certain.
func (r *Rule) Rewind(time float64) {
	time = max(r.span.Lo, time-r.program.Future())
	if again := r.next - time; again > 0 {
		r.next, r.total.dropped.certain = time, max(0, r.total.dropped.certain-again)
	}
}

// onlineShare is the part of the work limit that one sample may take.
const onlineShare = 100

func (r *Rule) observedTotal(now zonotope.Interval) *Breach {
	r.total.kept = append(r.total.kept, r.countUpTo(now.Lo))
	r.total.drop(1)
	if r.next = now.Lo; !r.line.Continuous() {
		r.next++
	}
	sum := r.total.dropped
	if now.Hi > now.Lo {
		sum.possible += r.countUpTo(now.Hi).possible
	}
	if r.Recent = r.line.Seconds(r.allowed() - sum.possible); sum.possible >= r.allowed() {
		return new(r.placed(Breach{From: now.Hi, At: now.Hi, To: now.Hi, Lasts: sum.certain, Certain: sum.certain >= r.allowed()}))
	}
	return nil
}

// countUpTo tallies the times from the first that is not counted yet.
func (r *Rule) countUpTo(time float64) tally {
	times := zonotope.Interval{Lo: r.next, Hi: time}
	if times.Empty() {
		return tally{}
	}
	from, to := r.gapsFor(times)
	return r.count(times, r.narrowed(from, to, false))
}

// FirstBroken returns the earliest time by which the rule may be broken, going by the bands of the
// samples so far and of the open gap after them. It is +Inf if that is not within the gap.
func (r *Rule) FirstBroken() float64 {
	r.budget.Left, r.end = r.judge.WorkLimit/onlineShare, r.line.Count
	defer func() { r.end-- }()
	now, f := r.line.At(r.end-2).Timing.At.Lo, r.bands
	times := zonotope.Interval{Lo: r.next, Hi: r.line.At(r.end - 1).Timing.At.Hi}
	box := bounds(r.forward)
	if from, _ := r.gapsFor(times); r.Form != models.NeverInTotal && r.program.Past()+r.program.Future() > 0 {
		box = r.narrowed(min(from, r.end-2), r.end-2, false)
	}
	first, last := r.fill(f, times, box)
	present, _ := f.within(zonotope.Point(now))
	whole := make([][]float64, len(f.lower))
	for l := range whole {
		whole[l] = append(whole[l], f.lower[l]...)
	}
	brokenBy := func(ahead int) bool {
		for l, values := range f.lower {
			for slot := copy(values, whole[l][:present+ahead+1]); slot < len(values); slot++ {
				values[slot] = math.Inf(1)
			}
		}
		if lower := f.evaluateLower(); r.Form != models.NeverInTotal {
			return least(lower, failure{0, first, min(last, present+ahead)}) <= 0
		}
		possible, _ := f.failing(f.least.Root(), first, last)
		return r.total.dropped.possible+possible >= r.allowed()
	}
	if present > last || !brokenBy(last-present) {
		return math.Inf(1)
	}
	time, _ := f.Span(present + sort.Search(last-present, brokenBy))
	return time
}
