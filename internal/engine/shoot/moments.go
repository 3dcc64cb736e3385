package shoot

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file moves the times that are the run's own to choose: of its visits, of its demands, and of a continuous run's switches.

type clockKind int

const (
	noClock clockKind = iota
	visitClock
	demandClock
	switchClock
)

// clock names such a time.
type clock struct {
	kind  clockKind
	index int
}

// moment is a time, and the clock that can move it.
type moment struct {
	time float64
	clock
}

func (r *Run) visitAt(i int) moment  { return moment{r.Visits[i].At, clock{visitClock, i}} }
func (r *Run) demandAt(i int) moment { return moment{r.demands[i].At, clock{demandClock, i}} }
func (r *Run) switchAt(k int) moment { return moment{r.Times[k], clock{switchClock, k}} }

// jump moves a time to the best of some others, for some wants: those of the rows, and if onLines, some between them.
func (r *Run) jump(at *float64, when zonotope.Interval, onLines bool, wants func(use func(want))) {
	if when = when.Intersect(zonotope.Interval{Lo: r.Times[0], Hi: r.Times[len(r.Times)-1]}); when.Empty() {
		return
	}
	first, last := tube.Around(r.Times, when)
	times := append([]float64{*at}, r.Times[first:last+1]...)
	if onLines {
		times = append(append(times, when.Lo, when.Hi), evenly(when, someRows)...)
	}
	best, least := *at, math.Inf(1)
	for _, *at = range times {
		if !when.Contains(*at) {
			continue
		} else if size := r.missOf(wants).size(); size < least {
			best, least = *at, size
		}
	}
	*at = best
}

// retimeVisit moves one to the time of its sample that fits best.
func (r *Run) retimeVisit(i int) {
	v := &r.Visits[i]
	when := r.when(v)
	if when.Radius() == 0 || v.fixed {
		return
	}
	if i > 0 {
		when.Lo = max(when.Lo, r.Visits[i-1].At)
	}
	if i+1 < len(r.Visits) {
		when.Hi = min(when.Hi, r.Visits[i+1].At)
	}
	for _, d := range r.demands { // the log must span them
		if v.Sample == 0 {
			when.Hi = min(when.Hi, d.At)
		}
		if v.Sample == len(r.Log.Samples)-1 {
			when.Lo = max(when.Lo, d.At-r.Log.Horizon)
		}
	}
	r.jump(&v.At, when, !r.OnSteps(&r.Log.Samples[v.Sample]), func(use func(want)) { r.visitWants(i, use) })
}

func (r *Run) retimeDemand(i int) {
	if d := &r.demands[i]; d.When.Radius() > 0 {
		r.jump(&d.At, d.When.Intersect(r.Span()), d.OnLine, func(use func(want)) { r.demandWants(i, use) })
	}
}

// slide is a change of a time that one correction may make.
type slide struct {
	clock
	room zonotope.Interval
	// stage is the one whose rates say what it does to a state.
	stage int
}

// slides returns them all. A time that is at a row can only go one way in a correction, which is the later one if forwards is set.
func (r *Run) slides(trust float64, forwards bool) (slides []slide) {
	within := func(at moment, when zonotope.Interval) {
		stage := r.rowAt(at.time)
		if stage > 0 && r.Times[stage] == at.time && (!forwards && when.Lo < at.time || when.Hi <= at.time || stage == len(r.Rows)-1) {
			stage--
		}
		if stage == len(r.Rows)-1 {
			return
		}
		when = when.Intersect(zonotope.Interval{Lo: r.Times[stage], Hi: r.Times[stage+1]})
		if most := 2 * trust * when.Radius(); most > 0 && when.Contains(at.time) {
			slides = append(slides, slide{at.clock, zonotope.Interval{Lo: max(-most, when.Lo-at.time), Hi: min(most, when.Hi-at.time)}, stage})
		}
	}
	for i, v := range r.Visits {
		if !r.OnSteps(&r.Log.Samples[v.Sample]) {
			within(r.visitAt(i), r.when(&v))
		}
	}
	for i, d := range r.demands {
		if r.Continuous() || d.OnLine {
			within(r.demandAt(i), d.When)
		}
	}
	for k := 1; r.Continuous() && k < len(r.Rows)-1; k++ {
		if room := r.switchRoom(k); room.Radius() > 0 {
			slides = append(slides, slide{r.switchAt(k).clock, zonotope.Interval{Lo: trust * room.Lo, Hi: trust * room.Hi}, k})
		}
	}
	return slides
}

// switchRoom returns how far a switch at a row can move: over rows that allow the other mode, and less than halfway to the next switch.
func (r *Run) switchRoom(k int) zonotope.Interval {
	const share = 0.45
	before, after := r.Rows[k-1].Mode, r.Rows[k].Mode
	if before == after {
		return zonotope.Interval{}
	}
	first, last := k, k
	for first > 0 && r.Rows[first-1].Mode == before && r.Rows[first-1].modes>>after&1 == 1 {
		first--
	}
	for last < len(r.Rows)-1 && r.Rows[last].Mode == after && r.Rows[last].modes>>before&1 == 1 {
		last++
	}
	return zonotope.Interval{Lo: share * (r.Times[first] - r.Times[k]), Hi: share * (r.Times[last] - r.Times[k])}
}

// move changes a time. Switches must be moved from the last one back, as that changes the rows after them.
func (r *Run) move(c clock, by float64) {
	switch c.kind {
	case visitClock:
		v := &r.Visits[c.index]
		if v.At = r.Log.When(v.Sample).Clamp(v.At + by); c.index+1 < len(r.Visits) {
			v.At = min(v.At, r.Visits[c.index+1].At)
		}
	case demandClock:
		d := &r.demands[c.index]
		d.At = d.When.Clamp(d.At + by)
	case switchClock:
		r.moveSwitch(c.index, by)
	case noClock:
	}
}

// moveSwitch lets the stay on one side of a row take over some time from the other, with its inputs.
func (r *Run) moveSwitch(k int, by float64) {
	time, count := r.Times[k], len(r.Rows)
	to := r.insert(time + by)
	r.Rows[to].moved = r.Rows[to].moved || len(r.Rows) > count
	from, _ := slices.BinarySearch(r.Times, time)
	grows := r.Rows[from]
	if to > from {
		grows = r.Rows[from-1]
	}
	for row := min(from, to); row < max(from, to); row++ {
		r.Rows[row].Mode = grows.Mode
		copy(r.Rows[row].U, grows.U)
		r.clamp(row)
	}
	if from != to && r.Rows[from].moved {
		r.Times, r.Rows = slices.Delete(r.Times, from, from+1), slices.Delete(r.Rows, from, from+1)
		r.permit(from - 1)
	}
}
