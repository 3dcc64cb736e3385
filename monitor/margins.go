package monitor

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/reach"
)

const (
	// mostLooseGaps is how many gaps are refined for the margin's sake alone.
	mostLooseGaps = 24
	// closeEnough is the share of the least distance seen from which a margin is not worth refining.
	closeEnough = 0.85
)

// margins finds a log's margin. A tube that only just clears a limit would set
// a margin far below the truth, so the nearest such gaps are refined at the end.
type margins struct {
	settled float64    // the least of the margins that will not be improved
	refined float64    // the same for gaps that jobs did. It is kept apart, since they finish at varying times
	sampled float64    // the least at a sample, which no margin can beat
	loose   []looseGap // by margin
}

type looseGap struct {
	gap    reach.Gap
	region int
	margin float64
}

func newMargins() margins {
	return margins{settled: math.Inf(1), refined: math.Inf(1), sampled: math.Inf(1)}
}

func (m *margins) note(margin float64) {
	if margin < m.settled {
		m.settled = margin
	}
}

func (m *margins) noteSample(margin float64) {
	if margin < m.sampled {
		m.sampled = margin
	}
}

func (m *margins) noteTube(gap *reach.Gap, region int, margin float64) {
	if margin <= 0 || margin >= m.settled || margin >= closeEnough*m.sampled || gap.MaxSteps < 2 || gap.End.Box == nil {
		m.note(margin)
		return
	}
	at, _ := slices.BinarySearchFunc(m.loose, margin, func(l looseGap, margin float64) int { return cmp.Compare(l.margin, margin) })
	if m.loose = slices.Insert(m.loose, at, looseGap{cloneGap(*gap), region, margin}); len(m.loose) > mostLooseGaps {
		m.note(m.loose[mostLooseGaps].margin)
		m.loose = m.loose[:mostLooseGaps]
	}
}

func (m *margins) least(ctx context.Context, a *reach.Analyzer, refine bool) float64 {
	m.note(m.refined)
	for _, l := range m.loose {
		if refine && l.margin < min(m.settled, closeEnough*m.sampled) && a.Load(ctx, l.gap) == nil && a.Join().Joined {
			l.margin = max(l.margin, a.RefinedClearance(l.region))
		}
		m.note(l.margin)
	}
	return m.settled
}
