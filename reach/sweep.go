package reach

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/zonotope"
)

// multipliers weigh the faces of a query, its pins and its splits into one
// linear function of a run.
type multipliers struct {
	faces  []float64 // not negative, and summing to 1
	pins   []float64
	splits []float64 // not negative; two for each term of each split
}

// trajectory is a run in flat form.
type trajectory struct {
	x, u []float64
	// pushes holds the value of each split term.
	pushes []float64
	// column is the run's variable in the linear program, or -1.
	column int
}

// sweep returns a lower bound on the query's value over all runs that meet its
// pins. It pulls a co-state back from the last step, and keeps it for follow.
func (a *Analyzer) sweep(q *query) float64 {
	s, r, n := &a.solver, &a.relaxation, a.n
	a.spend((q.length + 1) * a.cost)
	s.costates = zeroed(s.costates, (q.length+1)*n)
	s.inputs = sized(s.inputs, q.length*a.m)
	value, size := a.inject(q)
	for step := q.length - 1; step >= 0; step-- {
		p, next := s.costates[(step+1)*n:][:n], s.costates[step*n:][:n]
		slope, level, slop := r.slope[step*n:][:n], r.level[step*n:][:n], r.slop[step*n:][:n]
		gain, loss := 0.0, 0.0
		for i, weight := range p {
			if weight == 0 {
				continue
			}
			row, magnitude := &a.rows[i], math.Abs(weight)
			row.pull(next, weight)
			give := row.rad + slop[i]
			for _, e := range row.uncertain {
				next[e.col] -= magnitude * e.rad * slope[e.col]
				give += e.rad * level[e.col]
			}
			for _, e := range row.inputs {
				s.inputGain[e.col] += weight * e.mid
				s.inputLoss[e.col] += magnitude * e.rad
			}
			gain += weight * row.mid
			loss += magnitude * give
		}
		if a.m > 0 {
			gain += a.chooseInputs(step)
		}
		if len(r.splits) > 0 {
			loss += a.pullSplits(step, p, next)
		}
		value += gain - loss
		size += math.Abs(value)
	}
	least := a.start.Least(s.costates[:n])
	bound := value + least - 2*epsilon*(size+math.Abs(least))
	if !(bound < math.MaxFloat64) {
		return math.Inf(-1)
	}
	// The face multipliers sum to 1 only up to rounding.
	return bound - float64(len(q.faces)+2)*epsilon*math.Abs(bound)
}

// inject seeds the co-states with the faces and pins. It returns the constant
// part of the bound, and the sum of its partial sums for the rounding allowance.
func (a *Analyzer) inject(q *query) (value, size float64) {
	s := &a.solver
	add := func(term float64) {
		value += term
		size += math.Abs(value) + math.Abs(term)
	}
	seed := s.costates[q.at*a.n:][:a.n]
	for f, face := range q.faces {
		weight, channel := s.faces[f], &a.model.Channels[face.Channel]
		if weight == 0 {
			continue
		}
		floats.AddScaled(seed, weight*face.Scale, channel.Weights)
		add(-weight * math.Abs(face.Scale) * a.channelSlack(face.Channel, a.at(q.at)) * float64(len(q.faces)))
		if q.shape.Shape == nil {
			add(weight*(face.Scale*channel.Offset+face.Offset) - weight*a.rounding*math.Abs(face.Offset))
		}
	}
	against := a.point[0]
	if q.shape.Shape != nil {
		floats.ScaleTo(against, -1, seed)
		add(q.shape.Least(against))
	}
	clear(against)
	for k, pin := range s.pinned {
		weight := s.pins[k]
		if weight == 0 {
			continue
		}
		if pin.Channel < a.n {
			s.costates[pin.Step*a.n+pin.Channel] += weight
		} else {
			channel := &a.model.Channels[pin.Channel]
			floats.AddScaled(s.costates[pin.Step*a.n:][:a.n], weight, channel.Weights)
			add(weight*channel.Offset - math.Abs(weight)*a.channelSlack(pin.Channel, a.at(pin.Step)))
		}
		// The reading's own decimals, and the sums that the weight passes through.
		add(-math.Abs(weight) * a.rounding * (pin.Range.Magnitude() + a.at(pin.Step)[pin.Channel].Magnitude()))
		if pin.shaped {
			against[pin.Channel] = -weight
		} else {
			add(min(-weight*pin.Range.Lo, -weight*pin.Range.Hi))
		}
	}
	if a.gap.End.Shape != nil {
		add(a.gap.End.Least(against))
	}
	return value, size
}

