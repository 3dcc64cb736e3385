package tube_test

import (
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// closely returns the tightened tube of a log.
func closely(t *testing.T, modelText, log string, horizon float64) *tube.Tube {
	t.Helper()
	model := testkit.Model(t, modelText)
	system, samples := tube.Compile(model, &chain.Budget{Left: 1e9}), testkit.Samples(t, model, log)
	whole := system.New(system.NewLog(samples, samples[0].State.Box, horizon))
	if all := (zonotope.Interval{Hi: whole.Times[len(whole.Times)-1]}); whole.Enclose() {
		return whole.Closer(all).Finer(all)
	}
	return nil
}

func TestTheTubeHugsAKnownSolution(t *testing.T) {
	near := closely(t, "time = 'continuous'\nstates = ['x']\nequations = { x = '-x^2' }\n", "time,x\n0,1\n", 4)
	for k, time := range near.Times {
		if side := near.Nodes[k].Box[0]; !side.Contains(1/(1+time)) || side.Radius() > 1e-3 {
			t.Fatalf("at %g, %g is bounded by %v", time, 1/(1+time), side)
		}
	}
}

func TestOnlyWhatIsFalseIsRefuted(t *testing.T) {
	// The highest run goes up at 1 - x² and comes down at -1 - x², and so turns where atanh(x) + atan(x) = 1.
	const model, peak = "time = 'continuous'\nstates = ['x']\ninputs = { u = [-1, 1] }\nequations = { x = 'u - x^2' }\n", 0.4939
	for limit, want := range map[float64]bool{peak - 0.002: false, peak + 0.002: true} {
		claim := tube.Entry{Faces: []models.Face{{Scale: -1, Offset: limit}}, When: zonotope.Interval{Hi: 1}}
		if got := closely(t, model, "time,x\n0,0\n1,0\n", 0).Search(claim, findsNone) == tube.Refuted; got != want {
			t.Errorf("x < %g: got %v", limit, got)
		}
	}
}

func findsNone(*tube.Guess, []tube.Demand) bool { return false }
