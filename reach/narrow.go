package reach

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// narrowPoints is how many steps of a gap get bounds of their own, shared
	// among its lengths, and leastPoints the fewest for one length. The steps
	// between them are bounded by how fast a channel can move.
	narrowPoints, leastPoints = 320, 40
	// narrowPrecision is finer than a chart shows.
	narrowPrecision = 2e-3
)

// Narrow returns, for each step up to Longest, bounds on the channels over the
// runs that agree with both samples. Past the work limit they are the forward tube's.
func (a *Analyzer) Narrow() []zonotope.Box {
	bands, ofLength := a.emptyBands(), a.emptyBands()
	a.allowWork()
	travels := make([][]float64, a.channels)
	for k, length := range a.lengths {
		if a.exhausted() && k+1 < len(a.lengths) || len(a.lengths) > 1 && a.solve(&query{length: length}).lower > 0 {
			continue
		}
		plain := a.exhausted()
		for c := range a.channels {
			if travels[c] == nil {
				travels[c] = a.travelOf([]models.Face{{Channel: c, Scale: 1}})
			}
			lo, hi := a.narrowSide(c, 1, length, travels[c], plain), a.narrowSide(c, -1, length, travels[c], plain)
			for step := range length + 1 {
				ofLength[step][c] = zonotope.Interval{Lo: lo[step], Hi: -hi[step]}
			}
		}
		if !plain {
			a.smooth(ofLength[:length+1])
		}
		for step, band := range ofLength[:length+1] {
			for c, side := range band {
				bands[step][c] = bands[step][c].Hull(side)
			}
		}
	}
	return bands
}

func (a *Analyzer) emptyBands() []zonotope.Box {
	return slices.Collect(slices.Chunk(slices.Repeat(zonotope.Box{zonotope.Nothing()}, (a.Longest()+1)*a.channels), a.channels))
}

// smooth cuts the teeth between the steps that have bounds of their own. Within
// the narrowed bands a state moves much less in a step than within the tube.
func (a *Analyzer) smooth(bands []zonotope.Box) {
	cut := func(step, from, to int) {
		x, u := bands[step], a.inputsAt(step)
		if !x.Bounded() || slices.ContainsFunc(x, zonotope.Interval.Empty) {
			return
		}
		for i := range a.rows {
			spread, size := a.rows[i].extent(x, u)
			drift := a.rows[i].drift(i, x, u) + spread + 4*a.rounding*(size+x[i].Magnitude())
			if both := bands[to][i].Intersect(zonotope.Interval{Lo: bands[from][i].Lo - drift, Hi: bands[from][i].Hi + drift}); !both.Empty() {
				bands[to][i] = both
			}
		}
	}
	for step := range len(bands) - 1 {
		cut(step, step, step+1)
	}
	for step := len(bands) - 2; step >= 0; step-- {
		cut(step, step+1, step)
	}
}

// narrowSide bounds sign·channel from below at each step of runs of one length.
// If plain, it gives the tube's bounds, which hold for the shorter lengths too.
func (a *Analyzer) narrowSide(channel int, sign float64, length int, travel []float64, plain bool) []float64 {
	faces := []models.Face{{Channel: channel, Scale: sign}}
	lower := make([]float64, length+1)
	for step := range lower {
		lower[step] = clearance(faces, a.known(step))
	}
	if plain {
		return lower
	}
	a.spend(length)
	q := query{faces: faces, length: length, target: math.Inf(1), precision: narrowPrecision}
	if a.prepare(&q); len(a.solver.pinned) == 0 {
		return lower
	}
	points := min(length, max(leastPoints, narrowPoints/len(a.lengths)))
	for k := range points + 1 {
		q.at = k * length / max(1, points)
		raise(lower, travel, q.at, a.solve(&q).lower)
	}
	return lower
}
