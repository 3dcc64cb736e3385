package reach

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// marginShare is how far below the nearest run a refined margin may be, relative to that run's distance.
	marginShare = 0.1
	// depthFloor is the least such room in an alarm, relative to the tube's width.
	depthFloor = 1e-4
	// scanPrecision is the precision of each bound on the way, relative to the tube's width.
	scanPrecision = 1e-6
	// probes is the number of steps tried first, so that the scan starts with a good goal.
	probes = 6
	// maxGiveUps is how many undecided steps end the search for a witness.
	maxGiveUps = 3
)

// refineExactly bounds the region's faces at every step, for every length.
func (s *search) refineExactly() {
	s.travel, s.Margin = s.travelOf(s.region.Faces), math.Inf(1)
	for _, length := range slices.Backward(s.lengths) {
		watched := Span{s.watched.First, min(s.watched.Last, length)}
		if watched.Empty() {
			continue
		}
		if s.exhausted() { // the longest length stands for all that are left
			s.Margin = min(s.Margin, s.ForwardMargin)
			s.Alarm = s.Alarm.with(s.Meets.First).with(s.Meets.Last)
			break
		}
		if len(s.lengths) > 1 && s.solve(&query{length: length}).lower > 0 {
			continue
		}
		s.lower = append(s.lower[:0], s.forward[:length+1]...)
		s.spend(length)
		s.tighten(watched, length)
		s.findWitness(watched, length)
		s.findEdges(watched, length)
		s.Margin = min(s.Margin, slices.Min(s.lower[watched.First:watched.Last+1]))
	}
	if math.IsInf(s.Margin, 1) { // no length was possible, so nothing better is known
		s.Margin = max(s.ForwardMargin, 0)
	}
	if s.Witness != nil {
		s.Certain = s.unavoidable(s.At) || s.unavoidable((s.Alarm.First+s.Alarm.Last)/2)
	}
}

// goal is the bound that is near enough to the nearest run found.
func (s *search) goal(step int) float64 {
	if s.nearest > 0 {
		return (1 - marginShare) * s.nearest
	}
	width, _ := s.faceSize(s.region.Faces, step)
	return (1+marginShare/2)*s.nearest - depthFloor*width
}

func (s *search) bound(at, length int, target float64) {
	q := s.query(at, length)
	q.target, q.precision = target, scanPrecision
	result := s.solve(q)
	raise(s.lower, s.travel, at, result.lower)
	if result.upper < s.nearest {
		s.nearest, s.nearestAt = result.upper, at
	}
}

// tighten raises the bound at every step to the goal, or as far as it goes.
func (s *search) tighten(watched Span, length int) {
	clamp := func(step int) int { return max(watched.First, min(watched.Last, step)) }
	if math.IsInf(s.nearest, 1) {
		s.bound(clamp(s.forwardAt), length, math.Inf(1))
		for k := range probes {
			if at := clamp(s.Meets.First + (s.Meets.Last-s.Meets.First)*k/probes); s.lower[at] <= s.goal(at) {
				s.bound(at, length, s.nearest)
			}
		}
		// A pattern search homes in on the deepest step, which is the witness to show.
		for stride := (s.Meets.Last - s.Meets.First + probes) / probes / 2; stride > 0; stride /= 2 {
			for _, at := range [2]int{clamp(s.nearestAt - stride), clamp(s.nearestAt + stride)} {
				if s.lower[at] < s.nearest {
					s.bound(at, length, s.nearest)
				}
			}
		}
	}
	// A bound covers steps on both sides, so each is placed as far ahead as the last one reached.
	for at, probe := watched.First, watched.First; at <= watched.Last && !s.exhausted(); at++ {
		goal := s.goal(at)
		if s.lower[at] > goal {
			continue
		}
		reach := min(at-probe, length/probes) * 3 / 4
		if probe = clamp(at + reach); probe > at && s.lower[probe] <= goal {
			s.bound(probe, length, goal)
		}
		if s.lower[at] <= s.goal(at) {
			probe = at
			s.bound(at, length, s.goal(at))
		}
	}
}

// findWitness settles the open steps, the nearest first, until one has a true run.
func (s *search) findWitness(watched Span, length int) {
	var open []int
	if at := s.nearestAt; watched.First <= at && at <= watched.Last {
		open = append(open, at)
	}
	// A witness in hand gives way only to a much deeper one.
	improving := s.Witness != nil
	if improving && -s.nearest <= (1+marginShare)*s.Depth {
		return
	}
	for at := watched.First; at <= watched.Last && !improving; at++ {
		if s.lower[at] <= 0 && at != s.nearestAt {
			open = append(open, at)
		}
	}
	for _, at := range open {
		if s.lower[at] > 0 || s.giveUps == maxGiveUps || s.exhausted() {
			continue
		}
		switch s.settle(s.query(at, length)) {
		case ruledOut:
			s.lower[at] = math.SmallestNonzeroFloat64
		case undecided:
			s.giveUps++
		case found:
			if depth := s.depthOf(s.solver.replayed.state(at, s.n)); !improving || depth > s.Depth {
				s.Witness, s.At, s.Depth = s.witness(), at, depth
			}
			s.Alarm = s.Alarm.with(at)
			return
		}
	}
}

func (s *search) depthOf(x []float64) float64 {
	depth := math.Inf(1)
	for _, face := range s.region.Faces {
		depth = min(depth, -s.valueAt(face, x))
	}
	if s.region.Shape != nil {
		return 0
	}
	return max(0, depth)
}

// findEdges widens the alarm to the first and last steps that cannot be ruled out.
func (s *search) findEdges(watched Span, length int) {
	stays := func(at int) bool {
		if s.lower[at] <= 0 {
			s.bound(at, length, 0)
		}
		if s.lower[at] <= 0 {
			s.Alarm = s.Alarm.with(at)
		}
		return s.lower[at] <= 0
	}
	for at := watched.First; at <= watched.Last && at < s.Alarm.First && !stays(at); {
		at++
	}
	for at := watched.Last; at >= watched.First && at > s.Alarm.Last && !stays(at); {
		at--
	}
}

// unavoidable reports whether every run is in the region at a step, or at its end if that comes first.
func (s *search) unavoidable(step int) bool {
	if s.region.Shape != nil {
		return step <= s.lengths[0] && depthIn(s.region.Faces, s.at(step)) >= 0 && s.shapeHolds(s.shape, zonotope.Set{Box: s.at(step)[:s.n]})
	}
	for _, face := range s.region.Faces {
		opposite := []models.Face{{Channel: face.Channel, Scale: -face.Scale, Offset: -face.Offset}}
		for _, length := range s.lengths {
			q := s.query(min(step, length), length)
			q.faces, q.precision = opposite, math.Inf(1)
			if s.solve(q).lower < 0 {
				return false
			}
		}
	}
	return true
}
