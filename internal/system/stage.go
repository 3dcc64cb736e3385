package system

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/chain"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Stage is how a run moves from one node to the next.
type Stage struct {
	*chain.Dynamics
	// Length is its time.
	Length float64
	// uncertain lists the states that have a coefficient with a radius.
	uncertain []int
}

func newStage(d *chain.Dynamics, length float64) *Stage {
	s := &Stage{Dynamics: d, Length: length}
	for i := range d.Equations {
		for _, t := range d.Equations[i].Uncertain {
			s.uncertain = append(s.uncertain, t.Index)
		}
	}
	slices.Sort(s.uncertain)
	s.uncertain = slices.Compact(s.uncertain)
	return s
}

// Spreads reports whether an uncertain coefficient meets a state whose size varies over a box. A tube then loses by taking its greatest.
func (s *Stage) Spreads(states zonotope.Box) bool {
	const slight = 1e-9
	for _, i := range s.uncertain {
		if states[i].Radius() > slight*states[i].Magnitude() {
			return true
		}
	}
	return false
}
