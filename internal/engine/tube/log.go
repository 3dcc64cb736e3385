package tube

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Log is some successive samples, and what is settled about them. It is never changed. All times are in steps.
type Log struct {
	Samples []logs.Sample
	// Start holds the states at the time of the first sample.
	Start zonotope.Box
	// Horizon is how far past the last sample the runs go on.
	Horizon float64
	// Opens says that no time before the first sample counts, and Closes that none after the horizon does.
	Opens, Closes bool

	// when holds the times that are left to each sample. Both their ends are in order.
	when []interval
	// right says of a reading that may be an outlier whether it is true. It has no entry while that is open.
	right map[reading]bool
	// given holds the logged values of each input, and then of the mode.
	given [][]given
}

type reading struct{ sample, state int }

type given struct {
	sample int
	value  interval
	modes  uint64
}

// NewLog prepares some samples, whose earliest times are in order.
func (s *System) NewLog(samples []logs.Sample, start zonotope.Box, horizon float64) *Log {
	l := &Log{Samples: samples, Start: start, Horizon: horizon, when: make([]interval, len(samples)), given: make([][]given, len(s.Model.Inputs)+1)}
	for i := range samples {
		sample := &samples[i]
		if l.when[i] = sample.When(); s.OnSteps(sample) {
			l.when[i] = interval{Lo: float64(sample.First), Hi: float64(sample.Last)}
		}
		for k, value := range sample.Inputs {
			if value.Bounded() {
				l.given[k] = append(l.given[k], given{sample: i, value: value})
			}
		}
		if sample.Mode != "" {
			l.given[len(l.given)-1] = append(l.given[len(l.given)-1], given{sample: i, modes: s.Model.ModesNamed(sample.Mode)})
		}
	}
	for i := len(samples) - 2; i >= 0; i-- {
		l.when[i].Hi = min(l.when[i].Hi, l.when[i+1].Hi)
	}
	return l
}

// Unfinished returns the log for when a later row may share the last one's step. Any value logged there may be that step's, so it is left free.
func (s *System) Unfinished(l *Log) *Log {
	if s.Continuous() {
		return l
	}
	open, unknown := *l, given{len(l.Samples) - 1, zonotope.Everything(), s.AllModes()}
	open.given = slices.Clone(l.given)
	for k, values := range l.given {
		if values != nil {
			open.given[k] = append(slices.Clip(values), unknown)
		}
	}
	return &open
}

// OnSteps reports whether a sample's time is a whole step, whichever that is.
func (s *System) OnSteps(sample *logs.Sample) bool {
	return s.Model.Time == models.Discrete || s.Model.Time == models.Euler && !sample.Between
}

// When returns the times that a sample may have.
func (l *Log) When(sample int) zonotope.Interval { return l.when[sample] }

// End returns the earliest and the latest time at which the log can end, without its horizon.
func (l *Log) End() zonotope.Interval { return l.when[len(l.when)-1] }

// Gives reports whether it has a logged input or mode.
func (l *Log) Gives() bool {
	return slices.ContainsFunc(l.given, func(values []given) bool { return values != nil })
}

// Timed returns the log with a sample kept to some times, or nil if that leaves any sample without one.
func (l *Log) Timed(sample int, times zonotope.Interval) *Log {
	if times = times.Intersect(l.when[sample]); times.Empty() {
		return nil
	} else if times == l.when[sample] {
		return l
	}
	timed := *l
	timed.when = slices.Clone(l.when)
	timed.when[sample] = times
	for i := sample + 1; i < len(l.when) && l.when[i].Lo < times.Lo; i++ {
		timed.when[i].Lo = times.Lo
	}
	for i := sample - 1; i >= 0 && l.when[i].Hi > times.Hi; i-- {
		timed.when[i].Hi = times.Hi
	}
	return &timed
}

// Wrong reports whether a reading is taken for an outlier.
func (l *Log) Wrong(sample, state int) bool {
	right, settled := l.right[reading{sample, state}]
	return settled && !right
}

// judged returns the log with a reading taken for true or for an outlier, or nil if that makes too many outliers.
func (s *System) judged(l *Log, r reading, right bool) *Log {
	judged := *l
	judged.right = map[reading]bool{r: right}
	if maps.Copy(judged.right, l.right); right {
		return &judged
	}
	var own []reading
	for i := range l.Samples {
		if l.Samples[i].State.Box[r.state].Measured() {
			own = append(own, reading{i, r.state})
		}
	}
	allowed, at := s.Model.States[r.state].Outliers, slices.Index(own, r)
	for first := max(0, at-allowed.Among+1); first <= at; first++ {
		others := slices.Clone(own[first:min(len(own), first+allowed.Among)])
		count := len(others)
		others = slices.DeleteFunc(others, func(o reading) bool { return judged.Wrong(o.sample, o.state) })
		if count -= len(others); count > allowed.Most {
			return nil
		}
		for i := 0; count == allowed.Most && i < len(others); i++ {
			judged.right[others[i]] = true
		}
	}
	return &judged
}

