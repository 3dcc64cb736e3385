package trace

import (
	"fmt"
	"math"
	"strings"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/stl"
	"github.com/gapwatch/gapwatch/internal/system"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// limitsOf returns the half-spaces in which a rule in time has a comparison against it.
func limitsOf(rule *models.TimedRule) (faces []models.Face) {
	for _, literal := range stl.Compile(rule.Formula, 1, false).Literals {
		if literal.Modes == 0 {
			faces = append(faces, literal.Face)
		}
	}
	return faces
}

// channelOf returns the channel in which a rule in time is best seen.
func channelOf(rule *models.TimedRule) int {
	if faces := limitsOf(rule); faces != nil {
		return faces[len(faces)-1].Channel
	}
	return 0
}

func (v *View) addMargin(m monitor.RuleMargin) {
	for step := max(m.FromStep, v.base); step <= m.ToStep; step++ {
		v.margins[m.Rule].add(step-v.base, zonotope.Point(m.Margin))
	}
}

// Margin returns a lower bound on the margin of a rule or region over some steps. It is +Inf where nothing is known.
func (v *View) Margin(rule string, from, to int) float64 {
	least := math.Inf(1)
	for i := range v.Model.Timed {
		if v.Model.Timed[i].Name == rule {
			least = v.margins[i].hull(from-v.base, to-v.base).Lo
		}
	}
	for _, region := range v.Model.Unsafe {
		most := math.Inf(-1)
		for k := 0; region.Name == rule && k < len(region.Faces); k++ {
			face := region.Faces[k]
			if band := v.Band(Agreed, face.Channel, from, to); !band.Empty() {
				most = max(most, min(face.Scale*band.Lo, face.Scale*band.Hi)+face.Offset)
			}
		}
		if !math.IsInf(most, -1) {
			least = min(least, most)
		}
	}
	return least
}

// NearestApproach returns the step at which a rule's margin is least, and the channel that shows it.
func (v *View) NearestApproach(rule string) (step, channel int) {
	from, to := v.First, v.Last
	for from < to {
		if middle := (from + to) / 2; v.Margin(rule, from, middle) <= v.Margin(rule, middle+1, to) {
			to = middle
		} else {
			from = middle + 1
		}
	}
	if timed := v.Model.FindTimed(rule); timed != nil {
		return from, channelOf(timed)
	}
	for _, region := range v.Model.Unsafe {
		if region.Name == rule {
			return from, region.Faces[0].Channel
		}
	}
	return from, 0
}

// Breached reports whether some steps are in a span that breaks a rule in time.
func (v *View) Breached(from, to int) bool { return !v.breaches.hull(from-v.base, to-v.base).Empty() }

func (v *View) addModes(step int, modes uint64) {
	for mode := range system.Each(modes) {
		v.modes[mode].add(step-v.base, zonotope.Interval{})
	}
}

// Modes returns the modes that the system may be in over some steps.
func (v *View) Modes(from, to int) (modes []int) {
	for mode, candidate := range v.modes {
		if !candidate.hull(from-v.base, to-v.base).Empty() {
			modes = append(modes, mode)
		}
	}
	return modes
}

// ModeNames writes some modes as alternatives.
func (v *View) ModeNames(modes []int) string {
	var names []string
	for _, mode := range modes {
		names = append(names, v.Model.Modes[mode].Name)
	}
	return strings.Join(names, " or ")
}

// ruleArgument tells in stages how a rule in time comes to be broken.
func ruleArgument(rule *models.TimedRule, f monitor.Finding) *Argument {
	arg := &Argument{Channel: channelOf(rule)}
	arg.Stages[0] = fmt.Sprintf("`%s` is about a stretch of time, not one instant. The band reaches its limit %s, which is shaded.", rule.Name, explain.During(f))
	arg.Stages[1] = "That alone is no alarm: the band's edge is made of many runs, and one single run has to break the rule."
	switch {
	case f.Verdict == monitor.Violated:
		arg.Stages[2] = "Here every run does, since the whole band breaks it: " + explain.HowBroken(rule, f) + "."
		arg.Stages[3] = "The rule is violated. No further sample could change that."
	case f.Witness != nil:
		arg.Stages[2] = "This one does, and it fits every sample: " + explain.HowBroken(rule, f) + ". It is drawn as a line."
		arg.Stages[3] = "The alarm stands. Other runs that fit keep the rule, so a sample within the shaded span would settle it."
	default:
		arg.Stages[2], arg.Stages[3] = "No such run was found within the work limit, nor a proof that there is none.", "The alarm stands. A higher --work-limit may settle it."
	}
	return arg
}
