package referee_test

import (
	"math"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/referee"
	"github.com/gapwatch/gapwatch/zonotope"
)

const tank = `time = "euler"
states = ["x"]
held = ["u"]
assume = ["x <= 2.5"]
safe = ["x < 3", "never x > 0.5 for 1 s"]
[inputs]
u = [-1, 1]
[equations]
x = "u"
[[mode]]
name = "a"
switch = { b = ["x >= 2"] }
[[mode]]
name = "b"
switch = {}
`

func rising() referee.Run {
	return referee.Run{Times: []float64{0, 1, 2, 3}, States: [][]float64{{0}, {1}, {2}, {2}}, Inputs: [][]float64{{1}, {1}, {0}}, Modes: []int{0, 0, 1, 1}}
}

func TestEachWayOfNotBeingARunIsRejected(t *testing.T) {
	model := testkit.Model(t, tank)
	judge := func(run referee.Run, log string) error {
		replay, err := referee.Follow(model, run)
		if err != nil {
			return err
		}
		return replay.Fit(referee.Log{Samples: testkit.Samples(t, model, "time,x,u,mode\n"+log), First: true})
	}
	const log = "0,0,1,a\n1.5,1.5,,\n2,2,0,b\n3,2,,\n"
	testkit.Check(t, judge(rising(), log))
	for name, spoil := range map[string]func(*referee.Run){
		"a jump":          func(r *referee.Run) { r.States[3][0] = 2.001 },
		"a wild input":    func(r *referee.Run) { r.Inputs[2][0], r.States[3][0] = -2, 0 },
		"an assumption":   func(r *referee.Run) { r.Inputs[2][0], r.States[3][0] = 1, 3 },
		"an early switch": func(r *referee.Run) { r.Modes[1] = 1 },
		"no such switch":  func(r *referee.Run) { r.Modes[3] = 0 },
	} {
		run := rising()
		if spoil(&run); judge(run, "0,0,,\n") == nil {
			t.Errorf("%s passes", name)
		}
	}
	for _, other := range []string{"0,0,,\n1.5,1.501,,\n", "0,0,1,\n3,2,,\n", "0,0,,\n2,2,,a\n"} {
		if judge(rising(), other) == nil {
			t.Errorf("the run fits %q", other)
		}
	}
}

func TestMargins(t *testing.T) {
	replay := testkit.Must(referee.Follow(testkit.Model(t, tank), rising()))(t)
	for rule, want := range map[string]float64{"x < 3": 1, "never x > 0.5 for 1 s": -1.5} {
		if got := replay.Judge(rule, zonotope.Everything(), math.Inf(-1)); math.Abs(got.Margin-want) > 1e-9 {
			t.Errorf("%s: got %+v, want %g", rule, got, want)
		}
	}
}

func TestAnOperandMayLookBackIntoTheRunFromBeyondItsEnd(t *testing.T) {
	model := testkit.Model(t, "time = 'continuous'\nstates = ['x']\nequations = { x = '0' }\n", "always[2:5] (historically[3:3.5] (x > 1))")
	run := referee.Run{Times: []float64{0, 0.1}, States: [][]float64{{0}, {0}}, Inputs: [][]float64{{}}}
	if got := testkit.Must(referee.Follow(model, run))(t).Judge(model.Timed[0].Name, zonotope.Interval{Hi: 0.1}, math.Inf(-1)); got.Margin != -1 {
		t.Errorf("got %+v", got)
	}
}
