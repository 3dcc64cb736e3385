package tui

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/internal/words"
	"github.com/gapwatch/gapwatch/monitor"
)

// drawCountdown shows how long the sensor may still sleep, and what sleeping has saved.
func (v *viewer) drawCountdown(c *canvas, area rect, t *trace.View) {
	const barWidth = 10
	live, pace := t.Live, v.control.Pace()
	x := area.x
	write := func(text string, i ink) { x = c.text(x, area.y, area.right(), text, i) }
	switch {
	case t.Done:
		write("The run has ended", strong)
	case live.Alarm > monitor.Safe:
		write("▲ Alarm: sampling every step", warning)
	case live.Unproved:
		write("? Unproved: no answer yet", warning)
	case live.Awaiting || live.Samples == 0:
		write("Asked; awaiting the sensor", strong)
	default:
		left := max(0, live.Next-t.Last)
		full := min(barWidth, (left*barWidth+barWidth-1)/max(1, live.Next-live.Sampled))
		write(strings.Repeat("━", full), accent)
		write(strings.Repeat("─", barWidth-full), faint)
		write(fmt.Sprintf(" next sample in %-7s", words.Duration(t.Model.Seconds(left))), strong)
	}
	x = max(x, area.x+barWidth+23)
	write(fmt.Sprintf("  %d of %d steps sampled (%.1f%%)", live.Samples, live.Steps, 100*float64(live.Samples)/float64(max(1, live.Steps))), plain)
	speed := " ×" + words.Digits(pace.Speed, 3)
	if pace.Paused {
		speed = " paused"
	}
	c.textRight(area.right(), area.y, speed, accent)
}

// liveMessage is the latest event on screen that is more than a sample, unless a notice is newer.
func (v *viewer) liveMessage(t *trace.View) string {
	for i := len(t.Events) - 1; i >= 0 && v.shows(t.Events[i].At); i-- {
		if t.Events[i].Kind > trace.Sampled && (v.notice == "" || t.Events[i].At > v.pressedAt) {
			return t.Time(t.Events[i].At) + ": " + t.Events[i].Text
		}
	}
	return cmp.Or(v.notice, v.job.Hint, "The band is all that can happen. A sample is taken just before it is unsafe.")
}
