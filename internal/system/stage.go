package system

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/chain"
)

// Stage is how a run moves from one node to the next.
type Stage struct {
	*chain.Dynamics
	// Length is its time.
	Length float64
	// Uncertain says that some state has a coefficient with a radius.
	Uncertain bool
}

func newStage(d *chain.Dynamics, length float64) *Stage {
	return &Stage{Dynamics: d, Length: length, Uncertain: slices.ContainsFunc(d.Equations, func(e chain.Equation) bool { return len(e.Uncertain) > 0 })}
}
