package monitor

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/stl"
	"github.com/gapwatch/gapwatch/internal/engine/system"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/internal/expr"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// ticks is how many make a second, where a formula's windows are whole numbers of them.
const ticks = 1e9

// slotRule judges a rule in time on the slots of a nonlinear model.
type slotRule struct {
	*models.TimedRule
	model   *models.Model
	program *stl.Program
	perStep float64 // ticks
	// slots holds the earlier ones that the formula can still see. may and must are a total's seconds so far.
	slots     []tube.Slot
	may, must float64
	open      bool
}

func newSlotRule(model *models.Model, rule *models.TimedRule) *slotRule {
	if model.Time == models.Continuous {
		return &slotRule{TimedRule: rule, model: model, program: stl.Compile(rule.Formula, ticks, false), perStep: ticks * model.Step}
	}
	return &slotRule{TimedRule: rule, model: model, program: stl.Compile(rule.Formula, 1/model.Step, true), perStep: 1}
}

// reckoning is a rule's bounds over the slots that it has kept and some new ones.
type reckoning struct {
	slots []tube.Slot
	grid  stl.Slots
	// before is how many of the grid's steps, or of its stretches, lie before the slots.
	before int
	// lower has a value for each place of the grid. Those outside the log are places too, at which nothing fails.
	lower stl.Values
	// margin is proved. Where it is not positive, doubt spans the times at which the rule may be broken.
	margin float64
	doubt  zonotope.Interval

	certain bool
	// may and must are a total's seconds with the new slots.
	may, must float64
}

// slotsAt returns the first and the last slot that bear on a place. Either may be outside the list.
func (k *reckoning) slotsAt(place int) (first, last int) {
	if k.grid.Times == nil {
		return place - k.before, place - k.before
	}
	return place/2 - k.before - 1 + place%2, place/2 - k.before
}

// literal bounds one at a place, from below or from above.
func (k *reckoning) literal(l stl.Literal, place int, upper bool) float64 {
	first, last := k.slotsAt(place)
	if last < 0 || first >= len(k.slots) {
		return math.Inf(1)
	}
	values := zonotope.Nothing()
	for _, s := range k.slots[max(0, first):min(last+1, len(k.slots))] {
		own := expr.Around(1)
		switch {
		case l.Modes == 0:
			own = zonotope.Interval{Lo: system.Clearance([]models.Face{l.Face}, s.Channels), Hi: -system.Clearance([]models.Face{system.Opposite(l.Face)}, s.Channels)}
		case s.Modes&l.Modes == 0 && k.grid.Times == nil:
			own.Hi = -1
		case s.Modes&^l.Modes == 0 && (k.grid.Times == nil || first == last): // between two stages a stay may take no time
			own.Lo = 1
		}
		if values = values.Hull(own); s.Optional {
			values.Hi = math.Inf(1)
		}
	}
	if upper {
		return values.Hi
	}
	return values.Lo
}

// literals bounds each of a program's at each place.
func (k *reckoning) literals(p *stl.Program, upper bool) [][]float64 {
	literals := make([][]float64, len(p.Literals))
	for i, l := range p.Literals {
		for place := range k.grid.Count {
			literals[i] = append(literals[i], k.literal(l, place, upper))
		}
	}
	return literals
}

// timesAt returns those of a place within the log.
func (k *reckoning) timesAt(place int) zonotope.Interval {
	switch first, last := k.slotsAt(place); {
	case first == last:
		return k.slots[first].Interval
	case last < len(k.slots):
		return zonotope.Point(k.slots[last].Lo)
	default:
		return zonotope.Point(k.slots[first].Hi)
	}
}

// within reports whether a place lies within the log.
func (k *reckoning) within(place int) bool {
	first, last := k.slotsAt(place)
	return last >= 0 && first < len(k.slots)
}

