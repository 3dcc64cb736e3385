package tui

import (
	"fmt"
	"slices"

	"github.com/gapwatch/gapwatch/internal/base/numtext"
	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/internal/present/framing"
	"github.com/gapwatch/gapwatch/zonotope"
)

func channelTitle(t *bystep.View, channel int) string {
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
func (v *viewer) panes(height int, t, online *bystep.View) []pane {
	channels := []int{v.channel}
	v.wasStacked = false
	switch {
	case v.walk != nil:
		channels[0] = v.walk.channel()
	case online != nil:
		frame := framing.Frame(t, v.channel, v.from, v.to()).Hull(framing.Frame(online, v.channel, v.from, v.to()))
		title := func(way string, of *bystep.View) string {
			return fmt.Sprintf("%s · %s: %s, %s", channelTitle(t, v.channel), way, numtext.Count(len(of.Stamps), "sample"), of.Verdict)
		}
		return []pane{
			{viewer: v, t: t, channel: v.channel, title: title("offline, logged at random", t), values: frame},
			{viewer: v, t: online, channel: v.channel, title: title("online, sampled on demand", online), values: frame},
		}
	case v.mode == stacked || v.mode == automatic && height/roomyPane >= min(len(v.charted), mostStacked):
		channels, v.wasStacked = page(v.charted, v.channel, max(1, min(mostStacked, (height+1)/(leastPane+1)))), true
	}
	panes, frame := make([]pane, len(channels)), framing.Frame
	if height/len(channels) < tallPane && v.walk == nil {
		frame = framing.Core
	}
	for i, channel := range channels {
		panes[i] = pane{viewer: v, t: t, channel: channel, title: channelTitle(t, channel), values: frame(t, channel, v.from, v.to(), v.alsoFramed(t, channel)...)}
	}
	return panes
}

// alsoFramed returns what a passive run or a stage of a walkthrough needs in view besides the usual.
func (v *viewer) alsoFramed(t *bystep.View, channel int) []zonotope.Interval {
	w := v.walk
	if w == nil && t.Passive != nil && len(t.Stamps) > 0 { // the forecast since the last sample
		return []zonotope.Interval{t.Band(bystep.Forward, channel, max(v.from, t.Stamps[len(t.Stamps)-1].Last+1), v.to())}
	} else if w == nil || !w.followsRuns() {
		return nil
	}
	// The edge of the unsafe runs that comes nearest the later sample.
	sample := w.around.End
	end := w.argument.Doomed[len(w.argument.Doomed)-1][channel]
	return []zonotope.Interval{zonotope.Point(end.Clamp(t.Band(bystep.Agreed, channel, sample.First, sample.Last).Mid()))}
}

func (v *viewer) drawChart(c *canvas, area rect, t, online *bystep.View) {
	plots, axis := area.inset(1, 1).splitTop(area.height - 4 - modeRows(t))
	panes := v.panes(plots.height, t, online)
	c.box(area, panes[0].title)
	v.drewBreach = false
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
		p.draw(c, rect{v.plot.x, y, v.plot.width, height})
		y += height + 1
	}
	v.drawModes(c, axis.y, t)
	half := t.Model.Step / 2 // a step is drawn around its time
	drawTimeAxis(c, v.plot, axis.y+modeRows(t), t.Clock, zonotope.Interval{Lo: t.Model.Seconds(v.from) - half, Hi: t.Model.Seconds(v.to()) + half})
	v.markEvents(c, axis.y+modeRows(t), t)
	drawLegend(c, area, v.legend(t))
}

// markEvents marks each on the time axis, under its column.
func (v *viewer) markEvents(c *canvas, y int, t *bystep.View) {
	plot := v.plot
	for column := range plot.width {
		from, to := v.steps(column, plot.width)
		if kind := t.Mark(from, to); kind != bystep.None && (kind > bystep.Cleared || v.span >= plot.width || v.column(from, plot.width) == column) {
			c.set(plot.x+column, y, kindMark(kind), bare)
		}
	}
}

// page returns at most so many of some channels, among them the one in hand.
func page(channels []int, inHand, most int) []int {
	first := max(0, min(slices.Index(channels, inHand)/most*most, len(channels)-most))
	return channels[first:min(len(channels), first+most)]
}
