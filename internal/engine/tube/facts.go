package tube

import (
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// fact says that some weighted states lie in a range, at one of some times.
type fact struct {
	weights       []chain.Weight
	allowed, when interval
	// first and last are the nodes around those times.
	first, last int
}

// samples returns the first and the last sample whose times all lie within the tube's.
func (t *Tube) samples() (first, last int) {
	count := len(t.Log.when)
	first = sort.Search(count, func(i int) bool { return t.Log.when[i].Lo >= t.Times[0] })
	return first, sort.Search(count, func(i int) bool { return !t.Spans(t.Log.when[i].Hi) }) - 1
}

// Spans reports whether the tube goes on until a time, or until every run has ended.
func (t *Tube) Spans(time float64) bool { return min(time, t.ends) <= t.Times[len(t.Times)-1] }

func (t *Tube) holds(when interval) bool { return when.Lo >= t.Times[0] && t.Spans(when.Hi) }

// readings passes on the facts that a sample gives. sure is false for one that may be an outlier.
func (t *Tube) readings(sample int, use func(f fact, state int, sure bool)) {
	when := t.Log.when[sample]
	if t.Model.Time == models.Euler && when.Radius() > 0 && when.Hi != math.Ceil(when.Hi) {
		when.Hi = math.Nextafter(when.Hi, math.Inf(1)) // it may have been cut to just before a step
	}
	for state, side := range t.Log.Samples[sample].State.Box {
		if side.Measured() {
			use(fact{weights: t.sensors[state], allowed: side, when: when}, state, !t.Doubted(state) || t.Log.right[reading{sample, state}])
		}
		if sample == 0 && when.Hi > t.Times[0] && t.Log.Start[state].Measured() {
			use(fact{weights: t.sensors[state][:1], allowed: t.Log.Start[state], when: when}, state, true)
		}
	}
}

// gather lists the facts anew: the sure readings within the tube's times, and what is supposed.
func (t *Tube) gather() {
	t.facts = slices.Clone(t.supposed)
	for sample, last := t.samples(); sample <= last; sample++ {
		t.readings(sample, func(f fact, _ int, sure bool) {
			if sure {
				t.facts = append(t.facts, f)
			}
		})
	}
	t.place()
}

// place finds each fact's nodes, and drops those that the tube does not span.
func (t *Tube) place() {
	t.facts = slices.DeleteFunc(t.facts, func(f fact) bool { return !t.holds(f.when) })
	for i := range t.facts {
		f := &t.facts[i]
		f.when = interval{Lo: min(f.when.Lo, t.ends), Hi: min(f.when.Hi, t.ends)}
		f.first, f.last = Around(t.Times, f.when)
	}
	slices.SortStableFunc(t.facts, func(a, b fact) int { return a.last - b.last })
}

// travel bounds how far some weighted states move from a node to any of some times.
func (t *Tube) travel(weights []chain.Weight, node int, when interval) interval {
	first, last := Around(t.Times, when.Hull(zonotope.Point(t.Times[node])))
	if first == last {
		return interval{}
	}
	rates := zonotope.Nothing()
	for k := first; k < last; k++ {
		rates = rates.Hull(weighted(weights, t.Nodes[k].Rates))
	}
	time := expr.Subtract(when, zonotope.Point(t.Times[node]))
	if t.Model.Time == models.Euler {
		time = expr.Add(time, expr.Around(t.rounding(last)))
	}
	return expr.Multiply(time, rates)
}

// rounding bounds that of a time up to a node's, which a log gave in seconds.
func (t *Tube) rounding(node int) float64 {
	const lastDigits = 2e-15 // seconds: a row's time and the first row's are read to 15 places
	return 4*chain.Epsilon*(1+t.Times[node]) + lastDigits/t.Model.Step
}

// apply cuts the nodes around a fact to it.
func (t *Tube) apply(f *fact) bool {
	const mostNodes = 16 // of a wide timestamp. The sweeps carry it to those between
	for node := f.first; node <= f.last && t.Times[node] <= t.lives; node += 1 + (f.last-f.first)/mostNodes {
		if !chain.Cut(t.Nodes[node].Box, f.weights, expr.Subtract(f.allowed, t.travel(f.weights, node, f.when))) {
			return false
		}
	}
	return true
}

// rows returns what a fact asks of the nodes up to one, beyond what their boxes say.
func (t *Tube) rows(f *fact, last int) (rows []chain.Row) {
	if t.Model.Time == models.Euler && f.last == f.first+1 && f.last <= last { // on the line between two steps
		blur := expr.Around(f.when.Radius() + t.rounding(f.last))
		allowed := expr.Add(f.allowed, expr.Multiply(blur, weighted(f.weights, t.Nodes[f.first].Rates)))
		rows = append(rows, chain.Row{Node: f.last, Lag: t.Times[f.last] - f.when.Mid(), States: f.weights, Range: allowed})
	}
	for _, node := range slices.Compact([]int{f.first, (f.first + f.last) / 2, f.last}) {
		if len(f.weights) > 1 && node <= last && (rows == nil || f.when.Radius() > 0) {
			rows = append(rows, chain.Row{Node: node, States: f.weights, Range: expr.Subtract(f.allowed, t.travel(f.weights, node, f.when))})
		}
	}
	return rows
}
