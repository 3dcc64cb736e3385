package tui

import (
	"strings"
)

type rect struct{ x, y, width, height int }

func (r rect) right() int  { return r.x + r.width }
func (r rect) bottom() int { return r.y + r.height }

func (r rect) contains(x, y int) bool { return x >= r.x && x < r.right() && y >= r.y && y < r.bottom() }

func (r rect) inset(dx, dy int) rect {
	return rect{r.x + dx, r.y + dy, r.width - 2*dx, r.height - 2*dy}
}

// splitTop cuts some rows off the top.
func (r rect) splitTop(rows int) (top, rest rect) {
	return rect{r.x, r.y, r.width, rows}, rect{r.x, r.y + rows, r.width, r.height - rows}
}

// splitBottom cuts some rows off the bottom.
func (r rect) splitBottom(rows int) (rest, bottom rect) { return r.splitTop(r.height - rows) }

// splitLeft cuts some columns off the left.
func (r rect) splitLeft(columns int) (left, rest rect) {
	return rect{r.x, r.y, columns, r.height}, rect{r.x + columns, r.y, r.width - columns, r.height}
}

// cell is one column of a row. The second column of a wide character has char 0.
type cell struct {
	mark
	ground ground
	// under is the ground that a mark drawn over it takes.
	under ground
}

// canvas is a screen's cells. Styling whole runs of them at once is many times
// faster than styling each, and nothing drawn on it can act as an escape code.
type canvas struct {
	width, height int
	cells         []cell
	palette       *palette
}

func (c *canvas) whole() rect { return rect{0, 0, c.width, c.height} }

func (c *canvas) resize(width, height int) {
	c.width, c.height, c.cells = width, height, make([]cell, width*height)
}

func (c *canvas) clear() { c.fill(c.whole(), mark{' ', plain}) }

func (c *canvas) fill(r rect, m mark) {
	for y := r.y; y < r.bottom(); y++ {
		for x := r.x; x < r.right(); x++ {
			c.set(x, y, m, bare)
		}
	}
}

func (c *canvas) at(x, y int) cell {
	if !c.whole().contains(x, y) {
		return cell{}
	}
	return c.cells[y*c.width+x]
}

func (c *canvas) set(x, y int, m mark, g ground) { c.put(x, y, cell{m, g, g}) }

// overlay draws a mark without hiding the ground under it.
func (c *canvas) overlay(x, y int, m mark) {
	old := c.at(x, y)
	// Only a wide breach may lose its crosses, and only where its colour still shows.
	if old.under == onDanger && (!c.palette.coloured || c.at(x-1, y).under != onDanger || m.ink != warning) {
		return
	}
	if m.ink <= accent && old.under != bare && c.palette.fine(old.under) {
		m.ink = bright
	}
	c.set(x, y, m, old.under)
}

func (c *canvas) put(x, y int, next cell) {
	if !c.whole().contains(x, y) {
		return
	}
	row := c.cells[y*c.width:][:c.width]
	// Overwriting half of a wide character blanks the other half.
	if x > 0 && row[x].char == 0 && next.char != 0 {
		row[x-1].char = ' '
	}
	if x+1 < c.width && row[x+1].char == 0 {
		row[x+1].char = ' '
	}
	row[x] = next
}

func (c *canvas) render() string {
	p := c.palette
	var out strings.Builder
	out.Grow(4 * len(c.cells))
	for y := range c.height {
		if y > 0 {
			out.WriteByte('\n')
		}
		var current cell
		for _, next := range c.cells[y*c.width:][:c.width] {
			if next.ink != current.ink || next.ground != current.ground {
				out.WriteString(p.end[current.ink][current.ground])
				out.WriteString(p.start[next.ink][next.ground])
			}
			switch current = next; {
			case p.ascii && next.char == 0:
				out.WriteByte('?')
			case p.ascii:
				out.WriteRune(toASCII(next.char))
			case next.char != 0:
				out.WriteRune(next.char)
			}
		}
		out.WriteString(p.end[current.ink][current.ground])
	}
	return out.String()
}
