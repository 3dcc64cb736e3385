package shoot_test

import (
	"math"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/shoot"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
)

func TestARunIsFoundWithTheConstantThatTheReadingsNeed(t *testing.T) {
	model := testkit.Model(t, "time = 'continuous'\nstates = ['x']\nconstants = { k = [0.1, 5] }\nequations = { x = '-k*x^2' }\nsensors = { x = 1e-4 }\n")
	system, samples := tube.Compile(model, &chain.Budget{Left: 1e9}), testkit.Samples(t, model, "time,x\n0,1\n0.5,0.5\n1.5,0.25\n")
	bounds := system.New(system.NewLog(samples, append(samples[0].State.Box[:1:1], model.States[1].Prior), 0))
	bounds.Enclose()
	run := shoot.Begin(bounds)
	if passed := run.Fit(bounds); passed != len(samples) || math.Abs(run.Rows[0].X[1]-2) > 0.01 {
		t.Errorf("it passed %d samples with k = %g; want 2", passed, run.Rows[0].X[1])
	}
}
