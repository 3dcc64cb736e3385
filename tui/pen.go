package tui

import (
	ntcanvas "github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/canvas/graph"
	"github.com/NimbleMarkets/ntcharts/canvas/runes"
)

// pen draws lines in braille dots, two across and four down to a cell.
type pen struct {
	area rect
	dots *runes.PatternDotsGrid
	at   ntcanvas.Point
	down bool
}

func newPen(area rect) *pen {
	return &pen{area: area, dots: runes.NewPatternDotsGrid(2*area.width, 4*area.height)}
}

func (p *pen) lift() { p.down = false }

func (p *pen) lineTo(x, y int) {
	to := ntcanvas.Point{X: x, Y: y}
	if !p.down {
		p.at = to
	}
	for _, dot := range graph.GetLinePoints(p.at, to) {
		p.dots.Set(dot.X, dot.Y)
	}
	p.at, p.down = to, true
}

// lineMark stands for a line of some ink, in a legend or where there is no braille.
func (p *palette) lineMark(i ink) mark {
	switch {
	case p.ascii && i == warning:
		return mark{'*', i}
	case p.ascii:
		return mark{'o', i}
	case !p.coloured && i == warning: // a witness and the true run must differ in shape
		return mark{'*', i}
	}
	return mark{'⠒', i}
}

func (p *pen) stamp(c *canvas, palette *palette, i ink) {
	const blank = '\u2800'
	for y, row := range p.dots.BraillePatterns() {
		for x, char := range row {
			m := palette.lineMark(i)
			if runes.IsBraillePattern(m.char) {
				m.char = char
			}
			if char > blank {
				palette.overlay(c, p.area.x+x, p.area.y+y, m)
			}
		}
	}
}
