package tui

import (
	"math"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/words"
	"github.com/gapwatch/gapwatch/zonotope"
)

// level returns which of some equal slices of a frame, counted from the top, holds a value.
func level(frame zonotope.Interval, value float64, slices int) int {
	share := (frame.Hi - value) / (frame.Hi - frame.Lo)
	if math.IsNaN(share) {
		return -1
	}
	return int(math.Floor(max(-1, min(float64(slices), share*float64(slices)))))
}

func drawValueAxis(c *canvas, plot rect, frame zonotope.Interval) {
	c.fill(rect{plot.x - 1, plot.y, 1, plot.height}, mark{'│', faint})
	for _, value := range explain.Ticks(frame.Lo, frame.Hi, max(2, plot.height/3)) {
		labelValue(c, plot, frame, value, faint)
	}
}

func labelValue(c *canvas, plot rect, frame zonotope.Interval, value float64, i ink) {
	row := level(frame, value, plot.height)
	if row < 0 || row >= plot.height {
		return
	}
	label := explain.Tick(value)
	for digits := 6; len(label) > axisWidth && digits > 0; digits-- {
		label = words.Digits(value, digits)
	}
	c.fill(rect{plot.x - 1 - axisWidth, plot.y + row, axisWidth, 1}, mark{' ', plain})
	c.textRight(plot.x-1, plot.y+row, label, i)
	c.set(plot.x-1, plot.y+row, mark{'┤', i}, bare)
}
