package trace

import (
	"fmt"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/judge"
	"github.com/gapwatch/gapwatch/internal/words"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// mergeLookBack is how many events back one that continues an episode is looked for.
const mergeLookBack = 8

func (v *View) mark(kind Kind, from, to int) {
	for step := max(from, v.base); step <= to; step++ {
		v.marks.add(step-v.base, zonotope.Point(float64(kind)))
	}
}

// addEvent keeps events in order, and joins the alarms that continue one another.
func (v *View) addEvent(e Event) {
	for step := max(e.From, v.base); e.Argument != nil && step <= e.To; step++ {
		v.breaches.add(step-v.base, zonotope.Interval{})
	}
	if e.Kind == Cleared {
		v.mark(e.Kind, e.At, e.At)
	} else {
		v.mark(e.Kind, e.From, e.To)
	}
	for i := len(v.Events) - 1; i >= max(0, len(v.Events)-mergeLookBack) && (e.Kind == Alarm || e.Kind == Violated); i-- {
		if old := &v.Events[i]; old.Kind == e.Kind && old.region == e.region && old.rule == e.rule && e.From <= old.To+1 {
			e.From, e.To = old.From, max(old.To, e.To)
			if old.To = e.To; e.amount > old.amount {
				*old = e
			}
			return
		}
	}
	at := len(v.Events)
	for at > 0 && v.Events[at-1].From > e.From {
		at--
	}
	v.Events = slices.Insert(v.Events, at, e)
}

func findingEvent(model *models.Model, f monitor.Finding) Event {
	e := Event{Kind: Alarm, From: f.FromStep, To: f.ToStep, At: f.AtStep, Text: explain.Finding(model, f), Witness: onGrid(model, f.Witness, f.Origin), Solution: f.Witness, region: f.Region, rule: f.Rule, amount: math.Abs(f.Amount)}
	switch {
	case f.Verdict == monitor.Inconsistent:
		e.Kind, e.From, e.Title = Inconsistent, f.AtStep, fmt.Sprintf("%s is off by %s", f.State, words.Digits(math.Abs(f.Amount), 3))
		if f.Mode != "" {
			e.Title = "cannot switch to " + f.Mode
		} else if f.Amount == 0 {
			e.Title = "no run fits"
		}
		e.Channel = max(0, slices.Index(model.StateNames(), f.State))
		return e
	case model.FindTimed(f.Rule) != nil:
		e.Argument = ruleArgument(model.FindTimed(f.Rule), f)
		if e.Channel, e.Title = e.Argument.Channel, "may break: "+f.Rule; f.Verdict == monitor.Violated {
			e.Kind, e.Title = Violated, "violated: "+f.Rule
		}
		return e
	case f.Region < 0:
		e.Kind, e.Title = Unproved, "unproved"
		return e
	}
	region := model.Unsafe[f.Region]
	e.Channel, e.Title = region.Faces[0].Channel, explain.Alarm(model, f)
	if f.Verdict == monitor.Violated {
		e.Kind, e.Title = Violated, "violated: "+region.Name
	}
	return e
}

func clearedEvent(model *models.Model, r monitor.Refinement, start Stamp) Event {
	region := model.Unsafe[r.Region]
	return Event{
		Kind: Cleared, From: start.First + r.Meets.First, To: start.Last + r.Meets.Last, At: start.First + (r.Meets.First+r.Meets.Last)/2,
		Channel: region.Faces[0].Channel, Title: "cleared: " + region.Name, region: r.Region, amount: -r.ForwardMargin,
		Text: fmt.Sprintf("From the earlier sample alone the system could %s here, but no such run reaches the next sample.", explain.Breach(region)),
	}
}

// onGrid returns a witness with a row for each step, to be drawn.
func onGrid(model *models.Model, w *monitor.Witness, origin float64) *monitor.Witness {
	if w == nil || w.Times == nil {
		return w
	}
	first, last := int(math.Round((origin+w.Times[0])/model.Step)), int(math.Round((origin+w.Times[len(w.Times)-1])/model.Step))
	drawn := &monitor.Witness{FirstStep: first}
	for step := first; step <= last; step++ {
		state, _ := judge.StateAt(w.Times, w.States, model.Seconds(step)-origin)
		drawn.States = append(drawn.States, state)
	}
	return drawn
}
