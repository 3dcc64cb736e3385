package tui

import (
	"cmp"
	"errors"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/gapwatch/gapwatch/internal/framing"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
)

// prompt asks for a line of text, and stays open until submit takes it.
type prompt struct {
	label  string
	input  textinput.Model
	submit func(text string) (tea.Cmd, error)
	err    error
}

func (v *viewer) ask(label, text string, submit func(string) (tea.Cmd, error)) {
	input := textinput.New()
	input.CharLimit = 2000
	input.KeyMap.Paste.SetEnabled(false) // it would read the clipboard of the server, not the visitor's
	input.Cursor.SetMode(cursor.CursorStatic)
	input.SetValue(text)
	input.Focus()
	v.prompt = &prompt{label: label, input: input, submit: submit}
}

func (v *viewer) editPrompt(msg tea.KeyMsg) (cmd tea.Cmd) {
	p := v.prompt
	switch p.err = nil; msg.Type {
	case tea.KeyEsc:
		v.prompt = nil
	case tea.KeyCtrlU:
		p.input.Reset()
	case tea.KeyEnter:
		if cmd, p.err = p.submit(strings.TrimSpace(p.input.Value())); p.err == nil {
			v.prompt = nil
		}
	default:
		p.input, _ = p.input.Update(msg) // its commands only blink the cursor
	}
	return cmd
}

func (p *prompt) draw(c *canvas, area rect) {
	x := c.text(area.x, area.y, area.right(), p.label+" ", accent)
	text, position := []rune(p.input.Value()+" "), p.input.Position()
	x = c.text(x, area.y, area.right(), string(text[max(0, position-(area.right()-x-2)):position]), plain)
	under := string(text[position])
	if under == " " {
		under = "_"
	}
	c.text(c.text(x, area.y, area.right(), under, selected), area.y, area.right(), string(text[position+1:]), plain)
	if p.err != nil {
		c.text(area.x, area.y+1, area.right(), p.err.Error(), danger)
	}
}

func (v *viewer) goTo(text string) (tea.Cmd, error) {
	seconds, err := strconv.ParseFloat(strings.TrimRight(text, " s"), 64)
	if err != nil || math.IsNaN(seconds) {
		return nil, errors.New("type a time in seconds, such as 41.2")
	}
	v.trace.Read(func(t *trace.View) {
		v.moveCursor(t, int(max(0, min(float64(t.Last), math.Round(seconds/t.Model.Step)))))
	})
	return nil, nil
}

// whatIf checks the log again with other rules, or with the next refinement method.
func (v *viewer) whatIf(rules bool) {
	switch {
	case v.live():
		v.notice = "Rules and methods are fixed during a live run; --safe sets the rules."
	case rules:
		v.ask("Safe while:", strings.Join(v.job.Model.Rules(), "; "), v.setRules)
	default:
		v.job.Options.Method = (v.job.Options.Method + 1) % (reach.None + 1)
		v.notice = [...]string{
			reach.Exact: "Refinement: exact. An alarm stands only if a run through both samples is unsafe.",
			reach.Paper: "Refinement: the paper's. It boxes the unsafe part of the band, which can raise false alarms.",
			reach.None:  "Refinement: none. The later sample is not used, so every doubt is an alarm.",
		}[v.job.Options.Method]
		v.start()
	}
}

func (v *viewer) setRules(text string) (tea.Cmd, error) {
	model, notice := v.original, "Back to the model's own rules."
	if rules := strings.FieldsFunc(text, func(r rune) bool { return r == ';' }); len(rules) > 0 {
		var err error
		if model, err = v.original.WithRules(rules...); err != nil {
			if mistake, ok := errors.AsType[*models.RuleError](err); ok { // the cursor stands for the caret
				before, _, _ := strings.Cut(text, mistake.Before+mistake.After)
				v.prompt.input.SetValue(text)
				v.prompt.input.SetCursor(utf8.RuneCountInString(before + mistake.Before))
				return nil, mistake.Err
			}
			return nil, cmp.Or(errors.Unwrap(err), err)
		}
		notice = "These rules replace all the model's rules and regions. Clear the line to go back."
	}
	v.job.Model, v.channel, v.notice = model, framing.MainChannel(model), notice
	v.upright = (v.channel + 1) % len(model.Channels)
	v.start()
	return nil, nil
}
