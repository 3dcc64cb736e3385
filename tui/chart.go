package tui

import (
	"fmt"

	"github.com/charmbracelet/x/ansi"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/framing"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/internal/words"
	"github.com/gapwatch/gapwatch/zonotope"
)

// axisWidth is the room for the numbers on an upright axis.
const axisWidth = 7

func channelTitle(t *trace.View, channel int) string {
	about := t.Model.Channels[channel]
	title := about.Name
	if about.Unit != "" {
		title += " (" + about.Unit + ")"
	}
	if inferred(t, channel) {
		title += " · inferred, never measured"
	}
	return title
}

// panes chooses what to stack in a chart of some height.
func (v *viewer) panes(height int, t, online *trace.View) []pane {
	channels := []int{v.channel}
	v.wasStacked = false
	switch {
	case v.walk != nil:
		channels[0] = v.walk.channel()
	case online != nil:
		frame := framing.Frame(t, v.channel, v.from, v.to()).Hull(framing.Frame(online, v.channel, v.from, v.to()))
		title := func(way string, of *trace.View) string {
			return fmt.Sprintf("%s · %s: %s, %s", channelTitle(t, v.channel), way, words.Count(len(of.Stamps), "sample"), of.Verdict)
		}
		return []pane{
			{viewer: v, t: t, channel: v.channel, title: title("offline, logged at random", t), frame: frame},
			{viewer: v, t: online, channel: v.channel, title: title("online, sampled on demand", online), frame: frame},
		}
	case v.mode == stacked || v.mode == automatic && height/roomyPane >= min(len(t.Model.Channels), mostStacked):
		channels, v.wasStacked = v.page(max(1, min(mostStacked, (height+1)/(leastPane+1)))), true
	}
	panes := make([]pane, len(channels))
	for i, channel := range channels {
		panes[i] = pane{viewer: v, t: t, channel: channel, title: channelTitle(t, channel), frame: framing.Frame(t, channel, v.from, v.to(), v.walk.alsoFramed(t, channel)...)}
	}
	return panes
}

// alsoFramed returns what a stage needs in view besides the usual.
func (w *walkthrough) alsoFramed(t *trace.View, channel int) []zonotope.Interval {
	if w == nil || w.argument == nil || len(w.argument.Doomed) == 0 {
		return nil
	}
	// The edge of the unsafe runs that comes nearest the later sample.
	sample := t.Stamps[min(w.event.Sample+1, len(t.Stamps)-1)]
	end := w.argument.Doomed[len(w.argument.Doomed)-1][channel]
	return []zonotope.Interval{zonotope.Point(end.Clamp(t.Band(trace.Agreed, channel, sample.First, sample.Last).Mid()))}
}

func (v *viewer) drawChart(c *canvas, area rect, t, online *trace.View) {
	plots, axis := area.inset(1, 1).splitTop(area.height - 4 - modeRows(t))
	panes := v.panes(plots.height, t, online)
	c.box(area, panes[0].title)
	v.plot = rect{plots.x + axisWidth + 1, plots.y, plots.width - axisWidth - 2, plots.height}
	// The state in hand gets the rows that do not divide evenly, and a share more if there is room.
	shares := len(panes)
	if v.wasStacked && plots.height >= roomyPane*(shares+1) {
		shares++
	}
	each := (plots.height + 1) / shares
	y := plots.y
	for i, p := range panes {
		height := each - 1
		if p.channel == v.channel && p.t == t || len(panes) == 1 {
			height = plots.height - each*(len(panes)-1)
		}
		if i > 0 {
			c.fill(rect{plots.x, y - 1, plots.width, 1}, mark{'─', faint})
		}
		if title := " " + p.title + " "; len(panes) > 1 && p.channel == v.channel && online == nil {
			c.text(plots.x, y-1, plots.right(), "▸"+title, accent)
		} else {
			c.text(plots.x, y-1, plots.right(), title, strong)
		}
		p.rect = rect{v.plot.x, y, v.plot.width, height}
		p.draw(c)
		y += height + 1
	}
	v.drawModes(c, axis.y, t)
	v.drawTimeAxis(c, axis.y+modeRows(t), t)
	drawLegend(c, area, v.legend(t))
}

// drawTimeAxis also marks each event under its column.
func (v *viewer) drawTimeAxis(c *canvas, y int, t *trace.View) {
	plot := v.plot
	c.set(plot.x-1, y, mark{'└', faint}, bare)
	c.fill(rect{plot.x, y, plot.width, 1}, mark{'─', faint})
	free := plot.x - axisWidth
	for _, seconds := range explain.Ticks(t.Model.Seconds(v.from), t.Model.Seconds(v.to()), plot.width/12) {
		step := int(seconds/t.Model.Step + 0.5)
		x, label := plot.x+v.column(step, plot.width), explain.Tick(seconds)+" s"
		if start := min(x-len(label)/2+1, plot.right()+1-len(label)); v.shows(step) && start > free {
			c.set(x, y, mark{'┬', faint}, bare)
			free = c.text(start, y+1, plot.right()+1, label, faint)
		}
	}
	for column := range plot.width {
		from, to := v.steps(column, plot.width)
		if kind := t.Mark(from, to); kind != trace.None && (kind > trace.Cleared || v.span >= plot.width || v.column(from, plot.width) == column) {
			c.set(plot.x+column, y, kindMark(kind), bare)
		}
	}
}

type legendEntry struct {
	mark
	text string
}

func (v *viewer) legend(t *trace.View) []legendEntry {
	sample, forward, limit := legendEntry{mark{sampleMark, strong}, "sample"}, legendEntry{mark{forwardMark, faint}, "ruled out"}, legendEntry{mark{limitMark, danger}, "limit"}
	entries := []legendEntry{sample, {v.palette.agreed(), "agrees with the log"}, forward}
	switch {
	case v.live():
		entries = []legendEntry{sample, {v.palette.agreed(), "predicted"}}
	case v.walk.argues():
		entries = []legendEntry{sample, {forward.mark, "from the earlier sample"}, {mark{doomedMark, warning}, "unsafe runs"}}
	}
	if t.Breached(v.from, v.to()) {
		entries = append(entries, legendEntry{mark{spanMark, warning}, "breaks a rule"})
	}
	if len(v.witnesses(t)) > 0 {
		entries = append(entries, legendEntry{v.palette.lineMark(warning), "witness"})
	}
	if v.showTruth && t.Has(trace.Truth) {
		entries = append(entries, legendEntry{v.palette.lineMark(odd), "true run"})
	}
	if t.Mark(v.from, v.to()) >= trace.Alarm && !t.Breached(v.from, v.to()) && (v.walk == nil || v.walk.stage == whatIsLeft) {
		entries = append(entries, legendEntry{mark{breachMark, danger}, "unsafe"})
	}
	return append(entries, limit)
}

// drawLegend writes as many entries as fit into the foot of a box.
func drawLegend(c *canvas, box rect, entries []legendEntry) {
	x, y := box.x+1, box.bottom()-1
	for _, entry := range entries {
		if x+ansi.StringWidth(entry.text)+4 < box.right() {
			end := c.text(x, y, box.right(), "   "+entry.text+" ", plain)
			c.set(x+1, y, entry.mark, bare)
			x = end
		}
	}
}
