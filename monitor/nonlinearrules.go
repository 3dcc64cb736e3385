package monitor

import (
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// judgeTimed judges the rules in time over some gaps, more closely where they are in doubt.
func (r *refiner) judgeTimed(t *tube.Tube, run *shoot.Run, gaps []curvedGap) (findings []Finding) {
	slots := func() (all []tube.Slot) {
		for i := range gaps {
			all = append(all, gaps[i].slots...)
		}
		return all
	}
	for index, rule := range r.timed {
		k := rule.reckon(slots())
		if past, future := rule.reach(); !k.doubt.Empty() && !k.certain {
			for i := range gaps {
				if g := &gaps[i]; g.upTo >= k.doubt.Lo-past && g.after <= k.doubt.Hi+future && rule.wavers(g.slots) {
					r.look(t, g)
				}
			}
			k = rule.reckon(slots())
		}
		if k.doubt.Empty() {
			k.margin = max(0, k.margin)
		} else if f, refuted := r.breached(t, run, rule, k); refuted {
			k.margin = 0
		} else {
			findings = append(findings, f)
		}
		r.margins[rule.Name] = min(r.margins[rule.Name], k.margin)
		if rule.keep(k); r.options.ObserveMargin != nil && k.grid.Count > 0 && len(gaps) > 0 {
			r.options.ObserveMargin(RuleMargin{index, int(math.Round(max(gaps[0].after, r.origin))), int(math.Round(r.after)), k.margin})
		}
	}
	return findings
}

// sampleAt returns the first of a log's that may be at a time or later, or else its last.
func sampleAt(log *tube.Log, time float64) int {
	return sort.Search(len(log.Samples)-1, func(i int) bool { return log.When(i).Hi >= time })
}

// breached decides a rule that is in doubt. It returns the finding, with a witness if it can find one.
func (r *refiner) breached(t *tube.Tube, run *shoot.Run, rule *slotRule, k *reckoning) (f Finding, refuted bool) {
	samples := t.Log.Samples
	f = r.between(&samples[max(0, sampleAt(t.Log, k.doubt.Lo)-1)], &samples[sampleAt(t.Log, k.doubt.Hi)])
	f.Verdict, f.Reason, f.Rule = PossiblyUnsafe, WorkLimit, rule.Name
	if r.place(&f, k.doubt.Lo, k.doubt.Lo, k.doubt.Hi); k.certain {
		if f.Verdict, f.Reason, f.Lasts = Violated, RuleBroken, k.must; rule.Form == models.NeverFor {
			f.Lasts = rule.Seconds
		}
		return f, false
	}
	claim := rule.claim(k)
	past, future := rule.reach()
	seen := zonotope.Interval{Lo: k.doubt.Lo - past, Hi: k.doubt.Hi + future}
	first, last := sampleAt(t.Log, seen.Lo), sampleAt(t.Log, seen.Hi)
	var near *tube.Tube
	if last-first < wholeSamples {
		near = r.surroundings(t, r.contextOf(t, first, last).Hull(zonotope.Point(seen.Hi)))
	}
	if near != nil && r.Continuous() {
		near = r.spending(func() *tube.Tube {
			return near.Finer(seen.Intersect(zonotope.Interval{Lo: near.Times[0], Hi: near.Times[len(near.Times)-1]}))
		})
	}
	searches := near != nil && near.Solvable()
	r.Budget.Left = r.workLimit
	sets := claim.likeliest(t.System, k)
	if searches {
		sets = sets[:1]
	}
	if run != nil {
		sets = append(sets, claim.nearest(run, k))
	}
	for _, demands := range sets {
		demands = slices.DeleteFunc(demands, func(d tube.Demand) bool { return d.At < t.Log.When(0).Lo })
		context := r.contextOf(t, 0, len(samples)-1)
		if len(demands) > 0 {
			context = r.contextOf(t, sampleAt(t.Log, demands[0].At), sampleAt(t.Log, demands[len(demands)-1].At))
		}
		if r.witness(&f, run, context, nil, demands) {
			return f, false
		}
	}
	refuted = searches && r.search(&f, run, near, claim) == tube.Refuted
	return f, refuted
}
