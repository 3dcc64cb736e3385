package tui

import (
	ntcanvas "github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/canvas/graph"
	"github.com/NimbleMarkets/ntcharts/canvas/runes"
)

// dotsDown is the rows of braille dots in a cell, which has two across.
const dotsDown = 4

// pen draws lines in braille dots.
type pen struct {
	area rect
	dots *runes.PatternDotsGrid
	at   ntcanvas.Point
	down bool
}

func newPen(area rect) *pen {
	return &pen{area: area, dots: runes.NewPatternDotsGrid(2*area.width, dotsDown*max(0, area.height))}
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

// upright draws a stroke of its own, from one row of dots to another.
func (p *pen) upright(x, top, bottom int) {
	for y := top; y <= bottom; y++ {
		p.dots.Set(x, y)
	}
}

// line is a kind of thing that is drawn in dots.
type line struct {
	ink ink
	// letter takes the place of the dots in ASCII. Without colour it does so too, unless they are dotted, since dots all look alike.
	letter rune
	dotted bool
	key    rune // in a legend
}

var (
	sampleLine   = line{strong, 'o', true, '⠶'}
	witnessLine  = line{warning, '*', false, '⠒'}
	truthLine    = line{odd, '~', false, '⠒'}
	limitLine    = line{danger, limitMark, false, '⠒'}
	forecastLine = line{faint, forecastMark, false, '⠒'}
)

// mark returns what shows some dots of a line on this terminal.
func (p *palette) mark(l line, dots rune) mark {
	if p.ascii || !p.coloured && !l.dotted {
		return mark{l.letter, l.ink}
	}
	return mark{dots, l.ink}
}

func (p *pen) stamp(c *canvas, l line) {
	const blank = '\u2800'
	for y, row := range p.dots.BraillePatterns() {
		for x, dots := range row {
			if dots > blank {
				c.overlay(p.area.x+x, p.area.y+y, c.palette.mark(l, dots))
			}
		}
	}
}
