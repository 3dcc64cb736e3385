package tui

import "github.com/gapwatch/gapwatch/internal/trace"

const (
	// sideFrom is the width from which panels stand beside the chart rather than under it.
	sideFrom, sideWidth = 120, 46
	panelHeight         = 6
	// roomyPane is the height of a pane from which states are stacked unasked, and leastPane the least.
	roomyPane, leastPane = 7, 3
	mostStacked          = 6
)

func (v *viewer) draw(c *canvas) {
	readBoth(v.trace, v.online, func(t, online *trace.View) { v.drawAll(c, t, online) })
}

func (v *viewer) drawAll(c *canvas, t, online *trace.View) {
	_, rest := c.whole().splitTop(1)
	message, rest := rest.splitTop(2)
	body, foot := rest.splitTop(rest.height - 2)
	var events, readout rect
	chart := body
	switch {
	case v.walk != nil:
		var text rect
		text, chart = rect{0, message.y, c.width, body.bottom() - message.y}.splitTop(5)
		v.walk.draw(c, text)
	case c.width >= sideFrom:
		var side rect
		chart, side = body.splitLeft(c.width - sideWidth)
		readout, events = side.splitTop(min(len(t.Model.Channels)+3+min(1, len(t.Model.Modes)), side.height/2))
	case c.height >= 32 || v.mode != stacked && v.mode != phase && online == nil:
		var panels rect
		chart, panels = body.splitTop(body.height - max(panelHeight-max(0, 24-c.height)/2, body.height/4))
		events, readout = panels.splitLeft(c.width * 11 / 20)
	}
	if v.helping {
		defer v.drawHelp(c)
	}
	v.view(t, chart.width-axisWidth-3)
	v.drawHeader(c, t)
	if v.walk == nil && !v.helping {
		v.drawMessage(c, message.inset(1, 0), t)
	}
	if v.plot, v.events.area = (rect{}), (rect{}); v.mode == phase && v.walk == nil {
		v.drawPhase(c, chart, t)
	} else {
		v.drawChart(c, chart, t, online)
	}
	if events.width > 0 {
		v.drawEvents(c, events, t)
		v.drawReadout(c, readout, t)
	}
	v.drawStrip(c, foot, t)
	c.hints(v.hints()...)
}

func (v *viewer) hints() []hint {
	last := []hint{{"?", "help"}, {"q", "quit"}}
	switch {
	case v.prompt != nil:
		return []hint{{"ctrl+u", "clear"}, {"enter", "accept"}, {"esc", "cancel"}}
	case v.walk != nil:
		return []hint{{"enter", "next"}, {"←", "back"}, {"esc", "close"}, {"q", "quit"}}
	case v.mode == phase:
		return append([]hint{{"←→", "step"}, {"space", "play"}, {"tab", "across"}, {"y", "upright"}, {"p", "back to time"}, {"[ ]", "sample"}}, last...)
	case v.live():
		return append([]hint{{"space", "pause"}, {"s", "sample"}, {"f", "fault"}, {"< >", "speed"}, {".", "step"}, {"←→", "scroll"}, {"tab", "state"}, {"esc", "home"}}, last...)
	}
	return append([]hint{
		{"←→", "step"}, {"n", "event"}, {"enter", "explain"}, {"+-", "zoom"}, {"tab", "state"}, {"esc", "home"}, {"[ ]", "sample"},
		{"space", "play"}, {"a", "all/one"}, {"p", "phase"}, {"e", "edit rule"}, {"r", "method"}, {"g", "go to"},
	}, last...)
}

// page returns the channels that are stacked with the one in hand.
func (v *viewer) page(most int) (channels []int) {
	count := len(v.job.Model.Channels)
	first := max(0, min(v.channel/most*most, count-most))
	for channel := first; channel < min(count, first+most); channel++ {
		channels = append(channels, channel)
	}
	return channels
}
