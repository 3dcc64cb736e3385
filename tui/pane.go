package tui

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/internal/present/framing"
	"github.com/gapwatch/gapwatch/zonotope"
)

// pane draws one channel over time. Where steps share a column it draws their
// least and greatest values, so that nothing can hide between columns.
type pane struct {
	*viewer
	scale
	t       *bystep.View
	channel int
	title   string
	// values must be in view.
	values zonotope.Interval
	zones  []framing.Zone
}

func (p *pane) draw(c *canvas, area rect) {
	p.scale, p.zones = newScale(area, p.values), framing.Zones(p.t.Model, p.channel)
	p.drawAxis(c)
	for column := range p.width {
		if from, to := p.steps(column, p.width); p.walk.argues() {
			p.drawArgument(c, column, from, to)
		} else {
			p.drawBands(c, column, from, to)
		}
	}
	p.drawZones(c)
	if p.shows(p.cursor) && p.walk == nil && !p.following && !p.hideCursor {
		for x, y := p.x+p.column(p.cursor, p.width), p.y; y < p.bottom(); y++ {
			if old := c.at(x, y); old.char != limitMark && (!old.banded() || old.char == bandMark && c.palette.fine(onBand)) {
				c.overlay(x, y, mark{cursorMark, accent})
			}
		}
	}
	p.drawLines(c)
	p.drawSamples(c)
	p.labelZones(c)
}

// clearOfLimits keeps values out of the row of each limit that they are proved not to reach, so that they never seem to touch it.
func (p *pane) clearOfLimits(values zonotope.Interval, from, to int) zonotope.Interval {
	if values.Empty() {
		return values
	}
	room, rowHeight := zonotope.Everything(), 2*p.frame.Radius()/float64(p.height)
	for _, zone := range p.zones {
		if !values.Intersect(zone.Range).Empty() && (zone.Partial || p.t.Mark(from, to) >= bystep.Unproved || zone.Range.Contains(values.Mid())) {
			continue
		}
		limit := zone.LimitFrom(values.Mid())
		if row, shown := p.row(limit); shown && limit < values.Mid() {
			room.Lo = max(room.Lo, p.frame.Hi-(float64(row)-0.01)*rowHeight)
		} else if shown {
			room.Hi = min(room.Hi, p.frame.Hi-(float64(row)+1.01)*rowHeight)
		}
	}
	if room.Intersect(p.frame).Empty() {
		return values
	}
	return zonotope.Interval{Lo: room.Clamp(values.Lo), Hi: room.Clamp(values.Hi)}
}

func (p *pane) drawBands(c *canvas, column, from, to int) {
	agreed, tone, breached := p.t.Band(bystep.Agreed, p.channel, from, to), onBand, p.t.Breached(from, to)
	if breached {
		tone = onDoubt
	}
	p.shade(c, column, layer{p.t.Band(bystep.Forward, p.channel, from, to), onForecast}, layer{p.clearOfLimits(agreed, from, to), tone})
	for _, zone := range p.zones {
		if p.t.Mark(from, to) < bystep.Alarm || zone.Partial && breached {
			continue
		}
		top, bottom := p.slices(agreed.Hull(p.t.Band(bystep.Samples, p.channel, from, to)).Intersect(zone.Range), 1)
		for row := top; row <= bottom; row++ {
			c.put(p.x+column, p.y+row, filled(onDanger))
			p.drewBreach = true
		}
	}
}

// drawArgument shows the forecast, and the part of it that the present stage is about.
func (p *pane) drawArgument(c *canvas, column, from, to int) {
	forecast := p.t.Band(bystep.Forward, p.channel, from, to)
	layers := []layer{{forecast, onForecast}}
	if argument := p.walk.argument; p.walk.followsRuns() && p.walk.stage > forecastMeets {
		doomed := zonotope.Nothing()
		for step := max(from, argument.First); step <= to && step-argument.First < len(argument.Doomed); step++ {
			doomed = doomed.Hull(argument.Doomed[step-argument.First][p.channel])
		}
		layers = append(layers, layer{doomed, onDoubt})
	} else if e := &p.walk.event; to >= e.From && from <= e.To {
		for _, zone := range p.zones {
			layers = append(layers, layer{forecast.Intersect(zone.Range), onDoubt})
		}
	}
	p.shade(c, column, layers...)
}

// drawZones hatches what is unsafe, and draws each limit over the forecast, and over a band that may pass it.
func (p *pane) drawZones(c *canvas) {
	for _, zone := range p.zones {
		top, bottom := p.slices(zone.Range, 1)
		for row := top; row <= bottom && !zone.Partial; row++ {
			for x := p.x; x < p.right(); x += 3 {
				if c.at(x, p.y+row).char == ' ' {
					c.set(x, p.y+row, mark{zoneMark, danger}, bare)
				}
			}
		}
		for _, limit := range [2]float64{zone.Range.Lo, zone.Range.Hi} {
			row, shown := p.row(limit)
			for x := p.x; shown && x < p.right(); x++ {
				if old := c.at(x, p.y+row); !old.banded() || old.under > onForecast && c.palette.fine(old.under) {
					c.overlay(x, p.y+row, mark{limitMark, danger})
				}
			}
			p.label(c, limit, danger)
		}
	}
}

// labelZones names each limit on its line, at the last place where that hides nothing.
func (p *pane) labelZones(c *canvas) {
	for i, zone := range p.zones {
		row, shown := p.row(zone.LimitFrom(p.frame.Mid()))
		label := " " + zone.Name + " "
		if !shown || slices.ContainsFunc(p.zones[:i], func(z framing.Zone) bool { r, ok := p.row(z.LimitFrom(p.frame.Mid())); return ok && r == row }) {
			continue
		}
		for x, free := p.right()-2, 0; x > p.x; x-- {
			if free++; c.at(x, p.y+row) != (cell{mark: mark{limitMark, danger}}) {
				free = 0
			}
			if free > c.span(label) {
				c.text(x+1, p.y+row, p.right(), label, danger)
				break
			}
		}
	}
}
