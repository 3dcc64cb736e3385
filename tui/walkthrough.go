package tui

import (
	"context"
	"fmt"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/internal/present/eventlist"
)

// The stages of a walkthrough.
const (
	forecastMeets = iota
	partRunsOn
	partArrives
	whatIsLeft
	stages
)

// walkthrough steps through the argument of one refinement.
type walkthrough struct {
	event    bystep.Event
	stage    int
	argument *bystep.Argument // nil until it is worked out
	around   bystep.Stretch
	before   window
	stop     context.CancelFunc
}

func (v *viewer) startWalk(t *bystep.View) tea.Cmd {
	if v.event < 0 {
		v.stepEvent(t, 1)
	}
	if v.event < 0 {
		return nil
	}
	e := t.Events[v.event]
	if e.Argument != nil {
		room := (e.To-e.From)/4 + 1
		v.walk = &walkthrough{event: e, argument: e.Argument, before: v.window, stop: func() {}}
		v.playing, v.from, v.span = false, e.From-room, min(extent(t), e.To-e.From+2*room+1)
		v.keepInside(t)
		return nil
	} else if e.Refinement == nil {
		if e.Kind != bystep.Outlier {
			e.Text += " No refinement was needed to tell."
		}
		v.say(e.Text)
		return nil
	}
	ctx, stop := context.WithCancel(v.running)
	around, teller := t.Around(e.Sample, e.Channel), t.Teller
	walk, steps := &walkthrough{event: e, around: around, before: v.window, stop: stop}, around.Start.First+around.Gap.MaxSteps-around.Reading.First
	room := steps/8 + 1
	v.walk, v.playing, v.from, v.span = walk, false, around.Reading.First-room, min(extent(t), steps+2*room+1)
	v.keepInside(t)
	return task(func() (argument bystep.Argument, _ error) {
		v.metered(ctx, func(ctx context.Context) { argument = eventlist.Argue(ctx, teller, e, around) })
		return argument, nil
	}, func(argument bystep.Argument, _ error) tea.Cmd {
		walk.argument = &argument
		return nil
	})
}

func (v *viewer) stepWalk(msg tea.KeyMsg) {
	switch w := v.walk; {
	case key.Matches(msg, v.keys.enter, v.keys.right, v.keys.play):
		w.stage++
	case key.Matches(msg, v.keys.left):
		w.stage = max(0, w.stage-1)
	case key.Matches(msg, v.keys.back):
		w.stage = stages
	}
	if v.walk.stage == stages {
		v.walk.stop()
		v.window, v.walk = v.walk.before, nil
	}
}

// argues reports whether the chart shows a refinement's argument in place of the bands.
func (w *walkthrough) argues() bool {
	if w == nil || w.event.Argument != nil {
		return false
	} else if w.argument != nil && !w.followsRuns() { // it is the band itself that tightens
		return w.stage < partArrives
	}
	return w.stage < whatIsLeft
}

// followsRuns reports whether the argument has unsafe runs to draw. That of a nonlinear model has none.
func (w *walkthrough) followsRuns() bool { return w.argument != nil && len(w.argument.Doomed) > 0 }

// channel is where the present stage is best seen.
func (w *walkthrough) channel() int {
	if w.stage == partArrives && w.argument != nil {
		return w.argument.Channel
	}
	return w.event.Channel
}

// draw takes the rows that the longest stage needs from the top of an area, so that the chart stands still, and returns the rest.
func (w *walkthrough) draw(c *canvas, area rect) (rest rect) {
	question, text, rows := "Why was this cleared?", "Working it out…", 3
	if w.event.Kind != bystep.Cleared {
		question = "Why is this an alarm?"
	}
	if w.argument != nil {
		text = w.argument.Stages[w.stage]
		for _, stage := range w.argument.Stages {
			rows = max(rows, len(c.wrap(stage, area.width-4)))
		}
	}
	top, rest := area.splitTop(min(rows+2, area.height/2))
	c.paragraph(c.box(top, fmt.Sprintf("%s %d of %d", question, w.stage+1, stages)).inset(1, 0), text, plain)
	return rest
}
