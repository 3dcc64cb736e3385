package tui

import (
	"github.com/charmbracelet/bubbles/key"

	"github.com/gapwatch/gapwatch/internal/trace"
)

func (v *viewer) drawHelp(c *canvas) {
	k := &v.keys
	bindings := []key.Binding{k.left, k.pageLeft, k.first, k.previousSample, k.next, k.jump, k.play, k.zoomIn, k.zoomAll, k.nextChannel, k.stack, k.phase, k.axis, k.truth}
	if v.live() {
		bindings = append(bindings, k.step, k.slower, k.sample, k.push, k.jolt)
	} else {
		bindings = append(bindings, k.witness, k.enter, k.rule, k.method)
	}
	if v.guest == nil {
		bindings = append(bindings, k.export)
	}
	bindings = append(bindings, key.NewBinding(key.WithHelp("mouse", "click moves, wheel zooms")), k.back, k.quit)
	marks := []legendEntry{
		{mark{sampleMark, strong}, "a sample"}, {v.palette.agreed(), "may have happened"}, {mark{forwardMark, faint}, "ruled out by the next sample"},
		{mark{limitMark, danger}, "a limit"}, {mark{breachMark, danger}, "may have been unsafe"}, {kindMark(trace.Cleared), "a doubt that was cleared"},
		{kindMark(trace.Alarm), "possibly unsafe"}, {kindMark(trace.Violated), "violated"}, {kindMark(trace.Inconsistent), "the model cannot explain it"},
		{kindMark(trace.Unproved), "unproved"},
	}
	keyRows, markRows := (len(bindings)+1)/2, (len(marks)+1)/2
	inside := c.box(c.whole().inset(max(0, c.width-80)/2, max(0, c.height-keyRows-markRows-3)/2), "Keys and marks · any key closes").inset(1, 0)
	place := func(i, rows, top int) (x, y, end int) {
		x = inside.x + i/rows*(inside.width/2)
		return x, top + i%rows, x + inside.width/2 - 1
	}
	for i, binding := range bindings {
		x, y, end := place(i, keyRows, inside.y)
		c.text(x, y, end, binding.Help().Key, accent)
		c.text(x+9, y, end, binding.Help().Desc, plain)
	}
	for i, entry := range marks {
		x, y, end := place(i, markRows, inside.y+keyRows+1)
		c.set(x, y, entry.mark, bare)
		c.text(x+2, y, end, entry.text, plain)
	}
}
