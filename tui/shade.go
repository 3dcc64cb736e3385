package tui

import (
	"slices"

	"github.com/gapwatch/gapwatch/zonotope"
)

// eighths is how finely block characters divide a cell.
const eighths = 8

// layer is a band of one ground in a column of a chart.
type layer struct {
	values zonotope.Interval
	ground ground
}

// shade draws a column's layers, the later over the earlier, with their edges to an eighth of a cell.
func (s *scale) shade(c *canvas, column int, layers ...layer) {
	var room [mostHeight * eighths]ground
	tones, front := room[:max(0, s.height)*eighths], bare
	fullest := -1 // the row in which a band too thin to fill half a cell stays under a mark
	for _, l := range layers {
		top, bottom := s.slices(l.values, eighths)
		if top > bottom {
			continue
		}
		if l.ground > onForecast {
			front, fullest = l.ground, (top+bottom)/2/eighths
		}
		if !c.palette.fine(l.ground) {
			top, bottom = top/eighths*eighths, bottom/eighths*eighths+eighths-1
		}
		for i := top; i <= bottom; i++ {
			tones[i] = l.ground
		}
	}
	for row := range s.height {
		if drawn := c.palette.block(tones[row*eighths:][:eighths]); drawn != filled(bare) {
			if row == fullest {
				drawn.under = front
			}
			c.put(s.x+column, s.y+row, drawn)
		}
	}
}

// block returns the cell that best shows its eighths, from the top down. A cell has only two colours, so the foremost is exact.
func (p *palette) block(tones []ground) cell {
	front := slices.Max(tones)
	top, bottom := slices.Index(tones, front), eighths
	for tones[bottom-1] != front {
		bottom--
	}
	if bottom-top == eighths {
		return filled(front)
	}
	above, below := p.solid(tones[top/2]), p.solid(tones[(bottom+eighths-1)/2])
	var drawn cell
	switch lower := func(count int) rune { return '▁' + rune(count-1) }; {
	case top >= 3 && bottom <= 5:
		drawn = cell{mark{'━', filled(front).ink}, above, above}
	case top >= eighths-bottom:
		drawn = cell{mark{lower(eighths - top), filled(front).ink}, above, above}
	case below == bare:
		drawn = cell{mark{lower(eighths - bottom), cutout}, front, bare}
	default:
		drawn = cell{mark{lower(eighths - bottom), filled(below).ink}, front, below}
	}
	if 2*(bottom-top) >= eighths {
		drawn.under = front
	}
	return drawn
}

// solid returns a ground if it can share a cell with another, and else bare.
func (p *palette) solid(g ground) ground {
	if p.coloured && p.fine(g) {
		return g
	}
	return bare
}

// banded reports whether a cell shows any of a band, other than the forecast.
func (c cell) banded() bool { return c.ground > onForecast || c.ink == bandInk || c.ink == doubtInk }
