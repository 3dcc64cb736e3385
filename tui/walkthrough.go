package tui

import (
	"context"
	"fmt"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/gapwatch/gapwatch/internal/narrate"
	"github.com/gapwatch/gapwatch/internal/trace"
)

// The stages of a walkthrough.
const (
	tubeMeets = iota
	partRunsOn
	partArrives
	whatIsLeft
	stages
)

// walkthrough steps through the argument of one refinement.
type walkthrough struct {
	event    trace.Event
	stage    int
	argument *trace.Argument // nil until it is worked out
	before   window
	stop     context.CancelFunc
}

type argumentMsg struct {
	walk     *walkthrough
	argument trace.Argument
}

func (v *viewer) startWalk(t *trace.View) tea.Cmd {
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
		v.notice = e.Text + " No refinement was needed to tell."
		return nil
	}
	ctx, stop := context.WithCancel(v.running)
	walk, gap, start, teller := &walkthrough{event: e, before: v.window, stop: stop}, t.Gap(e.Sample), t.Stamps[e.Sample], t.Teller
	room := gap.MaxSteps/8 + 1
	v.walk, v.playing, v.from, v.span = walk, false, start.First-room, min(extent(t), gap.MaxSteps+2*room+1)
	v.keepInside(t)
	return func() tea.Msg {
		msg := argumentMsg{walk: walk}
		v.metered(ctx, func(ctx context.Context) { msg.argument = narrate.Argue(ctx, teller, e, gap, start) })
		return msg
	}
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
	return w != nil && w.stage < whatIsLeft && w.event.Argument == nil
}

// channel is where the present stage is best seen.
func (w *walkthrough) channel() int {
	if w.stage == partArrives && w.argument != nil {
		return w.argument.Channel
	}
	return w.event.Channel
}

func (w *walkthrough) draw(c *canvas, area rect) {
	question, text := "Why was this cleared?", "Working it out…"
	if w.event.Kind != trace.Cleared {
		question = "Why is this an alarm?"
	}
	if w.argument != nil {
		text = w.argument.Stages[w.stage]
	}
	c.paragraph(c.box(area, fmt.Sprintf("%s %d of %d", question, w.stage+1, stages)).inset(1, 0), text, plain)
}