// chooseInputs picks the worst inputs of a step. Their cost is concave, so it is least at an end.
func (a *Analyzer) chooseInputs(step int) (value float64) {
	s := &a.solver
	for k, gain := range s.inputGain {
		u, loss := a.inputRange(step, k), s.inputLoss[k]
		atLo, atHi := gain*u.Lo-loss*math.Abs(u.Lo), gain*u.Hi-loss*math.Abs(u.Hi)
		chosen := u.Mid()
		if atLo < atHi || atLo == atHi && loss > 0 {
			chosen = u.Lo
		} else if atHi < atLo {
			chosen = u.Hi
		}
		value += min(atLo, atHi)
		s.inputs[step*a.m+k], s.inputGain[k], s.inputLoss[k] = chosen, 0, 0
	}
	return value
}

// pullSplits prices the constraints ±push ≤ sign·rad·x of the splits at a step.
func (a *Analyzer) pullSplits(step int, p, next []float64) (loss float64) {
	weights := a.solver.splits
	for _, s := range a.relaxation.splits {
		for _, term := range s.terms {
			up, down := weights[0], weights[1]
			weights = weights[2:]
			if s.step == step {
				next[s.state] -= (up + down) * s.sign * term.rad
				loss += (math.Abs(p[term.col]+up-down) + 4*a.rounding*(up+down)) * term.rad * s.limit
			}
		}
	}
	return loss
}

// follow returns the run of the relaxed model that attains the last sweep.
func (a *Analyzer) follow(q *query) *trajectory {
	s, r, n := &a.solver, &a.relaxation, a.n
	a.spend((q.length + 1) * a.cost)
	run := s.newRun()
	run.x, run.u = sized(run.x, (q.length+1)*n), append(run.u[:0], s.inputs...)
	run.pushes = zeroed(run.pushes, len(s.splits)/2)
	a.start.Minimizer(run.x[:n], s.costates[:n])
	for step := range q.length {
		x, u := run.x[step*n:][:n], run.u[step*a.m:][:a.m]
		p, next := s.costates[(step+1)*n:][:n], run.x[(step+1)*n:][:n]
		for i := range a.rows {
			row := &a.rows[i]
			next[i] = row.nominal(x, u)
			if p[i] == 0 {
				continue
			}
			give := row.rad
			for _, e := range row.uncertain {
				give += e.rad * (r.slope[step*n+e.col]*x[e.col] + r.level[step*n+e.col])
			}
			for _, e := range row.inputs {
				give += e.rad * math.Abs(u[e.col])
			}
			next[i] -= math.Copysign(1, p[i]) * give
		}
		if len(r.splits) > 0 {
			a.pushSplits(step, p, next, run.pushes)
		}
	}
	return run
}

func (a *Analyzer) pushSplits(step int, p, next, pushes []float64) {
	k := 0
	for _, s := range a.relaxation.splits {
		for _, term := range s.terms {
			if s.step == step {
				pushes[k] = -math.Copysign(term.rad*s.limit, p[term.col]+a.solver.splits[2*k]-a.solver.splits[2*k+1])
				next[term.col] += pushes[k]
			}
			k++
		}
	}
}

// state returns the run's state at a step.
func (t *trajectory) state(step, n int) []float64 { return t.x[step*n:][:n] }

// finite reports whether the run did not overflow.
func (t *trajectory) finite() bool { return zonotope.Point(floats.Sum(t.x)).Bounded() }