// lay returns a reckoning of some slots, with nothing worked out.
func (s *slotRule) lay(slots []tube.Slot) *reckoning {
	k := &reckoning{slots: slots, margin: math.Inf(1), doubt: zonotope.Nothing(), may: s.may, must: s.must}
	if len(slots) == 0 {
		return k
	}
	var past, future float64
	if s.program.Turns() {
		past, future = s.program.Past(), s.program.Future()
	}
	if s.model.Time != models.Continuous {
		k.before = 1 + int(past)
		k.grid = stl.Slots{Start: slots[0].Lo - float64(k.before), Count: k.before + len(slots) + 1 + int(future)}
		return k
	}
	times := outside(slots[0].Lo*s.perStep, past, -1)
	slices.Reverse(times)
	k.before = len(times)
	times = append(times, slots[0].Lo*s.perStep)
	for _, slot := range slots {
		times = append(times, slot.Hi*s.perStep)
	}
	k.grid.Times = slices.Concat(times, outside(times[len(times)-1], future, 1))
	k.grid.Count = 2*len(k.grid.Times) - 1
	return k
}

// outside returns the times that cut all that lies beyond an end of the slots: finely for some length, and then in one stretch.
func outside(end, length, direction float64) (times []float64) {
	const cells, never = 64, 1e30
	for cell := 1.0; cell <= cells && length > 0; cell++ {
		times = append(times, end+direction*length*cell/cells)
	}
	return append(times, direction*never)
}

// reckon bounds the rule, given some further slots. It changes nothing.
func (s *slotRule) reckon(further []tube.Slot) *reckoning {
	k := s.lay(slices.Concat(s.slots, further))
	if len(further) == 0 {
		return k
	}
	var upper stl.Values
	k.lower.Evaluate(s.program, &k.grid, k.literals(s.program, false), false)
	upper.Evaluate(s.program, &k.grid, k.literals(s.program, true), true)
	for place, value := range k.lower.Root() {
		first, last := k.slotsAt(place)
		if !k.within(place) {
			continue
		}
		slot := &k.slots[min(last, len(k.slots)-1)]
		if (further[0].Lo-slot.Hi)*s.perStep > s.program.Future() || s.Form == models.NeverInTotal && first != last { // it was final, or takes no time
			continue
		}
		fails := upper.Root()[place] < 0 && !slot.Optional
		if k.margin = min(k.margin, value); value > 0 {
			continue
		} else if seconds := s.lasts(slot); s.Form == models.NeverInTotal {
			if k.may += seconds; fails {
				k.must += seconds
			}
		}
		k.doubt, k.certain = k.doubt.Hull(slot.Interval).Hull(k.timesAt(place)), k.certain || fails
	}
	if s.Form == models.NeverInTotal {
		s.total(k)
	}
	return k
}

func (s *slotRule) lasts(slot *tube.Slot) float64 {
	if s.model.Time == models.Continuous {
		return (slot.Hi - slot.Lo) * s.model.Step
	}
	return s.model.Step
}

// allowed returns the seconds of a total that are not yet too many.
func (s *slotRule) allowed() float64 {
	if s.model.Time == models.Continuous {
		return s.Seconds * (1 - totalRounding)
	}
	return max(1, math.Floor(s.Seconds/s.model.Step+totalRounding)) * s.model.Step * (1 - totalRounding)
}

const totalRounding = 1e-9

// total restates a reckoning for a rule about the time in all.
func (s *slotRule) total(k *reckoning) {
	if k.margin, k.certain = s.allowed()-k.may, k.must > s.must && k.must >= s.Seconds*(1+totalRounding); k.margin > 0 {
		k.doubt = zonotope.Nothing()
	}
}

// reach returns how many steps the formula looks back and ahead.
func (s *slotRule) reach() (past, future float64) {
	return s.program.Past() / s.perStep, s.program.Future() / s.perStep
}

// keep takes a reckoning as final.
func (s *slotRule) keep(k *reckoning) {
	if s.may, s.must = k.may, k.must; len(k.slots) == 0 || s.Form == models.NeverInTotal {
		return
	}
	end := k.slots[len(k.slots)-1].Hi
	first := slices.IndexFunc(k.slots, func(slot tube.Slot) bool { return (end-slot.Hi-1)*s.perStep <= s.program.Past()+s.program.Future() })
	s.slots, s.open = k.slots[first:], s.program.Waits
}

// wavers reports whether some slots leave one of the rule's comparisons undecided.
func (s *slotRule) wavers(slots []tube.Slot) bool {
	return slices.ContainsFunc(s.program.Literals, func(l stl.Literal) bool {
		return l.Modes != 0 || slices.ContainsFunc(slots, func(slot tube.Slot) bool { return valueOf(l.Face, slot.Channels).Contains(0) })
	})
}
