package judge

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/chain"
	"github.com/gapwatch/gapwatch/internal/search"
	"github.com/gapwatch/gapwatch/internal/timeline"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Method says how a gap is refined. The values are those of reach.Method.
type Method int

// The methods: the exact one, the paper's, and the tube alone.
const (
	Exact Method = iota
	Paper
	None
)

// examineCoarsely decides by the method asked for, but still seeks an alarm's witness exactly.
func (j *Judge) examineCoarsely(q Question) Outcome {
	x := j.examination(q)
	j.budget.Left, x.length = j.WorkLimit, x.entry.Stages
	stays := func(node int) bool {
		return x.forward[node] <= 0 && x.tubeMeets(node) && (q.Method == None || x.boxReachesEnd(node))
	}
	alarm := x.Meets
	for !alarm.Empty() && !stays(alarm.First) {
		alarm.First++
	}
	for alarm.Last > alarm.First && !stays(alarm.Last) {
		alarm.Last--
	}
	if alarm.Empty() {
		x.Margin = max(x.Margin, 0)
		return x.Outcome
	}
	q.Method = Exact
	o := j.Examine(q)
	o.Spurious, o.Alarm, o.Margin = o.Alarm.Empty(), alarm, o.ForwardMargin
	return o
}

// tubeMeets tests the forward set itself against the region, not its box.
func (x *examination) tubeMeets(node int) bool {
	w := x.Line.Window(x.Gap, x.Gap, nil)
	// At the gap's last node the later sample holds, as it does in the paper.
	w.Blind = node < x.entry.Stages
	goal := x.goal(node)
	return x.searcher.Bound(x.Line.WithLength(w, x.Gap, goal.Stages), goal, search.Aim(0)) <= 0
}

// boxReachesEnd runs the box of the tube's unsafe part on to the later sample.
func (x *examination) boxReachesEnd(node int) bool {
	e, n := x.entry, x.Line.States
	box := slices.Clone(e.Forward(node)[:n])
	if e.Open || x.budget.Exhausted() || !box.Bounded() || e.Stamp.Lagged && node == e.Stages {
		return true
	}
	for _, face := range x.region.Faces {
		if face.Channel >= n {
			continue
		}
		side, limit := &box[face.Channel], face.Limit()
		if slack := 4 * chain.Noise * math.Abs(limit); face.Scale > 0 {
			side.Hi = side.Clamp(limit + slack)
		} else {
			side.Lo = side.Clamp(limit - slack)
		}
	}
	end, rest := e.State, x.aside()
	if e.Stamp.Lagged {
		end = boxOf(e.Known[:n])
	}
	lengths := zonotope.Interval{Lo: max(0, e.Timing.Length.Lo-float64(node)), Hi: float64(e.Stages - node)}
	x.budget.Spend(int(lengths.Hi) * e.Stage.Cost * x.Line.Channels)
	if reached, err := rest.Line.Load(boxOf(box), end, lengths, timeline.Drive{First: e.Drive.At(node, false), Later: e.Drive.Later, Last: e.Drive.Last}); err != nil || !reached {
		return err != nil || x.budget.Cancelled()
	}
	for length := int(rest.Line.At(1).Timing.Length.Lo); length <= rest.Line.At(1).Stages; length++ {
		if rest.Possible(rest.Line.WithLength(rest.Line.Window(1, 1, nil), 1, length)) {
			return true
		}
	}
	return false
}
