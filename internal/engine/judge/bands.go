package judge

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/search"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// bandPoints is how many nodes of a gap get bounds of their own, shared among its lengths, and
	// leastPoints the fewest for one length. The nodes between them are bounded by how fast a channel can move.
	bandPoints, leastPoints = 160, 40
	// bandPrecision is finer than a chart shows.
	bandPrecision = 2e-3
	// bandNodes is how far on each side readings are used, if the gap's own samples leave states out.
	bandNodes = 24
)

// Bands returns, for each node of a gap, bounds on the channels over the runs that agree with
// the samples around it. Past some work they are the forward tube's, and so are those of the channels that a list, if there is one, leaves out.
// It also returns the work done.
func (j *Judge) Bands(gap int, only []int, work int64) (bands []zonotope.Box, spent int64) {
	e := j.Line.At(gap)
	if v, ok := j.Envelope(gap); ok && !e.Overshoots() {
		return j.envelopeBands(e, v), 0
	}
	bands, j.budget.Left = emptyBands(e.Stages, j.Line.Channels), work
	w, _ := j.around(gap, j.bandRadius(gap))
	lengths := e.Stages - e.Shortest() + 1
	for length := e.Stages - lengths + 1; length <= e.Stages; length++ {
		if j.budget.Exhausted() { // the tube's bounds hold for all the lengths that are left
			for node := range bands {
				if bands[node].Join(e.Bounds(node)); e.Overshoots() && node >= length {
					bands[node].Join(e.Known)
				}
			}
			break
		}
		if !j.scan.use(j.Line.WithLength(w, gap, length), gap) || lengths > 1 && math.IsInf(j.scan.solver.Minimise(nil, search.Aim(0), j.budget).Lower, 1) {
			continue
		}
		for node, band := range j.bandsOfLength(only, length, min(length, max(leastPoints, bandPoints/lengths))) {
			if node == length && e.Overshoots() || band.Meet(e.Bounds(node)) {
				bands[node].Join(band)
			}
		}
	}
	return bands, work - j.budget.Left
}

// bandRadius returns how many gaps on each side it takes to reach a sample of every state, or else bandNodes.
func (j *Judge) bandRadius(gap int) (radius int) {
	for _, direction := range [2]int{-1, 1} {
		i, nodes := gap+min(0, direction), 0
		for i >= j.Line.Oldest && i < j.End && nodes < bandNodes*(1+j.Line.At(gap).Stages/8) && !j.Line.At(i).Reading().Box.Bounded() {
			i, nodes = i+direction, nodes+max(1, j.Line.At(i).Stages)
		}
		radius = max(radius, (i-gap-min(0, direction))*direction)
	}
	if e := j.Line.At(gap); e.Timing.Exact() && e.Stages < bandNodes { // in a short gap a neighbour's samples say which parts of the gap's own can be true
		return radius + 1
	}
	return radius
}

func emptyBands(stages, channels int) []zonotope.Box {
	return slices.Collect(slices.Chunk(slices.Repeat(zonotope.Box{zonotope.Nothing()}, (stages+1)*channels), channels))
}

func (j *Judge) bandsOfLength(only []int, length, points int) []zonotope.Box {
	s, bands := &j.scan, emptyBands(length, j.Line.Channels)
	var travel []float64
	for c := range j.Line.Channels {
		var sides [2][]float64
		for side, scale := range [2]float64{1, -1} {
			faces, lower := []models.Face{{Channel: c, Scale: scale}}, slices.Repeat([]float64{math.Inf(-1)}, length+1)
			s.fromBoxes(faces, lower)
			travel, sides[side] = s.travel(faces, travel), lower
			for k := 0; k <= points && length > 0 && (only == nil || slices.Contains(only, c)); k++ {
				node := k * length / points
				raise(lower, travel, node, s.minimise(search.Moment{In: s.gap, Stages: node}, faces, chain.Aim{Target: math.Inf(1), Precision: bandPrecision}).Lower)
			}
		}
		for node := range bands {
			bands[node][c] = zonotope.Interval{Lo: sides[0][node], Hi: -sides[1][node]}
		}
	}
	// Within these bands a state moves much less than within the tube, which cuts the teeth between the points.
	for node, band := range bands {
		if !s.node(node).Bounds.Meet(band) {
			return bands
		}
	}
	if points < length && s.layout.Narrow() {
		for node, band := range bands {
			band[:j.Line.States].Meet(s.node(node).Bounds)
		}
	}
	return bands
}

// Modes returns, for each node of a gap, the modes that it and the stage after it may be in, given the samples around it too.
func (j *Judge) Modes(gap int) (modes []uint64) {
	e := j.Line.At(gap)
	if j.Line.Modes == nil {
		return nil
	}
	w, _ := j.around(gap, j.bandRadius(gap)+1)
	built := e.Timing.Exact() && !e.Overshoots() && !e.Mortal && j.Line.Build(&j.scan.layout, w) // a chain leaves out the runs that end on the way
	for node := range e.Stages + 1 {
		at, after := e.ModesAt(node), uint64(0)
		if built {
			at, after = j.scan.layout.ModesAround(j.scan.layout.Node(gap, node))
		} else if node < e.Stages {
			after = e.ModesDuring(node)
		}
		if modes = append(modes, at); j.Line.Continuous() && node < e.Stages {
			modes[node] |= after
		}
	}
	return modes
}
