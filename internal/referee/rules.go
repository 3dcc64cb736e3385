package referee

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Standing is how near a run comes to breaking a rule. Touching a limit breaks it.
type Standing struct {
	// Margin is the robustness, or for a total the seconds that are left. It is right to within Slack.
	Margin, Slack float64
	// At is when the run is nearest, in seconds.
	At float64
}

// Keeps and Breaks report whether that is beyond doubt.
func (s Standing) Keeps() bool { return s.Margin > s.Slack }

// Breaks is explained with [Standing.Keeps].
func (s Standing) Breaks() bool { return s.Margin < -s.Slack || s.Margin <= 0 && s.Slack == 0 }

// Judge returns how a run stands to a rule or a region, by its name. Only the times of a span count: nothing outside it breaks a rule.
// It looks at the likeliest times first, and stops at a margin of enough or less.
func (r *Replay) Judge(name string, span zonotope.Interval, enough float64, likeliest ...float64) Standing {
	span = span.Intersect(zonotope.Interval{Lo: r.Times[0], Hi: r.Times[len(r.Times)-1]})
	e := &evaluation{Replay: r, span: zonotope.Interval{Lo: span.Lo - r.blur(span.Lo), Hi: span.Hi + r.blur(span.Hi)}, known: map[evaluated]float64{}}
	rule := r.model.FindTimed(name)
	switch {
	case rule == nil:
		return e.judgeRegions(name)
	case rule.Form == models.NeverInTotal:
		return e.judgeTotal(rule)
	}
	s := Standing{Margin: math.Inf(1), Slack: e.slackIn(rule.Formula)}
	for e.visit = range r.mostVisits() {
		clear(e.known)
		for _, time := range slices.Concat(likeliest, e.path.Times) {
			if s.Margin <= enough+s.Slack {
				return s
			}
			if !e.span.Contains(time) {
				continue
			}
			if value := e.robustness(rule.Formula, false, time); value < s.Margin {
				s.Margin, s.At = value, time
			}
		}
	}
	return s
}

// evaluation works out formulas along a run.
type evaluation struct {
	*Replay
	span  zonotope.Interval
	known map[evaluated]float64
	// visit says which of the modes counts where a run is in several at one time.
	visit int
}

// mostVisits returns the most rows that a run with modes has at one time.
func (r *Replay) mostVisits() int {
	most := 1
	for first, row := 0, 0; row < len(r.Modes); row++ {
		for r.Times[row]-r.Times[first] > r.blur(r.Times[row])/50 {
			first++
		}
		most = max(most, 1+(row-first)*partsOfAMove)
	}
	return most
}

type evaluated struct {
	formula *models.Formula
	negated bool
	time    float64
}

func (r *Replay) faceValue(f models.Face, x []float64) float64 {
	channel := &r.model.Channels[f.Channel]
	if channel.Zone == nil {
		return f.Scale*channel.Value(x) + f.Offset
	}
	key := [3]float64{float64(f.Channel), x[models.Lat], x[models.Lon]}
	if _, known := r.distances[key]; !known {
		r.distances[key] = channel.Value(x)
	}
	return f.Scale*r.distances[key] + f.Offset
}

func (r *Replay) faceSlack(f models.Face) float64 {
	return math.Abs(f.Scale)*r.slackOf(&r.model.Channels[f.Channel]) + rounding*math.Abs(f.Offset)
}

func (r *Replay) distance(region *models.Region, x []float64) float64 {
	distance := math.Inf(-1)
	for _, f := range region.Faces {
		distance = max(distance, r.faceValue(f, x))
	}
	if region.Shape != nil && distance <= 0 && r.outside(region.Shape, x) {
		return math.Inf(1)
	}
	return distance
}

func (e *evaluation) judgeRegions(name string) Standing {
	s := Standing{Margin: math.Inf(1)}
	for i := range e.model.Unsafe {
		region := &e.model.Unsafe[i]
		for k := 0; region.Name == name && k < len(e.path.Times); k++ {
			if d := e.distance(region, e.path.States[k]); d < s.Margin && e.span.Contains(e.path.Times[k]) {
				s.Margin, s.At = d, e.path.Times[k]
			}
		}
		for k := 0; region.Name == name && k < len(region.Faces); k++ {
			s.Slack = max(s.Slack, e.faceSlack(region.Faces[k]))
		}
	}
	return s
}

