// Package shoot finds true runs of a nonlinear model, by simulating one and correcting it with the linear program of its slopes.
// Nothing is proved here: the referee replays what it finds.
package shoot

import (
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Run is a true run of a system, and how it passes some samples of a log. Times are in steps.
type Run struct {
	*tube.System
	Log   *tube.Log
	Times []float64
	Rows  []Row
	// Visits has one for each of some successive samples.
	Visits []Visit

	// timed is the log with the times of the visits, where those say what the inputs and modes are.
	timed *tube.Log
	// narrowed, if not nil, keeps the visits to the times of one case.
	narrowed *tube.Log
	// pinned says that its first state is given, and goal, if not nil, is its last.
	pinned  bool
	goal    []float64
	demands []tube.Demand
	// earlier and later hold the visits of the run that it is a part of. entered is when its first stay began there, if that was by a switch.
	earlier, later []Visit
	entered        struct {
		time     float64
		switched bool
	}
	// breaks says that it is to be a witness, which must also be in each logged mode at its instant.
	breaks bool
	// scales holds about how much each state varies.
	scales  []float64
	scratch [8][]float64
}

// Row is a state, with the inputs and the mode that lead to the next.
type Row struct {
	X, U []float64
	Mode int

	allowed zonotope.Box
	modes   uint64
	// pieces is how many steps of Runge and Kutta its stage takes.
	pieces int
	// moved says that it is only there for a switch of mode.
	moved bool
}

// Visit is the time at which a run passes a sample.
type Visit struct {
	Sample int
	At     float64
	// Ignored lists the states whose readings it takes for outliers.
	Ignored []int

	// fixed says that the inputs or the modes depend on its time, which therefore stays as it is.
	fixed bool
}

// when returns the times that a visit may have.
func (r *Run) when(v *Visit) zonotope.Interval {
	if r.narrowed != nil && v.Sample < len(r.narrowed.Samples) {
		return r.narrowed.When(v.Sample).Hull(zonotope.Point(v.At))
	}
	return r.Log.When(v.Sample)
}

// timesMatter reports whether the step of a visit says which inputs and modes are allowed.
func (r *Run) timesMatter() bool { return r.Model.Time == models.Discrete && r.Log.Gives() }

// fixVisits keeps them to their times, and the rows from one on to what the log then allows.
func (r *Run) fixVisits(from int) {
	r.timed = r.Log
	for i := range r.Visits {
		v := &r.Visits[i]
		if timed := r.timed.Timed(v.Sample, zonotope.Point(v.At)); timed != nil {
			r.timed, v.fixed = timed, true
		}
	}
	for k := from; k < len(r.Rows); k++ {
		r.permit(k)
	}
}

// permit sets what the log allows a row, and brings its mode and its inputs within that.
func (r *Run) permit(k int) {
	row, next := &r.Rows[k], r.Times[k]+1
	if r.Continuous() && k+1 < len(r.Times) {
		next = r.Times[k+1]
	}
	if row.allowed, row.modes = r.Allowed(r.timed, r.Times[k], next); row.modes>>row.Mode&1 == 0 {
		row.Mode = bits.TrailingZeros64(row.modes)
	}
	r.clamp(k)
}

// room returns the values that an input may have at a row, in a mode.
func (r *Run) room(k, mode, input int) zonotope.Interval {
	own, logged := r.Laws[mode].Inputs[input], r.Rows[k].allowed[input]
	return zonotope.Interval{Lo: own.Clamp(logged.Lo), Hi: own.Clamp(logged.Hi)}
}

func (r *Run) clamp(k int) {
	for j, u := range r.Rows[k].U {
		r.Rows[k].U[j] = r.room(k, r.Rows[k].Mode, j).Clamp(u)
	}
}

func (row Row) clone() Row {
	both := slices.Concat(row.X, row.U)
	row.X, row.U = both[:len(row.X):len(row.X)], both[len(row.X):]
	return row
}

// extend adds rows at the later of some times, with the inputs and the mode of the last.
func (r *Run) extend(times []float64) {
	last := len(r.Rows) - 1
	for _, time := range times {
		if time > r.Times[len(r.Times)-1] {
			r.Times, r.Rows = append(r.Times, time), append(r.Rows, r.Rows[len(r.Rows)-1].clone())
		}
	}
	for k := last; k < len(r.Rows); k++ {
		r.permit(k)
	}
	r.simulate(last)
}

// insert gives a continuous run a row at a time within it, unless it has one, and returns that row. Its state is not worked out.
func (r *Run) insert(time float64) int {
	k, there := slices.BinarySearch(r.Times, time)
	if there || k == 0 || k == len(r.Times) || !r.Continuous() {
		return min(k, len(r.Times)-1)
	}
	r.Times, r.Rows = slices.Insert(r.Times, k, time), slices.Insert(r.Rows, k, r.Rows[k-1].clone())
	r.Rows[k].moved = false
	r.permit(k - 1)
	r.permit(k)
	return k
}

// divide gives a continuous run further rows at some times.
func (r *Run) divide(times []float64) {
	for _, time := range times {
		r.insert(time)
	}
	r.simulate(0)
}

// evenly returns times that cut a stretch into some parts.
func evenly(span zonotope.Interval, parts int) (times []float64) {
	for part := 1; part < parts; part++ {
		times = append(times, span.Lo+(span.Hi-span.Lo)*float64(part)/float64(parts))
	}
	return times
}

// part returns a copy from one row to another, with the visits that lie within.
func (r *Run) part(first, last int) *Run {
	part := *r
	part.Times, part.Rows, part.Visits, part.pinned = slices.Clone(r.Times[first:last+1]), nil, nil, r.pinned || first > 0
	part.demands = slices.Clone(r.demands)
	for _, row := range r.Rows[first : last+1] {
		part.Rows = append(part.Rows, row.clone())
	}
	from := sort.Search(len(r.Visits), func(i int) bool { return r.Visits[i].At >= part.Times[0] })
	for _, v := range r.Visits[from:] {
		if v.At > r.Times[last] {
			break
		}
		v.Ignored = slices.Clone(v.Ignored)
		part.Visits = append(part.Visits, v)
	}
	if !r.pinned && r.goal == nil {
		part.earlier, part.later = r.Visits[:from], r.Visits[from+len(part.Visits):]
	}
	if first > 0 && len(r.Laws) > 1 {
		begins, _ := r.needed()
		row := first
		for row > begins && r.Rows[row-1].Mode == r.Rows[first].Mode {
			row--
		}
		part.entered.time, part.entered.switched = r.Times[row], row > begins
	}
	return &part
}

func (r *Run) copied() *Run { return r.part(0, len(r.Rows)-1) }

// rowAt returns the last row that is not after a time.
func (r *Run) rowAt(time float64) int {
	row, _ := tube.Around(r.Times, zonotope.Point(time))
	return row
}

// needed returns the first and the last row that its visits and its demands need. Nothing is asked of the others.
func (r *Run) needed() (first, last int) {
	times := zonotope.Interval{Lo: r.Times[0], Hi: r.Times[len(r.Times)-1]}
	if len(r.Visits) > 0 && !r.pinned {
		times.Lo = r.Visits[0].At
	}
	if len(r.Visits) > 0 && r.goal == nil {
		times.Hi = r.Visits[len(r.Visits)-1].At
	}
	for _, d := range r.demands {
		times = times.Hull(zonotope.Point(d.At))
	}
	first, _ = tube.Around(r.Times, zonotope.Point(times.Lo))
	_, last = tube.Around(r.Times, zonotope.Point(times.Hi))
	return first, last
}

// Finished returns the rows that are needed, and if it is continuous, one for each visit and each demand.
func (r *Run) Finished() *Run {
	done := r.part(r.needed())
	count := len(done.Rows)
	for _, v := range done.Visits {
		done.insert(v.At)
	}
	for _, d := range done.demands {
		done.insert(d.At)
	}
	if len(done.Rows) > count {
		done.simulate(0)
	}
	return done
}

// Span returns the times that lie within the log, as the run times it.
func (r *Run) Span() zonotope.Interval {
	span := zonotope.Interval{Lo: math.Inf(-1), Hi: math.Inf(1)}
	if len(r.Visits) > 0 && r.Visits[0].Sample == 0 {
		span.Lo = r.Visits[0].At
	}
	if r.ends() {
		span.Hi = r.Visits[len(r.Visits)-1].At + r.Log.Horizon
	}
	return span
}

// ends reports whether it visits the log's last sample.
func (r *Run) ends() bool {
	return len(r.Visits) > 0 && r.Visits[len(r.Visits)-1].Sample == len(r.Log.Samples)-1
}
