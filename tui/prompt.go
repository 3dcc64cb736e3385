package tui

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"
)

// prompt asks for a line of text, and stays open until submit takes it.
type prompt struct {
	label  string
	input  *field
	submit func(text string) (tea.Cmd, error)
	err    error
}

func newPrompt(label, text string, submit func(string) (tea.Cmd, error)) *prompt {
	return &prompt{label: label, input: newField(text), submit: submit}
}

// press takes a key, and returns the prompt if it is still open.
func (p *prompt) press(msg tea.KeyMsg) (open *prompt, cmd tea.Cmd) {
	switch p.err = nil; msg.Type {
	case tea.KeyEsc:
		return nil, nil
	case tea.KeyEnter:
		if cmd, p.err = p.submit(strings.TrimSpace(p.input.Value())); p.err == nil {
			return nil, cmd
		}
	default:
		p.input.edit(msg)
	}
	return p, nil
}

// draw takes at least two and at most so many rows from the top of an area, and returns the rest.
func (p *prompt) draw(c *canvas, area rect, most int) (rest rect) {
	line, rows := area.inset(1, 0), 1
	p.input.draw(c, c.text(line.x, line.y, line.right(), p.label+" ", accent), line.y, line.right())
	if p.err != nil {
		rows = max(1, min(most-1, len(c.wrap(p.err.Error(), line.width))))
		c.paragraph(rect{line.x, line.y + 1, line.width, rows}, p.err.Error(), danger)
	}
	_, rest = area.splitTop(1 + rows)
	return rest
}

func promptHints() []hint { return []hint{{"ctrl+u", "clear"}, {"enter", "accept"}, {"esc", "cancel"}} }
