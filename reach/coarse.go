package reach

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// refineCoarsely returns the steps that Paper or None cannot rule out.
func (s *search) refineCoarsely(method Method) Span {
	stays := func(at int) bool {
		return s.forward[at] <= 0 && s.tubeMeets(at) && (method == None || s.boxReachesEnd(at))
	}
	alarm := s.Meets
	for !alarm.Empty() && !stays(alarm.First) {
		alarm.First++
	}
	for alarm.Last > alarm.First && !stays(alarm.Last) {
		alarm.Last--
	}
	if alarm.Empty() {
		return noSpan()
	}
	return alarm
}

// tubeMeets tests the forward set itself against the region, not its box.
func (s *search) tubeMeets(at int) bool {
	q := s.query(at, at)
	// At the gap's last step the later sample holds, as it does in the paper.
	q.free, q.precision = at < s.Longest(), math.Inf(1)
	return s.solve(q).lower <= 0
}

// boxReachesEnd runs the box of the tube's unsafe part on to the later sample.
func (s *search) boxReachesEnd(at int) bool {
	box := slices.Clone(s.at(at)[:s.n])
	if s.open() || s.exhausted() || !box.Bounded() {
		return true
	}
	for _, face := range s.region.Faces {
		if face.Channel >= s.n {
			continue
		}
		side, limit := &box[face.Channel], face.Limit()
		if slack := 4 * noiseWidth * math.Abs(limit); face.Scale > 0 {
			side.Hi = side.Clamp(limit + slack)
		} else {
			side.Lo = side.Clamp(limit - slack)
		}
	}
	rest := s.helper()
	loaded := rest.load(&Gap{
		Start: zonotope.Set{Box: box}, End: s.gap.End, MinSteps: max(0, s.gap.MinSteps-at), MaxSteps: s.gap.MaxSteps - at,
		FirstInputs: s.inputsAt(at), Inputs: s.later,
	})
	rest.work, rest.checked = s.work, s.work
	reaches := !loaded || slices.ContainsFunc(rest.lengths, func(length int) bool {
		return rest.solve(&query{length: length}).lower <= 0
	})
	s.spend(int(s.work-rest.work) + rest.steps*s.cost*s.channels)
	return reaches
}
