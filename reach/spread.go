package reach

import "math"

const (
	// spreadBlocks is the most blocks that a tube's past is kept in. More
	// blocks follow a changing state more closely, at more cost a step.
	spreadBlocks = 32
	// spreadCells caps the memory of the blocks for large models.
	spreadCells = 1 << 22
	// steadySpread is the ratio of least to greatest spread from which blocks gain nothing.
	steadySpread = 0.9999
)

// spreadHistory bounds Σ |direction at age T-1-t|·spread[t], where spread[t] is
// how far uncertain coefficients can move each loose row at step t.
//
// The exact sum would cost T a step. Here ages are summed, and spreads
// maximised, over blocks, whose length doubles when they run out.
type spreadHistory struct {
	rows, channels, blocks int
	length                 int       // of a block
	step                   int       // the newest
	weights                []float64 // by block of ages, channel and row
	peaks                  []float64 // by block of steps, and row
	windows                []float64 // by block of ages, and row: the peak that it meets now
	least, greatest        []float64 // by row
	varies, windowsReady   bool
}

func newSpreadHistory(rows, channels int) spreadHistory {
	blocks := max(2, min(spreadBlocks, spreadCells/max(1, rows*channels))&^1)
	return spreadHistory{
		rows: rows, channels: channels, blocks: blocks,
		weights: make([]float64, blocks*channels*rows), peaks: make([]float64, blocks*rows),
		windows: make([]float64, blocks*rows), least: make([]float64, rows), greatest: make([]float64, rows),
	}
}

func (h *spreadHistory) reset() {
	h.length, h.varies = 1, false
	for i := range h.least {
		h.least[i], h.greatest[i] = math.Inf(1), 0
	}
}

func (h *spreadHistory) weightsOf(block int) []float64 {
	return h.weights[block*h.channels*h.rows:][:h.channels*h.rows]
}

func (h *spreadHistory) peaksOf(block int) []float64 { return h.peaks[block*h.rows:][:h.rows] }

// open makes room for the spreads of a step.
func (h *spreadHistory) open(step int) {
	h.step, h.windowsReady = step, false
	if h.rows == 0 || step&(h.length-1) != 0 {
		return
	}
	if step == h.blocks*h.length {
		for b := range h.blocks / 2 {
			for i, w := range h.weightsOf(2 * b) {
				h.weightsOf(b)[i] = w + h.weightsOf(2*b + 1)[i]
			}
			for i, p := range h.peaksOf(2 * b) {
				h.peaksOf(b)[i] = max(p, h.peaksOf(2*b + 1)[i])
			}
		}
		h.length *= 2
	}
	clear(h.weightsOf(step / h.length))
	clear(h.peaksOf(step / h.length))
}

func (h *spreadHistory) record(row int, spread float64) {
	peak := &h.peaksOf(h.step / h.length)[row]
	*peak = max(*peak, spread)
	h.least[row], h.greatest[row] = min(h.least[row], spread), max(h.greatest[row], spread)
	h.varies = h.varies || h.least[row] < steadySpread*h.greatest[row]
}

// width takes in a channel's newest direction and returns the bound. The sum
// of its earlier directions is in earlier.
func (h *spreadHistory) width(channel int, loose []int, direction, earlier []float64) (width float64) {
	if h.rows == 0 {
		return 0
	}
	newest := h.step / h.length
	weights := h.weightsOf(newest)[channel*h.rows:]
	for k, i := range loose {
		weights[k] += math.Abs(direction[i])
		if sum := earlier[i] + math.Abs(direction[i]); sum != 0 {
			width += sum * h.greatest[k]
		}
	}
	if !h.varies || width == 0 || !(width < math.MaxFloat64) {
		return width
	}
	if !h.windowsReady {
		h.slideWindows(newest)
	}
	blocked := 0.0
	for k := range h.rows {
		for b := range newest + 1 {
			blocked += h.weights[(b*h.channels+channel)*h.rows+k] * h.windows[b*h.rows+k]
		}
	}
	if blocked < width {
		return blocked
	}
	return width
}

// slideWindows finds the peak for each block of ages, which spans at most two blocks of steps.
func (h *spreadHistory) slideWindows(newest int) {
	aligned := (h.step+1)%h.length == 0
	for b := range newest + 1 {
		window := h.windows[b*h.rows:][:h.rows]
		late := h.peaksOf(newest - b)
		early := late
		if !aligned && b < newest {
			early = h.peaksOf(newest - b - 1)
		}
		for k := range window {
			window[k] = max(late[k], early[k])
		}
	}
	h.windowsReady = true
}
