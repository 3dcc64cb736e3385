package reach

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// carryPrecision is how tightly a state that was not measured is bounded, relative to the tube's width.
const carryPrecision = 1e-3

// Link says whether a run of the model joins the samples of a gap. If neither
// Joined nor Broken is set, the work limit or an overflow left it open.
type Link struct {
	// Joined says that such a run was found, and Broken that there is none.
	Joined, Broken bool
	// When Broken, State is the state (or the channel of a reading) that misses the later sample most, and
	// Miss is by how much: positive if the sample lies above what runs reach.
	State int
	Miss  float64
}

// screenLengths keeps the lengths at which the tube's box meets the later
// sample, and bounds the state at the end over them.
func (a *Analyzer) screenLengths() {
	a.lengths = a.lengths[:0]
	if a.open() {
		a.lengths = append(a.lengths, a.gap.MaxSteps)
		copy(a.arrival, a.at(a.gap.MaxSteps))
		return
	}
	for length := a.gap.MinSteps; length <= a.gap.MaxSteps; length++ {
		if _, miss := a.boxMiss(length); miss == 0 {
			a.lengths = append(a.lengths, length)
		}
	}
	a.arrive()
}

func (a *Analyzer) arrive() {
	for i, side := range a.gap.End.Box {
		reached := zonotope.Nothing()
		for _, length := range a.lengths {
			reached = reached.Hull(a.at(length)[i])
		}
		// Clamping also serves when the two only meet up to rounding.
		a.arrival[i] = zonotope.Interval{Lo: side.Clamp(reached.Lo), Hi: side.Clamp(reached.Hi)}
	}
	if a.channels > a.n && len(a.lengths) > 0 {
		a.chart(a.arrival, zonotope.Set{Box: a.arrival[:a.n], Shape: a.gap.End.Shape})
	}
}

// boxMiss returns the state whose reading lies farthest outside the tube at a
// step, relative to their widths, and the signed distance. It is 0 if none does.
func (a *Analyzer) boxMiss(step int) (state int, miss float64) {
	worst := 0.0
	for i, side := range a.gap.End.Box {
		tube := a.at(step)[i]
		if side.Lo <= tube.Hi && tube.Lo <= side.Hi {
			continue
		}
		distance := side.Distance(tube)
		if distance <= a.rounding*side.Magnitude() {
			continue
		}
		if score := distance / (distance + side.Radius() + tube.Radius()); score >= worst {
			worst, state, miss = score, i, math.Copysign(distance, side.Lo-tube.Hi)
		}
	}
	return state, miss
}

// Join looks for a run from the gap's start to its end, and drops the lengths
// that it proves impossible on the way.
func (a *Analyzer) Join() Link {
	if a.open() {
		return Link{Joined: true}
	}
	if len(a.lengths) == 0 {
		nearest := Link{Broken: true, Miss: math.Inf(1)}
		for length := a.gap.MinSteps; length <= a.gap.MaxSteps; length++ {
			if state, miss := a.boxMiss(length); math.Abs(miss) < math.Abs(nearest.Miss) {
				nearest.State, nearest.Miss = state, miss
			}
		}
		return nearest
	}
	middle := len(a.lengths) / 2
	if a.steer(a.lengths[middle]) {
		return Link{Joined: true}
	}
	a.allowWork()
	link, nearest := Link{}, math.Inf(1)
	for _, length := range slices.Concat(a.lengths[middle:], a.lengths[:middle]) {
		q := query{length: length}
		switch a.settle(&q) {
		case found:
			a.arrive()
			return Link{Joined: true}
		case ruledOut:
			at, _ := slices.BinarySearch(a.lengths, length)
			a.lengths = slices.Delete(a.lengths, at, at+1)
			if state, miss := a.programMiss(); math.Abs(miss) < nearest {
				link.State, link.Miss, nearest = state, miss, math.Abs(miss)
			}
		case undecided:
		}
	}
	a.arrive()
	link.Broken = len(a.lengths) == 0
	return link
}

// programMiss returns the pin that the best mixture misses most.
func (a *Analyzer) programMiss() (state int, miss float64) {
	worst := 0.0
	for k, p := range a.solver.pinned {
		if scaled := a.solver.program.Miss(1 + k); math.Abs(scaled) >= worst {
			worst, state, miss = math.Abs(scaled), p.Channel, scaled*p.scale
		}
	}
	return state, miss
}

// steer tries to join two boxes without a linear program. Each step heads for
// the end as far as its row's own freedom allows; a miss moves the start.
func (a *Analyzer) steer(length int) bool {
	if a.gap.End.Shape != nil || len(a.gap.Via) > 0 {
		return false
	}
	// Moving the start by the miss only works while the model barely changes a state.
	const shortGap = 4
	attempts := 1
	if length <= shortGap {
		attempts = 3
	}
	origin := a.scratch
	for i, side := range a.start.Box {
		origin[i] = side.Mid()
	}
	if a.start.Shape != nil {
		copy(origin, a.start.Shape.Center)
	}
	for range attempts {
		x := origin
		for step := range length {
			a.steerStep(step, length-step, x, a.point[step%2])
			x = a.point[step%2]
		}
		arrived := true
		for i, side := range a.gap.End.Box {
			if !side.Contains(x[i]) {
				arrived = false
				origin[i] = a.start.Box[i].Clamp(origin[i] + a.arrival[i].Mid() - x[i])
			}
		}
		if a.start.Shape != nil || arrived {
			return arrived
		}
	}
	return false
}

func (a *Analyzer) steerStep(step, left int, x, next []float64) {
	inputs := a.inputsAt(step)
	for i := range a.rows {
		r := &a.rows[i]
		value, freedom := r.mid, r.rad
		for _, e := range r.states {
			value += e.mid * x[e.col]
			freedom += e.rad * math.Abs(x[e.col])
		}
		for _, e := range r.inputs {
			value += e.mid * inputs[e.col].Mid()
		}
		for _, e := range r.own {
			freedom += math.Abs(e.mid) * inputs[e.col].Radius()
		}
		if next[i] = value; freedom > 0 {
			goal := a.arrival[i].Mid()
			if left > 1 {
				goal = x[i] + (goal-x[i])/float64(left)
			}
			next[i] = zonotope.Interval{Lo: value - freedom, Hi: value + freedom}.Clamp(goal)
		}
	}
}

// Arrival returns what is known of the state at the end of a gap that is not
// broken: the later sample, cut down to what runs from the start can reach.
// States that it did not measure are bounded through those that it did.
func (a *Analyzer) Arrival() zonotope.Set {
	if a.gap.End.Shape != nil {
		return a.gap.End
	}
	if !a.gap.End.Box.Bounded() {
		a.infer()
	}
	return zonotope.Set{Box: a.arrival[:a.n]}
}

func (a *Analyzer) infer() {
	a.allowWork()
	for i, side := range a.gap.End.Box {
		if side.Bounded() {
			continue
		}
		inferred := zonotope.Nothing()
		faces := [2][]models.Face{{{Channel: i, Scale: 1}}, {{Channel: i, Scale: -1}}}
		for _, length := range a.lengths {
			q := query{faces: faces[0], at: length, length: length, target: math.Inf(1), precision: carryPrecision}
			lo := a.solve(&q).lower
			q.faces = faces[1]
			bounds := zonotope.Interval{Lo: lo, Hi: -a.solve(&q).lower}.Intersect(a.at(length)[i])
			if !bounds.Empty() {
				inferred = inferred.Hull(bounds)
			}
		}
		if inferred = inferred.Intersect(a.arrival[i]); !inferred.Empty() {
			a.arrival[i] = inferred
		}
	}
}
