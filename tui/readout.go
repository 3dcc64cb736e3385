package tui

import (
	"fmt"

	"github.com/charmbracelet/x/ansi"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/internal/words"
)

func (v *viewer) drawReadout(c *canvas, area rect, t *trace.View) {
	inside := c.box(area, fmt.Sprintf("Step %d · %s", max(0, v.cursor), t.Time(max(0, v.cursor)))).inset(1, 0)
	channels, nameWidth := v.page(max(1, inside.height)), 0
	for _, channel := range channels {
		nameWidth = max(nameWidth, min(inside.width/3+1, ansi.StringWidth(t.Model.Channels[channel].Name)))
	}
	for row, channel := range channels {
		about, y, name, text := t.Model.Channels[channel], inside.y+row, plain, "not known"
		if channel == v.channel {
			name = accent
		}
		if band := t.Band(trace.Agreed, channel, v.cursor, v.cursor); !band.Empty() {
			if text = explain.Quantity(band.Hi, about.Unit); words.Number(band.Lo) != words.Number(band.Hi) {
				text = words.Number(band.Lo) + " … " + text
			}
		}
		c.text(inside.x, y, inside.x+nameWidth, about.Name, name)
		x := c.text(inside.x+nameWidth+1, y, inside.right()+1, text, plain)
		if inferred(t, channel) && x+len(" inferred") <= inside.right() {
			c.text(x, y, inside.right(), " inferred", faint)
		}
	}
	if modes := t.Modes(v.cursor, v.cursor); modes != nil && len(channels) < inside.height {
		c.text(inside.x, inside.y+len(channels), inside.right()+1, "mode "+t.ModeNames(modes), plain)
		_, inside = inside.splitTop(1)
	}
	if len(channels) < inside.height {
		c.text(inside.x, inside.y+len(channels), inside.right()+1, whereabouts(t, v.cursor), faint)
	}
}

func inferred(t *trace.View, channel int) bool {
	return channel < len(t.Unmeasured) && t.Unmeasured[channel] && len(t.Stamps) > 0
}

func whereabouts(t *trace.View, step int) string {
	sample := t.SampleAt(step)
	switch {
	case sample < 0:
		return ""
	case step > t.Stamps[sample].Last && sample+1 == len(t.Stamps):
		return "after the last sample"
	case step > t.Stamps[sample].Last:
		return fmt.Sprintf("between samples %d and %d", sample+1, sample+2)
	case t.Stamps[sample].Line > 0:
		return fmt.Sprintf("sample %d of %d, line %d", sample+1, len(t.Stamps), t.Stamps[sample].Line)
	}
	return fmt.Sprintf("sample %d of %d", sample+1, len(t.Stamps))
}
