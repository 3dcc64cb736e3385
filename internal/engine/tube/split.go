package tube

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file splits a branch into cases that hold every run between them. A case without a tube has none.

// with returns the case of a narrower log.
func (b *branch) with(log *Log) branch {
	if own := b.clone(); own.adopt(log) {
		return branch{own, b.claim}
	}
	return branch{}
}

// offers keeps the split that is nearest to the times of a claim.
type offers struct {
	near     interval
	distance float64
	split    func() []branch
}

func (b *branch) newOffers(demands []Demand) *offers {
	o := &offers{near: zonotope.Nothing(), distance: math.Inf(1), split: func() []branch { return nil }}
	for _, d := range demands {
		o.near = o.near.Hull(d.When)
	}
	if run, is := b.claim.(AnyRun); is {
		o.near = zonotope.Point(run.Near)
	} else if o.near.Empty() {
		o.near = zonotope.Point(b.Times[0])
	}
	return o
}

func (o *offers) add(when interval, split func() []branch) {
	if distance := max(0, when.Distance(o.near)); distance < o.distance {
		o.distance, o.split = distance, split
	}
}

// choices splits what has only a few values: the claim, an outlier, a sample's step or a step's mode. It returns nil if the guess leaves none open.
func (b *branch) choices(g *Guess, demands []Demand) (cases []branch) {
	for _, part := range b.claim.Parts(b.Tube) {
		cases = append(cases, branch{b.clone(), part})
	}
	if cases != nil {
		return cases
	}
	o := b.newOffers(demands)
	onSteps := func(sample int) {
		if when := b.Log.when[sample]; !b.Continuous() && math.Floor(when.Lo) < math.Floor(when.Hi) {
			o.add(when, func() []branch { return b.splitStep(sample) })
		}
	}
	if b.Before != nil {
		onSteps(0)
	}
	from := math.Inf(-1)
	for sample, last := b.samples(); sample <= last; sample++ {
		at, miss := g.Passes(sample, from)
		if from = at; miss > 0 || b.Model.Time == models.Discrete && b.Log.Gives() || sample == len(b.Log.when)-1 {
			onSteps(sample)
		}
		b.readings(sample, func(f fact, state int, sure bool) {
			if r := (reading{sample, state}); !sure && !b.Log.Wrong(sample, state) && g.miss(&f, g.StateAt(at)) > 0 {
				o.add(f.when, func() []branch { return []branch{b.with(b.judged(b.Log, r, true)), b.with(b.judged(b.Log, r, false))} })
			}
		})
	}
	for k := 0; !b.Continuous() && k <= b.alive(); k++ {
		if b.Nodes[k].onlyMode() < 0 {
			o.add(zonotope.Point(b.Times[k]+0.5), func() []branch { return b.splitMode(k) })
		}
	}
	return o.split()
}

// splitStep parts a sample's times at a step.
func (b *branch) splitStep(sample int) []branch {
	when := b.Log.when[sample]
	step := math.Floor((math.Floor(when.Lo)+math.Floor(when.Hi))/2) + 1
	early, late := interval{Lo: when.Lo, Hi: step - 1}, interval{Lo: step, Hi: when.Hi}
	if !b.OnSteps(&b.Log.Samples[sample]) {
		early.Hi = math.Nextafter(step, math.Inf(-1))
	}
	return []branch{b.with(b.Log.Timed(sample, early)), b.with(b.Log.Timed(sample, late))}
}

func (b *branch) splitMode(k int) (cases []branch) {
	for mode := range Each(b.Nodes[k].Modes) {
		own := b.clone()
		own.Nodes[k].Modes = 1 << mode
		cases = append(cases, branch{own, b.claim})
	}
	return cases
}

// halvings narrows what is continuous, by turns: the stages of the claim, a sample's time, and the states. guess is nil if there is no solver.
func (b *branch) halvings(g *Guess, demands []Demand, done int) []branch {
	if g == nil {
		return b.halveState(false)
	}
	ways := []func() []branch{
		func() []branch { return b.halveTime(g, demands) },
		func() []branch { return b.divideAt(demands) },
		func() []branch { return b.halveState(true) },
	}
	for turn := range ways {
		if cases := ways[(done+turn)%len(ways)](); cases != nil {
			return cases
		}
	}
	return nil
}

// divideAt cuts the stages in which a demand may be met.
func (b *branch) divideAt(demands []Demand) []branch {
	cut := map[int]int{}
	for _, d := range demands {
		if first, last := Around(b.Times, d.When); last == first+1 {
			cut[first] = someStages
		}
	}
	if len(cut) > someStages || !b.Divide(func(k int) int { return cut[k] }) {
		return nil
	}
	return []branch{*b}
}

// halveTime parts the times of the first or the last sample, or of one that the guess misses.
func (b *branch) halveTime(g *Guess, demands []Demand) []branch {
	o := b.newOffers(demands)
	offer := func(sample int) {
		if when := b.Log.when[sample]; when.Radius() > chain.Tolerance && !b.OnSteps(&b.Log.Samples[sample]) {
			o.add(when, func() []branch {
				if first, last := Around(b.Times, when); last == first+1 && b.holds(when) {
					b.Divide(func(k int) int { return 1 + oneIf(k == first) })
				}
				return []branch{b.with(b.Log.Timed(sample, interval{Lo: when.Lo, Hi: when.Mid()})), b.with(b.Log.Timed(sample, interval{Lo: when.Mid(), Hi: when.Hi}))}
			})
		}
	}
	if b.Before != nil || b.Log.when[0].Distance(o.near) <= 0 {
		offer(0)
	}
	from := math.Inf(-1)
	for sample, last := b.samples(); sample <= last; sample++ {
		at, miss := g.Passes(sample, from)
		if from = at; miss > 0 || sample == len(b.Log.when)-1 && at+b.Log.Horizon < o.near.Hi {
			offer(sample)
		}
	}
	return o.split()
}

func oneIf(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// halveState halves one that matters at the first node or, if it may be anywhere and the start accounts for little, the widest.
func (b *branch) halveState(anywhere bool) []branch {
	node, state, widest := 0, floats.MaxIdx(b.blame[:b.States]), 0.0
	for i := 0; anywhere && floats.Sum(b.blame) < float64(len(b.Nodes))/2 && i < b.States; i++ {
		all := zonotope.Nothing()
		for k := range b.Nodes {
			all = all.Hull(b.Nodes[k].Box[i])
		}
		for k := 0; b.curved[i] && k <= b.alive(); k++ {
			if share := b.Nodes[k].Box[i].Radius() / max(all.Radius(), all.Magnitude()); share > widest {
				node, state, widest = k, i, share
			}
		}
	}
	side := b.Nodes[node].Box[state]
	if !side.Bounded() || side.Radius() <= chain.Tolerance*side.Magnitude() {
		return nil
	}
	lower, upper := b.clone(), b.clone()
	lower.Nodes[node].Box[state].Hi, upper.Nodes[node].Box[state].Lo = side.Mid(), side.Mid()
	lower.cutLater, upper.cutLater = b.cutLater || node > 0, b.cutLater || node > 0
	return []branch{{lower, b.claim}, {upper, b.claim}}
}
