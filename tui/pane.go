package tui

import (
	"github.com/gapwatch/gapwatch/internal/framing"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/zonotope"
)

// pane draws one channel over time. Where steps share a column it draws their
// least and greatest values, so that nothing can hide between columns.
type pane struct {
	*viewer
	rect
	t       *trace.View
	channel int
	title   string
	frame   zonotope.Interval
}

// rows returns the first and last of some slices that an interval touches.
func (p *pane) rows(values zonotope.Interval, slices int) (top, bottom int) {
	if values.Empty() {
		return 0, -1
	}
	// An end that only touches a slice stays out of it.
	inset := min(values.Radius(), 1e-9*p.frame.Radius())
	return max(0, level(p.frame, values.Hi-inset, slices)), min(slices-1, level(p.frame, values.Lo+inset, slices))
}

func (p *pane) paint(c *canvas, column int, values zonotope.Interval, m mark, g ground) {
	top, bottom := p.rows(values, p.height)
	for row := top; row <= bottom; row++ {
		c.set(p.x+column, p.y+row, m, g)
	}
}

// overlay draws a mark without hiding the band or a breach under it.
func (p *palette) overlay(c *canvas, x, y int, m mark) {
	under := c.at(x, y)
	if under.char == breachMark {
		// A witness may cross a wide breach, whose colour still shows.
		if p.solid() && m.ink == warning && c.at(x-1, y).ground == onDanger {
			c.set(x, y, mark{m.char, bright}, onDanger)
		}
		return
	}
	if under.char == '█' {
		under.ground = onBand
	}
	if under.ground != bare && m.ink <= accent {
		m.ink = bright
	}
	c.set(x, y, m, under.ground)
}

func (p *pane) draw(c *canvas) {
	zones := framing.Zones(p.t.Model, p.channel)
	p.centerLimit(zones)
	drawValueAxis(c, p.rect, p.frame)
	p.drawZones(c, zones)
	for column := range p.width {
		if from, to := p.steps(column, p.width); p.walk.argues() {
			p.drawArgument(c, column, from, to, zones)
		} else {
			p.drawBands(c, column, from, to, zones)
		}
	}
	if p.shows(p.cursor) && p.walk == nil && !p.following {
		for x, y := p.x+p.column(p.cursor, p.width), p.y; y < p.bottom(); y++ {
			if c.at(x, y).ink != band || c.at(x, y).char == '█' {
				p.palette.overlay(c, x, y, mark{cursorMark, accent})
			}
		}
	}
	p.drawLines(c)
	p.drawSamples(c)
	p.labelZones(c, zones)
}

// centerLimit widens the frame until the first limit in view is in the middle of
// its row, where its line is drawn. A safe band then never seems to cross it.
func (p *pane) centerLimit(zones []framing.Zone) {
	for _, zone := range zones {
		limit := zone.Range.Clamp(p.frame.Mid())
		if limit == p.frame.Mid() {
			limit = zone.Range.Hi
		}
		if row := level(p.frame, limit, p.height); row >= 0 && row < p.height {
			best := zonotope.Everything()
			for r := max(0, row-1); r <= min(p.height-1, row+1); r++ {
				above, below := float64(r)+0.5, float64(p.height-r)-0.5
				if unit := max((p.frame.Hi-limit)/above, (limit-p.frame.Lo)/below); float64(p.height)*unit/2 < best.Radius() {
					best = zonotope.Interval{Lo: limit - below*unit, Hi: limit + above*unit}
				}
			}
			p.frame = best
			return
		}
	}
}

func (p *pane) drawZones(c *canvas, zones []framing.Zone) {
	for _, zone := range zones {
		for column := 0; column < p.width && !zone.Partial; column += 3 {
			p.paint(c, column, zone.Range, mark{zoneMark, danger}, bare)
		}
		for _, limit := range [2]float64{zone.Range.Lo, zone.Range.Hi} {
			if row := level(p.frame, limit, p.height); row >= 0 && row < p.height {
				c.fill(rect{p.x, p.y + row, p.width, 1}, mark{limitMark, danger})
				labelValue(c, p.rect, p.frame, limit, danger)
			}
		}
	}
}

