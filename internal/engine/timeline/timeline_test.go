package timeline_test

import (
	"math"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/rig"
	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/engine/timeline"
)

func TestAReadingRulesOutLengthsThatCannotReachIt(t *testing.T) {
	e := rig.New(t, rig.Level("discrete", ""), "time_lo,time_hi,x\n0,0,0\n2,9,5.5\n").Line.At(1)
	if e.Shortest() != 6 || e.Stages != 9 || math.Abs(e.Forward(3)[0].Hi-3) > 1e-9 {
		t.Errorf("the gap has %d to %d stages, and after three %v", e.Shortest(), e.Stages, e.Forward(3))
	}
}

func TestOnlyAWindowWithExactTimesIsFaithful(t *testing.T) {
	l := rig.New(t, rig.Level("discrete", ""), "time_lo,time_hi,x\n0,0,0\n2,4,1\n").Line
	var y timeline.Layout
	w := l.Window(1, 1, nil)
	if !l.Build(&y, w) || y.Faithful {
		t.Error("a chain for three lengths claims to have only true runs")
	}
	if !l.Build(&y, l.WithLength(w, 1, 3)) || !y.Faithful || len(y.Nodes) != 4 {
		t.Errorf("the chain for one length has %d nodes", len(y.Nodes))
	}
}

func TestAHorizonKeepsTheStageInWhichAnAssumptionEndsEveryRun(t *testing.T) {
	l := rig.New(t, "time = 'continuous'\nstates = ['x']\nassume = ['x >= 0']\n[equations]\nx = '-1'", "time,x\n0,10\n").Line
	e := testkit.Must(l.OpenFor(100 * l.PerSecond))(t)
	if !e.Mortal || e.Stages == 0 || e.Forward(e.Stages)[0].Lo > 0 {
		t.Errorf("after %d stages the bounds are %v", e.Stages, e.Forward(e.Stages))
	}
}

func TestAContinuousGapOfSomeLengthHasThatManyStages(t *testing.T) {
	l := rig.New(t, rig.Level("continuous", ""), "time_lo,time_hi,x\n0,0,0\n0,0.289,0\n").Line
	l.Refine(1, 96, 0, 1, 1)
	var y timeline.Layout
	for stages := 1; stages <= l.At(1).Stages; stages++ {
		w := l.WithLength(l.Window(1, 1, nil), 1, stages)
		if w.Of(1).Length.Hi = w.Of(1).Length.Lo; !l.Build(&y, w) || len(y.Nodes) != stages+1 {
			t.Errorf("the shortest gap of %d stages has %d nodes", stages, len(y.Nodes))
		}
	}
}
