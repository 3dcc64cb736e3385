package shoot

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// keptPaths is how many a beam keeps for each mode.
	keptPaths = 2
	// brokenCost is that of a row against a rule of the modes. Being a tube's width off a guess costs 1.
	brokenCost = 1e3
	// switchCost keeps a continuous run from switching at every row.
	switchCost = 0.05
)

// path is a run up to a row, where it is in a state.
type path struct {
	before *path
	x      []float64
	// u and mode led to it, in a stay that began at since.
	u           []float64
	mode        int
	since, cost float64
}

// follow gives the rows the modes and the inputs that stay nearest to a guess, by a beam search. wished holds the modes that each row should have.
func (r *Run) follow(g *tube.Guess, wished []uint64) {
	beam := []*path{{x: r.Rows[0].X, mode: -1}}
	if r.pinned {
		beam[0].mode, beam[0].since = r.Rows[0].Mode, r.entered.time
	}
	for k := range r.Rows {
		var next []*path
		for mode := range tube.Each(r.Rows[k].modes) {
			var own []*path
			for _, p := range beam {
				own = append(own, r.onwards(p, k, mode, g))
				if wished[k]>>mode&1 == 0 {
					own[len(own)-1].cost += brokenCost
				}
			}
			slices.SortStableFunc(own, byCost)
			next = append(next, own[:min(len(own), keptPaths)]...)
		}
		beam = next
	}
	p := slices.MinFunc(beam, byCost)
	for k := len(r.Rows) - 1; k >= 0; k, p = k-1, p.before {
		r.Rows[k].Mode, r.Rows[k].U = p.mode, p.u
	}
	r.simulate(0)
}

func byCost(a, b *path) int { return cmp.Compare(a.cost, b.cost) }

// onwards returns a path one row further, in a mode.
func (r *Run) onwards(p *path, k, mode int, g *tube.Guess) *path {
	now := r.Times[k]
	node, _ := tube.Around(g.Times, zonotope.Point(now))
	next := &path{before: p, x: make([]float64, r.States), u: slices.Clone(g.U[node]), mode: mode, since: p.since, cost: p.cost + r.arrivalCost(p, k, mode)}
	if p.mode != mode {
		next.since = now
	}
	for j, u := range next.u {
		next.u[j] = r.room(k, mode, j).Clamp(u)
	}
	if k+1 == len(r.Rows) {
		return next
	}
	node, _ = tube.Around(g.Times, zonotope.Point(r.Times[k+1]))
	target, widths := g.StateAt(r.Times[k+1]), g.Nodes[node].Box
	off := func() []float64 {
		r.step(next.x, p.x, next.u, mode, r.Times[k+1]-now, 1)
		off := floats.SubTo(make([]float64, r.States), next.x, target)
		for i := range off {
			off[i] /= min(widths[i].Radius(), r.scales[i]) + 1e4*chain.Tolerance*r.scales[i]
		}
		return off
	}
	before := off()
	for j, u := range next.u { // each input in turn, by its secant
		room := r.room(k, mode, j)
		if room.Radius() == 0 {
			continue
		}
		nudge := math.Copysign(room.Radius()/2, room.Mid()-u)
		next.u[j] += nudge
		slope := off()
		floats.Sub(slope, before)
		if next.u[j] = room.Clamp(u - nudge*floats.Dot(slope, before)/floats.Dot(slope, slope)); math.IsNaN(next.u[j]) {
			next.u[j] = u
		}
		before = off()
	}
	if next.cost += math.Log1p(floats.Dot(before, before)); math.IsNaN(next.cost) {
		next.cost = math.Inf(1)
	}
	return next
}

// arrivalCost returns that of what a path breaks by having a mode at a row.
func (r *Run) arrivalCost(p *path, k, mode int) (cost float64) {
	from, missed := p.mode, miss{}
	if k == 0 {
		from = mode
	}
	r.arrivalWants(from, mode, p.x, moment{}, func(w want) { missed.add(r, w, p.x) })
	if cost = missed.size(); cost > 0 {
		cost = min(1+cost, brokenCost*brokenCost)
	}
	lasted, next := r.Times[k]-p.since, 1.0
	if r.Continuous() {
		next = r.Times[min(k+1, len(r.Times)-1)] - r.Times[k]
	}
	switch stay := r.Laws[from].Stay; {
	case k == 0:
	case from == mode && lasted+next > stay.Hi, from != mode && lasted < stay.Lo && (p.since > r.Times[0] || r.entered.switched):
		cost += brokenCost
	case from != mode && r.Continuous():
		cost += switchCost
	}
	return cost
}