// stamp returns the times of a sample's inputs and mode. In a discrete model they are of its reading's step.
// In any other they bind a run only where they do under every timing.
func (s *System) stamp(l *Log, sample int) interval {
	if s.Model.Time == models.Discrete {
		return l.when[sample]
	}
	return l.Samples[sample].When()
}

// inForce returns the logged values of which one holds at each time of a stage, or nil if the log leaves it free.
func (s *System) inForce(l *Log, values []given, held bool, from, to float64) []given {
	if len(values) == 0 {
		return nil
	}
	if !held { // one between two steps says nothing
		to = math.Nextafter(from, to)
	}
	upTo, _ := slices.BinarySearchFunc(values, to, func(v given, time float64) int { return cmp.Compare(s.stamp(l, v.sample).Lo, time) })
	first, certain := upTo, false
	for ; first > 0; first-- {
		when := s.stamp(l, values[first-1].sample)
		if when.Hi < from || when.Hi == from && s.Continuous() {
			break
		}
		certain = certain || when == zonotope.Point(from)
	}
	end := s.stamp(l, len(l.Samples)-1).Lo
	switch {
	case certain:
		return values[first:upTo]
	case held && first > 0 && (to <= end || from <= end && !s.Continuous()):
		return values[first-1 : upTo]
	}
	return nil
}

// Allowed returns the inputs and the modes that a log allows from one time to the next.
func (s *System) Allowed(l *Log, from, to float64) (inputs zonotope.Box, modes uint64) {
	inputs = s.Model.InputRanges()
	for k := range inputs {
		logged := zonotope.Nothing()
		for _, v := range s.inForce(l, l.given[k], s.Model.Inputs[k].Held, from, to) {
			logged = logged.Hull(v.value)
		}
		if both := logged.Intersect(inputs[k]); !both.Empty() { // a value out of range is a finding of its own
			inputs[k] = both
		}
	}
	for _, v := range s.inForce(l, l.given[len(inputs)], s.Model.HeldMode, from, to) {
		modes |= v.modes
	}
	if modes = cmp.Or(modes, s.AllModes()); s.Continuous() {
		modes = cmp.Or(modes&s.between(l, from, to), modes)
	}
	return inputs, modes
}

// between returns the modes that can come between the last one logged before a continuous stage, and the first after it.
func (s *System) between(l *Log, from, to float64) uint64 {
	logged, modes := l.given[len(l.given)-1], s.AllModes()
	next := sort.Search(len(logged), func(i int) bool { return l.when[logged[i].sample].Lo >= to })
	if next < len(logged) && from < to && logged[next].modes != 0 {
		modes = s.leadingTo(logged[next].modes)
	}
	last := sort.Search(len(logged), func(i int) bool { return l.when[logged[i].sample].Hi > from }) - 1
	if last >= 0 && logged[last].modes != 0 {
		modes &= s.ledTo(logged[last].modes)
	}
	return modes
}

// Doubted reports whether a state's readings may be outliers.
func (s *System) Doubted(state int) bool { return s.Model.States[state].Outliers.Most > 0 }

// Times returns those of the nodes from one time to another: each step, or in a continuous model each end of a sample's time.
func (s *System) Times(l *Log, from, to float64) []float64 {
	times := []float64{from}
	if !s.Continuous() {
		for step := from + 1; step < to+1; step++ {
			times = append(times, step)
		}
		return times
	}
	span := interval{Lo: from, Hi: max(from, to)}
	for i := range l.Samples {
		when := l.Samples[i].When()
		times = append(times, span.Clamp(when.Lo), span.Clamp(when.Hi))
	}
	times = append(times, span.Hi)
	slices.Sort(times)
	return slices.Compact(times)
}

// Around returns the last node that is not after some times, and the first that is not before them.
func Around(times []float64, when zonotope.Interval) (first, last int) {
	first, exact := slices.BinarySearch(times, when.Lo)
	if last = first; !exact {
		first--
	}
	for last < len(times)-1 && times[last] < when.Hi {
		last++
	}
	return max(0, first), min(last, len(times)-1)
}
