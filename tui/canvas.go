package tui

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/gapwatch/gapwatch/internal/textfile"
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

// splitLeft cuts some columns off the left.
func (r rect) splitLeft(columns int) (left, rest rect) {
	return rect{r.x, r.y, columns, r.height}, rect{r.x + columns, r.y, r.width - columns, r.height}
}

// cell is one column of a row. The second column of a wide character has char 0.
type cell struct {
	mark
	ground ground
}

// canvas is a screen's cells. Styling whole runs of them at once is many times
// faster than styling each, and nothing drawn on it can act as an escape code.
type canvas struct {
	width, height int
	cells         []cell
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

func (c *canvas) set(x, y int, m mark, g ground) {
	if !c.whole().contains(x, y) {
		return
	}
	row := c.cells[y*c.width:][:c.width]
	// Overwriting half of a wide character blanks the other half.
	if x > 0 && row[x].char == 0 && m.char != 0 {
		row[x-1].char = ' '
	}
	if x+1 < c.width && row[x+1].char == 0 {
		row[x+1].char = ' '
	}
	row[x] = cell{m, g}
}

// text writes up to column end, with an ellipsis if it is cut, and returns the next column.
func (c *canvas) text(x, y, end int, text string, i ink) int {
	end = min(end, c.width)
	for _, char := range ansi.Truncate(textfile.Printable(text), max(0, end-x), "…") {
		width := 1
		if char >= 0x80 {
			width = ansi.StringWidth(string(char))
		}
		if width == 0 || x+width > end {
			continue
		}
		if c.set(x, y, mark{char, i}, bare); width == 2 {
			c.set(x+1, y, mark{0, i}, bare)
		}
		x += width
	}
	return x
}

// textRight writes text so that it ends at column end, and returns where it starts.
func (c *canvas) textRight(end, y int, text string, i ink) int {
	x := max(0, end-ansi.StringWidth(text))
	c.text(x, y, end, text, i)
	return x
}

// paragraph wraps text into a rectangle.
func (c *canvas) paragraph(r rect, text string, i ink) {
	for words, rows := strings.Fields(text), 0; len(words) > 0 && rows < r.height; rows++ {
		line := words[0]
		for words = words[1:]; len(words) > 0 && (rows == r.height-1 || ansi.StringWidth(line+words[0]) < r.width); words = words[1:] {
			line += " " + words[0]
		}
		c.text(r.x, r.y+rows, r.right(), line, i)
	}
}

// box draws an empty frame with a title, and returns the space inside.
func (c *canvas) box(r rect, title string) rect {
	c.fill(r, mark{'─', faint})
	c.fill(r.inset(0, 1), mark{'│', faint})
	c.fill(r.inset(1, 1), mark{' ', plain})
	for i, corner := range []rune("╭╮╰╯") {
		c.set(r.x+i%2*(r.width-1), r.y+i/2*(r.height-1), mark{corner, faint}, bare)
	}
	c.text(r.x+1, r.y, r.right()-1, " "+title+" ", strong)
	return r.inset(1, 1)
}

// hints writes as many as fit on the last row. The last two always do.
func (c *canvas) hints(hints ...hint) {
	width := func(h hint) int { return ansi.StringWidth(h.keys+h.what) + 3 }
	kept := max(0, len(hints)-2)
	x, room := 1, c.width+1
	for _, h := range hints[kept:] {
		room -= width(h)
	}
	for i, h := range hints {
		if i >= kept || x+width(h) <= room {
			x = c.text(x, c.height-1, c.width, h.keys, accent)
			x = c.text(x+1, c.height-1, c.width, h.what, plain) + 2
		}
	}
}

func (c *canvas) render(p *palette) string {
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
