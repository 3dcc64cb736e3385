package tui

import (
	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"
)

// field is a line of text that can be edited.
type field struct{ textinput.Model }

func newField(text string) *field {
	const longest = 2000
	f := &field{textinput.New()}
	f.CharLimit = longest
	f.KeyMap.Paste.SetEnabled(false) // it would read the clipboard of the server, not the visitor's
	f.Cursor.SetMode(cursor.CursorStatic)
	f.SetValue(text)
	f.Focus()
	return f
}

func (f *field) edit(msg tea.KeyMsg) {
	if msg.Type == tea.KeyCtrlU {
		f.Reset()
	} else {
		f.Model, _ = f.Update(msg) // its commands only blink the cursor
	}
}

// draw writes it with its cursor between two columns, and returns the next one.
func (f *field) draw(c *canvas, x, y, end int) int {
	text, position := []rune(f.Value()+" "), f.Position()
	x = c.text(x, y, end, string(text[min(position, max(0, position-(end-x-2))):position]), plain)
	under := string(text[position])
	if under == " " {
		under = "_"
	}
	return c.text(c.text(x, y, end, under, selected), y, end, string(text[position+1:]), plain)
}
