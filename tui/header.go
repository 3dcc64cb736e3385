package tui

import (
	"fmt"
	"strings"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/internal/words"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/reach"
)

func (v *viewer) drawHeader(c *canvas, t *trace.View) {
	m := verdictMark(t.Verdict)
	status := string(m.char) + " " + explain.Verdict(t.Verdict)
	switch {
	case t.Err != nil:
		status, m.ink = "STOPPED: no verdict", danger
	case t.Done:
	case v.live() && t.Live.Samples == 0:
		status, m.ink = "waiting for a sample", faint
	case v.live() && t.Verdict == monitor.Safe:
		status += " so far"
	case v.live():
	default:
		status, m.ink = fmt.Sprintf("checking %.0f%%", 100*min(0.99, t.Progress)), faint
	}
	end := c.textRight(c.width-1, 0, status, m.ink)
	if v.job.Model != v.original {
		end = c.textRight(end, 0, "what if · ", accent)
	}
	if method := v.job.Options.Method; method != reach.Exact {
		end = c.textRight(end, 0, "refine "+method.String()+" · ", accent)
	}
	c.text(c.text(1, 0, end, "gapwatch  ", accent), 0, end-1, t.Model.Name+" · "+v.job.Title, strong)
}

// drawMessage says in words what matters most just now.
func (v *viewer) drawMessage(c *canvas, area rect, t *trace.View) {
	if v.prompt != nil {
		v.prompt.draw(c, area)
		return
	}
	if t.Err != nil {
		c.paragraph(area, t.Err.Error(), danger)
		return
	}
	if v.live() && v.following {
		v.drawCountdown(c, area, t)
		_, area = area.splitTop(1)
	}
	c.paragraph(area, v.message(t), plain)
}

func (v *viewer) message(t *trace.View) string {
	switch {
	case v.live() && v.following:
		return v.liveMessage(t)
	case v.notice != "":
		return v.notice
	case !v.touched && v.job.Hint != "" && v.event >= 0 && t.Events[v.event].Refinement != nil:
		return v.job.Hint + " Press enter for the reasoning."
	case !v.touched && v.job.Hint != "":
		return v.job.Hint
	case !v.touched && t.Done && t.Verdict == monitor.Safe:
		return explain.Safe(t.Model, t.Report) + notes(t)
	case v.event >= 0:
		return t.Events[v.event].Text
	case v.live():
		return "Looking back. Press end to return to the present."
	case !t.Done:
		return "The chart fills in as the log is checked."
	case t.Verdict == monitor.Safe:
		return explain.Safe(t.Model, t.Report) + notes(t)
	}
	return "The log has " + words.Count(len(t.Report.Findings), "finding") + ". Press n to go from event to event." + notes(t)
}

func notes(t *trace.View) string {
	if len(t.Notes) == 0 {
		return ""
	}
	return " Note: " + strings.Join(t.Notes, "; ") + "."
}
