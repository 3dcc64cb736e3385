package reach

import (
	"math"
	"slices"
)

// maxSplits bounds the depth of case analysis, and with it the rows of a program.
const maxSplits = 32

type status int

const (
	undecided status = iota
	ruledOut         // proved: no run does it
	found            // solver.replayed does it
)

// settle decides whether a true run meets a query. Where chords make the
// relaxed model too generous, it splits on the sign of a state.
func (a *Analyzer) settle(q *query) status {
	q.target, q.precision = 0, witnessPrecision
	if a.solve(q).lower > 0 {
		return ruledOut
	}
	if a.replay(q) {
		return found
	}
	r := &a.relaxation
	if !a.solver.solved || !r.crosses {
		return undecided
	}
	next, ok := a.loosestChord(q)
	if len(r.splits)%4 == 0 && a.searchNearby(q) {
		return found
	}
	if !ok || len(r.splits) == maxSplits {
		return undecided
	}
	result := ruledOut
	for range 2 {
		r.splits = append(r.splits, next)
		a.unrestrict()
		branch := a.settle(q)
		r.splits = r.splits[:len(r.splits)-1]
		if branch != ruledOut {
			result = branch
		}
		if branch == found || a.exhausted() {
			break
		}
		next.sign = -next.sign
	}
	if a.unrestrict(); result == ruledOut && a.exhausted() {
		return undecided
	}
	return result
}

// loosestChord returns the split that takes away most of what the mixture does
// and the true model cannot.
func (a *Analyzer) loosestChord(q *query) (best split, ok bool) {
	mixture, r, n := &a.solver.mixture, &a.relaxation, a.n
	worst := 0.0
	for step := range q.length {
		x, u := mixture.state(step, n), mixture.u[step*a.m:][:a.m]
		for _, i := range a.loose {
			value := mixture.x[(step+1)*n+i]
			excess := math.Abs(value-a.model.Rows[i].Next(x, u).Clamp(value)) / a.at(step + 1)[i].Radius()
			if !(excess > finestGap) {
				continue
			}
			total := 0.0
			slack := func(e entry) float64 {
				return max(0, e.rad*(r.slope[step*n+e.col]*x[e.col]+r.level[step*n+e.col]-math.Abs(x[e.col])))
			}
			for _, e := range a.rows[i].uncertain {
				total += slack(e)
			}
			for _, e := range a.rows[i].uncertain {
				if score := excess * slack(e) / total; score > worst && crossesZero(a.at(step)[e.col]) {
					worst, ok = score, true
					best = split{step: step, state: e.col, sign: math.Copysign(1, x[e.col]), limit: a.at(step)[e.col].Magnitude()}
				}
			}
		}
	}
	for _, i := range a.loose {
		row := a.rows[i].uncertain
		if k := slices.IndexFunc(row, func(e entry) bool { return e.col == best.state }); k >= 0 {
			best.terms = append(best.terms, entry{col: i, rad: row[k].rad})
		}
	}
	return best, ok
}
