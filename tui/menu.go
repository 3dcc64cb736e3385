package tui

import (
	"fmt"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"
)

// menu is the position in a list that scrolls.
type menu struct {
	index, top int
	area       rect
}

// update moves in a list of count items, and reports whether one was chosen.
func (m *menu) update(keys keyMap, msg tea.Msg, count int) (chosen bool) {
	switch msg := msg.(type) {
	case tea.KeyMsg:
		switch {
		case key.Matches(msg, keys.up):
			m.index--
		case key.Matches(msg, keys.down):
			m.index++
		case key.Matches(msg, keys.pageLeft):
			m.index -= m.area.height
		case key.Matches(msg, keys.pageRight):
			m.index += m.area.height
		case key.Matches(msg, keys.first):
			m.index = 0
		case key.Matches(msg, keys.last):
			m.index = count
		}
		chosen = key.Matches(msg, keys.enter)
	case tea.MouseMsg:
		if m.index += wheel(msg); clicked(msg) {
			if item := m.itemAt(msg.X, msg.Y); item >= 0 && item < count {
				m.index, chosen = item, true
			}
		}
	}
	m.index = max(0, min(m.index, count-1))
	return chosen && count > 0
}

func (m *menu) itemAt(x, y int) int {
	if !m.area.contains(x, y) {
		return -1
	}
	return m.top + y - m.area.y
}

// each scrolls the position into view, and calls draw with the row of each item that shows.
func (m *menu) each(area rect, count int, draw func(item, y int)) {
	m.area = area
	shown := max(1, area.height)
	m.top = max(0, min(max(m.top, m.index-shown+1), m.index, count-shown))
	for item := m.top; item < min(count, m.top+shown); item++ {
		draw(item, area.y+item-m.top)
	}
}

// drawMore says on a box's edges how many of its items are out of view.
func (m *menu) drawMore(c *canvas, box rect, count int) {
	if m.top > 0 {
		c.textRight(box.right()-2, box.y, fmt.Sprintf(" %d above ", m.top), faint)
	}
	if below := count - m.top - m.area.height; below > 0 {
		c.textRight(box.right()-2, box.bottom()-1, fmt.Sprintf(" %d more ", below), accent)
	}
}

// pointer draws a list item's text, marked if it is the one in hand.
func (c *canvas) pointer(x, y, end int, text string, inHand bool) {
	if inHand {
		c.text(x, y, end, "▸ "+text, accent)
	} else {
		c.text(x+2, y, end, text, plain)
	}
}

func clicked(msg tea.MouseMsg) bool {
	return msg.Button == tea.MouseButtonLeft && msg.Action == tea.MouseActionPress
}

// wheel returns -1 for a turn up, 1 for down, or 0.
func wheel(msg tea.MouseMsg) int {
	return map[tea.MouseButton]int{tea.MouseButtonWheelUp: -1, tea.MouseButtonWheelDown: 1}[msg.Button]
}