// EntersAtAnEnd reports whether an euler run is in a region on the first or the last of its lines, within a span. The ends of a log count too.
func (r *Replay) EntersAtAnEnd(name string, span zonotope.Interval) bool {
	for i := range r.model.Unsafe {
		region := &r.model.Unsafe[i]
		for _, row := range []int{0, len(r.Times) - 2} {
			if row < 0 || len(r.Times) < 2 || region.Name != name || r.model.Time != models.Euler {
				continue
			}
			shares := zonotope.Interval{Lo: max(0, (span.Lo-r.Times[row])/r.model.Step), Hi: min(1, (span.Hi-r.Times[row])/r.model.Step)}
			for _, f := range region.Faces {
				a, b := r.faceValue(f, r.States[row])-r.faceSlack(f), r.faceValue(f, r.States[row+1])-r.faceSlack(f)
				switch {
				case a > 0 && b > 0:
					shares = zonotope.Nothing()
				case a > 0:
					shares.Lo = max(shares.Lo, a/(a-b))
				case b > 0:
					shares.Hi = min(shares.Hi, a/(a-b))
				}
			}
			if !shares.Empty() {
				return true
			}
		}
	}
	return false
}

// slackIn returns the tolerance of a formula. A continuous run is known only at the points of its path, so its travel between two counts too.
func (e *evaluation) slackIn(formula *models.Formula) (slack float64) {
	formula.Any(func(f *models.Formula) bool {
		if f.Operator != models.Compare {
			return false
		}
		travel := 0.0
		for k := 1; e.model.Time == models.Continuous && k < len(e.path.Times); k++ {
			travel = max(travel, math.Abs(e.faceValue(f.Face, e.path.States[k])-e.faceValue(f.Face, e.path.States[k-1])))
			if e.model.Track != nil { // a distance may turn between two points
				travel = max(travel, geodesic(e.path.States[k-1], e.path.States[k]))
			}
		}
		slack = max(slack, travel+e.faceSlack(f.Face))
		return false
	})
	return slack
}

// judgeTotal adds up the time for which a condition holds: in whole steps, of which a part that is allowed counts against safety.
func (e *evaluation) judgeTotal(rule *models.TimedRule) Standing {
	s, slack := Standing{Margin: rule.Seconds}, 0.0
	if e.model.Time != models.Continuous {
		s.Margin = max(1, math.Floor(rule.Seconds/e.model.Step+instant)) * e.model.Step
	}
	rule.Formula.Any(func(f *models.Formula) bool {
		if f.Operator == models.Compare {
			slack = max(slack, e.faceSlack(f.Face))
		}
		return false
	})
	for k, time := range e.path.Times {
		seconds, values := e.model.Step, []float64{e.robustness(rule.Formula, false, time)}
		if e.model.Time == models.Continuous && k+1 < len(e.path.Times) {
			seconds = max(0, min(e.path.Times[k+1], e.span.Hi)-max(time, e.span.Lo))
			values = append(values, e.robustness(rule.Formula, false, time+seconds/2), e.robustness(rule.Formula, false, e.path.Times[k+1]))
		} else if e.model.Time == models.Continuous {
			break
		}
		if slices.Max(values) < -slack {
			s.Margin, s.At = s.Margin-seconds, time
		} else if slices.Min(values) <= slack { // it may hold for all of that time, or for none
			s.Margin, s.Slack = s.Margin-seconds/2, s.Slack+seconds/2
		}
	}
	if e.model.Time == models.Continuous || s.Slack > 0 {
		s.Slack += e.blur(rule.Seconds) * float64(len(e.path.Times))
	} else {
		s.Margin = math.Round(s.Margin/e.model.Step) * e.model.Step
	}
	return s
}

// robustness is that of a formula or its negation. Negation is taken down to the comparisons, and each holds outside the span.
func (e *evaluation) robustness(f *models.Formula, negated bool, time float64) float64 {
	switch f.Operator {
	case models.Compare, models.InMode:
		return e.literal(f, negated, time)
	case models.Not:
		return e.robustness(f.Operands[0], !negated, time)
	case models.And, models.Or:
		return extreme((f.Operator == models.And) != negated, e.robustness(f.Operands[0], negated, time), e.robustness(f.Operands[1], negated, time))
	default:
		value, known := e.known[evaluated{f, negated, time}]
		if !known {
			value = e.overWindow(f, negated, time)
			e.known[evaluated{f, negated, time}] = value
		}
		return value
	}
}