// labelZones names each limit on its line, at the last place where that hides nothing.
func (p *pane) labelZones(c *canvas, zones []framing.Zone) {
	for _, zone := range zones {
		row, label := level(p.frame, zone.Range.Clamp(p.frame.Mid()), p.height), " "+zone.Name+" "
		for x, free := p.right()-2, 0; x > p.x && row >= 0 && row < p.height; x-- {
			if free++; c.at(x, p.y+row).char != limitMark {
				free = 0
			}
			if free > len(label) {
				c.text(x+1, p.y+row, p.right(), label, danger)
				break
			}
		}
	}
}

func (p *pane) drawBands(c *canvas, column, from, to int, zones []framing.Zone) {
	forward, agreed := p.t.Band(trace.Forward, p.channel, from, to), p.t.Band(trace.Agreed, p.channel, from, to)
	for y := p.y; p.t.Breached(from, to) && y < p.bottom(); y++ {
		if c.at(p.x+column, y).char == ' ' {
			c.set(p.x+column, y, mark{spanMark, warning}, bare)
		}
	}
	forwardTop, forwardBottom := p.rows(forward, 2*p.height)
	top, bottom := p.rows(agreed, 2*p.height)
	for row := range p.height {
		upper, lower := top <= 2*row && 2*row <= bottom, top <= 2*row+1 && 2*row+1 <= bottom
		m := p.palette.agreed()
		switch {
		case !upper && !lower && (2*row+1 < forwardTop || 2*row > forwardBottom):
			continue
		case !upper && !lower:
			m = mark{forwardMark, faint}
		case !lower && p.palette.solid():
			m.char = '▀'
		case !upper && p.palette.solid():
			m.char = '▄'
		}
		c.set(p.x+column, p.y+row, m, bare)
	}
	if p.t.Mark(from, to) < trace.Alarm {
		return
	}
	for _, zone := range zones {
		if zone.Partial && p.t.Breached(from, to) {
			continue
		}
		p.paint(c, column, agreed.Hull(p.t.Band(trace.Samples, p.channel, from, to)).Intersect(zone.Range), mark{breachMark, bright}, onDanger)
	}
}

// drawArgument shows the forward tube, and the part of it that the present stage is about.
func (p *pane) drawArgument(c *canvas, column, from, to int, zones []framing.Zone) {
	forward, doomed := p.t.Band(trace.Forward, p.channel, from, to), zonotope.Nothing()
	p.paint(c, column, forward, mark{forwardMark, faint}, bare)
	if argument := p.walk.argument; argument != nil && p.walk.stage > tubeMeets {
		for step := max(from, argument.First); step <= to && step-argument.First < len(argument.Doomed); step++ {
			doomed = doomed.Hull(argument.Doomed[step-argument.First][p.channel])
		}
		p.paint(c, column, doomed, mark{doomedMark, warning}, bare)
	} else if to >= p.walk.event.From || p.walk.event.Kind != trace.Cleared {
		for _, zone := range zones {
			p.paint(c, column, forward.Intersect(zone.Range), mark{doomedMark, warning}, bare)
		}
	}
}

func (p *pane) drawSamples(c *canvas) {
	for column := range p.width {
		from, to := p.steps(column, p.width)
		if sample := p.t.SampleAt(from); p.span < p.width && p.column(from, p.width) != column && sample >= 0 && p.t.Stamps[sample].First == p.t.Stamps[sample].Last {
			continue
		}
		top, bottom := p.rows(p.t.Band(trace.Samples, p.channel, from, to), p.height)
		for row := top; row <= bottom; row++ {
			p.palette.overlay(c, p.x+column, p.y+row, mark{sampleMark, strong})
		}
	}
}