func extreme(least bool, a, b float64) float64 {
	if least {
		return min(a, b)
	}
	return max(a, b)
}

// neutral is the extreme of no values.
func neutral(least bool) float64 { return extreme(!least, math.Inf(1), math.Inf(-1)) }

func (e *evaluation) overWindow(f *models.Formula, negated bool, time float64) float64 {
	least := (f.Operator == models.Always || f.Operator == models.Historically) != negated
	from, to, direction := f.From, f.To, 1.0
	if f.Operator >= models.Historically {
		direction = -1
	}
	if step := e.model.Step; e.model.Time != models.Continuous && least { // rounding to steps counts against safety
		from, to = math.Floor(from/step+instant)*step, math.Ceil(to/step-instant)*step
	} else if e.model.Time != models.Continuous {
		from, to = math.Ceil(from/step-instant)*step, math.Floor(to/step+instant)*step
	}
	value, last := neutral(least), f.Operands[len(f.Operands)-1]
	// In an until, the first operand must hold from now to just before each instant.
	holds := neutral(!least)
	if len(f.Operands) == 2 {
		for _, offset := range e.offsets(f, time, direction, 0, from) {
			if offset < from-e.blur(time) {
				holds = extreme(!least, holds, e.robustness(f.Operands[0], negated, time+direction*offset))
			}
		}
	}
	for _, offset := range e.offsets(f, time, direction, from, to) {
		value = extreme(least, value, extreme(!least, holds, e.robustness(last, negated, time+direction*offset)))
		if len(f.Operands) == 2 {
			holds = extreme(!least, holds, e.robustness(f.Operands[0], negated, time+direction*offset))
		}
	}
	return value
}

// offsets lists the instants of a window that are looked at, as distances from a time: its steps, or its ends and the path's points within it.
func (e *evaluation) offsets(f *models.Formula, time, direction, from, to float64) (offsets []float64) {
	if step := e.model.Step; e.model.Time != models.Continuous {
		for k := math.Round(from / step); k <= math.Round(to/step); k++ {
			offsets = append(offsets, k*step)
		}
		return offsets
	}
	first, _ := slices.BinarySearch(e.path.Times, min(time+direction*from, time+direction*to))
	for _, at := range e.path.Times[first:] {
		if at > max(time+direction*from, time+direction*to) {
			break
		}
		offsets = append(offsets, direction*(at-time))
	}
	// Outside the run there are no points, but from there an operand may look back into it.
	turns := f.Any(func(part *models.Formula) bool {
		return part.Operator.Temporal() && (part.Operator >= models.Historically) != (direction < 0)
	})
	const outsidePoints = 64
	for k := 1.0; turns && k < outsidePoints; k++ {
		if offset := from + (to-from)*k/outsidePoints; !e.span.Contains(time + direction*offset) {
			offsets = append(offsets, offset)
		}
	}
	offsets = append(offsets, from, to)
	slices.Sort(offsets)
	return offsets
}

func (e *evaluation) literal(f *models.Formula, negated bool, time float64) float64 {
	if !e.span.Contains(time) {
		return math.Inf(1)
	}
	// The rows at that time, or else the one before it.
	times, blur := e.path.Times, e.blur(time)/100
	if e.model.Time != models.Continuous {
		blur = e.model.Step / 2
	}
	first, _ := slices.BinarySearch(times, time-blur)
	after, _ := slices.BinarySearch(times, time+blur)
	if f.Operator == models.InMode {
		if e.path.Modes[max(0, min(first+e.visit, after-1))] == f.Mode == negated {
			return math.Inf(-1)
		}
		return math.Inf(1)
	}
	value := e.faceValue(f.Face, e.path.States[min(first, len(times)-1)])
	if first == after && first > 0 && first < len(times) {
		share := (times[first] - time) / (times[first] - times[first-1])
		value += share * (e.faceValue(f.Face, e.path.States[first-1]) - value)
	}
	if negated {
		return -value
	}
	return value
}
