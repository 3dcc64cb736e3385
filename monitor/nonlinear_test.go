package monitor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// TestALongNonlinearLogKeepsItsBoundsFromBatchToBatch follows a true run with a held input, a constant and a state that is seldom read.
func TestALongNonlinearLogKeepsItsBoundsFromBatchToBatch(t *testing.T) {
	t.Parallel()
	const text = "time = 'euler'\nstep = 1\nstates = ['x', 'y']\nheld = ['u']\nconstants = { k = [0.1, 0.3] }\ninputs = { u = [0, 1], w = [-0.02, 0.02] }\n" +
		"equations = { x = 'u + w - k*x*abs(x)', y = '0.2*(tanh(x) - y)' }\nsensors = { x = 0.01, y = 0.01 }\n"
	random, log, x, y, u := rand.New(rand.NewPCG(1, 1)), "step,x,y,u\n", 1.0, 0.5, 0.0
	var truth [][2]float64
	for step := range 3300 {
		cells := []string{fmt.Sprint(step), fmt.Sprint(x + 0.01*(2*random.Float64()-1)), "", ""}
		if step%30 == 0 {
			cells[2] = fmt.Sprint(y)
		}
		if step%900 == 0 {
			u = 0.2 + 0.6*random.Float64()
			cells[3] = fmt.Sprint(u)
		}
		if truth = append(truth, [2]float64{x, y}); step%3 == 0 {
			log += strings.Join(cells, ",") + "\n"
		}
		x, y = x+u+0.02*(2*random.Float64()-1)-0.17*x*math.Abs(x), y+0.2*(math.Tanh(x)-y)
	}
	model, seen := testkit.Model(t, text, "x < 3", "never y < 0.4 for 5 s"), drawn{}
	report := testkit.Must(monitor.Check(t.Context(), model, logs.FromSamples(testkit.Samples(t, model, log)), monitor.Options{Observe: seen.add}))(t)
	if report.Verdict != monitor.Safe {
		t.Errorf("got %+v", report.Findings)
	}
	for step, state := range truth[:len(truth)-2] {
		if band := seen[step].Box; len(band) == 0 || !band[0].Contains(state[0]) || !band[1].Contains(state[1]) || !band[2].Contains(0.17) || step > 30 && band[0].Radius() > 0.3 {
			t.Fatalf("at step %d, %v has the band %v", step, state, band)
		}
	}
}

func TestTheOnlineMonitorSleepsNoLongerThanANonlinearModelAllows(t *testing.T) {
	for time, emptyAt := range map[string]int{"continuous": 60, "euler": 60} {
		// With no inflow, the root of the level falls by 0.01 a second: from 1.6 to 1.
		model := testkit.Model(t, "time = '"+time+"'\nstep = 1\nstates = ['level']\ninputs = { inflow = [0, 0.05] }\nequations = { level = 'inflow - 0.02*sqrt(level)' }\n", "level > 1")
		d := testkit.Must(monitor.NewOnline(model, monitor.OnlineOptions{}).Observe(t.Context(), 0, zonotope.Set{Box: zonotope.Box{zonotope.Point(2.56)}}))(t)
		if d.Verdict != monitor.Safe || d.Through >= emptyAt || d.Through < emptyAt-8 {
			t.Errorf("%s: got %+v", time, d)
		}
	}
}

// TestEachChoiceOfANonlinearLogIsDecided has a case for each thing that the search splits, with a rule on either side of the truth.
func TestEachChoiceOfANonlinearLogIsDecided(t *testing.T) {
	t.Parallel()
	const (
		drifts  = "states = ['x']\ninputs = { u = [0.9, 1.1] }\nequations = { x = 'u + 1e-9*sin(x)' }\n"
		walks   = "states = ['x']\ninputs = { u = [-1, 1] }\nequations = { x = 'x + u + 1e-9*x^2' }\n"
		heats   = "states = ['x']\nequations = { x = '%[1]s + 1e-9*x^2' }\nsensors = { x = 0.01 }\n[[mode]]\nname = 'up'\n%[2]s\nequations = { x = '%[1]s + 1' }\nswitch = { down = [] }\n[[mode]]\nname = 'down'\nequations = { x = '%[1]s - 1 + 1e-9*x^2' }\nswitch = { up = [] }\n"
		stepped = "time = 'discrete'\n"
	)
	for name, c := range map[string]struct{ model, log, kept, broken string }{
		"the first row, between two steps": {"time = 'euler'\nstep = 1\nsensors = { x = 0.3 }\nlog = { time_error = 0.2 }\n" + drifts, "time,x\n0,0\n2.5,2.5\n", "x > -0.35", "x > -0.25"},
		"the last row, between two steps":  {"time = 'euler'\nstep = 1\nsensors = { x = 0.3 }\n" + drifts, "time,x\n0,0\n2.5,2.5\n", "x < 2.85", "x < 2.75"},
		"a row's step":                     {stepped + "step = 1\nsensors = { x = 0.01 }\n" + strings.Replace(drifts, "'u +", "'x + u +", 1), "time,x\n0,0\n2.5,2\n", "x < 2.05", "x < 2.005"},
		"an outlier":                       {stepped + "sensors = { x = { error = 0.01, outliers = '1 in 9' } }\n" + walks, "step,x\n0,0\n1,0\n2,9\n3,0\n4,0\n", "x < 1.05", "x < 0.95"},
		"a step's mode":                    {stepped + fmt.Sprintf(heats, "x", ""), "step,x\n0,0\n4,0\n", "x < 0.5 or x > 0.9", "x < 1.5"},
		"a stay":                           {stepped + "step = 1\n" + fmt.Sprintf(heats, "x", "longest = '2 s'"), "step,x\n0,0\n6,0\n", "x < 2.5", "x < 1.5"},
		"a rule in time":                   {stepped + "step = 1\nsensors = { x = 0.01 }\n" + walks, "step,x\n0,0\n6,0\n", "if x > 2.5 then x > 1 within 0 s", "never x > 1.5 for 2 s"},
		"a total":                          {stepped + "step = 1\nsensors = { x = 0.01 }\n" + walks, "step,x\n0,0\n4,0\n", "never x > 1.5 or x < -1.5 for 2 s in total", "never x > 0.5 for 2 s in total"},
		"the time of a switch":             {"time = 'continuous'\n" + fmt.Sprintf(heats, "0", "shortest = '0.3 s'"), "time,x\n0,0\n1.7,0.4\n", "x < 1.08", "x < 1.05"},
	} {
		t.Run(name, func(t *testing.T) {
			for rule, want := range map[string]monitor.Verdict{c.kept: monitor.Safe, c.broken: monitor.PossiblyUnsafe} {
				model := testkit.Model(t, c.model, rule)
				report := check(t, model, testkit.Samples(t, model, c.log), monitor.Options{Audit: true})
				if !model.Nonlinear() || report.Verdict != want || undecided(report) {
					t.Errorf("%s: got %s", rule, summary(report))
				}
			}
		})
	}
}

func TestAFormulaMayLookOutOfANonlinearLogAndBackIn(t *testing.T) {
	t.Parallel()
	for time, equation := range map[string]string{"discrete": "x + 1", "continuous": "1"} {
		for rule, safe := range map[string]bool{
			"historically[3:3] (always[4:4] (x > 1.5))": false, // at 0 s it is about x at 1 s
			"historically[3:3] (always[4:4] (x > 0.5))": true,
			"always[4:4] (historically[5:5] (x < 4.5))": false,
			"always[4:4] (historically[5:5] (x < 5.5))": true,
			"once[0:3] (eventually[1:2] (x > 2.5))":     true, // until that holds, a window reaches out of the log
		} {
			model := testkit.Model(t, fmt.Sprintf("time = '%s'\nstep = 1\nstates = ['x']\nequations = { x = '%s + 1e-9*sin(x)' }\nsensors = { x = 0.01 }\n", time, equation), rule)
			report := check(t, model, testkit.Samples(t, model, "time,x\n0,0\n6,6\n"), monitor.Options{Audit: true})
			if (report.Verdict == monitor.Safe) != safe || undecided(report) {
				t.Errorf("%s, %s: got %s", time, rule, summary(report))
			}
		}
	}
}

func TestAnyValueLoggedInAStepMayBeANonlinearRuns(t *testing.T) {
	t.Parallel()
	// The mode of step 2 is the one on its second row. The search for a run gets there only by way of the first.
	model := testkit.Model(t, "time = 'discrete'\nstep = 1\nstates = ['x']\ninputs = { u = [-1, 1] }\nequations = { x = 'x + u + 1e-9*x^2' }\nsensors = { x = 0.01 }\n"+
		"[[mode]]\nname = 'low'\nwhile = ['x <= 1']\n[[mode]]\nname = 'high'\n", "x < 9")
	const atBatchEnd = 511
	for _, rows := range []int{1, atBatchEnd} {
		log := "step,x,mode\n"
		for step := range rows {
			log += fmt.Sprintf("%d,0,low\n", step)
		}
		log += fmt.Sprintf("%d,1.5,low\n%[1]d,1.5,high\n%d,1.5,high\n", rows+1, rows+2)
		if report := check(t, model, testkit.Samples(t, model, log), monitor.Options{}); report.Verdict != monitor.Safe {
			t.Errorf("after %d rows: got %s", rows, summary(report))
		}
	}
}

func TestANonlinearConflictBetweenStepsIsMeasuredThere(t *testing.T) {
	t.Parallel()
	model := testkit.Model(t, "time = 'euler'\nstep = 1\nstates = ['x']\ninputs = { u = [9, 10] }\nequations = { x = 'u + 1e-9*sin(x)' }\n", "x < 99")
	report := check(t, model, testkit.Samples(t, model, "time,x\n0,0\n1.5,17\n"), monitor.Options{})
	if f := report.Findings[0]; f.Verdict != monitor.Inconsistent || math.Abs(f.Amount-2) > 0.01 {
		t.Errorf("got %+v", f)
	}
}

func TestOneRowOfUncertainTimeIsSplitOnlySoFar(t *testing.T) {
	t.Parallel()
	text := "time = 'continuous'\nstates = ['x']\ninputs = { u = [-1, 1] }\nequations = { x = 'u + 1e-9*sin(x)' }\nsensors = { x = 0.1 }\nlog = { time_error = 1 }\n"
	for _, rule := range []string{"x > -0.5", "historically[0:0.1] (x > -0.5)"} {
		model := testkit.Model(t, text, rule)
		if report := check(t, model, testkit.Samples(t, model, "time,x\n0,0\n"), monitor.Options{}); report.Verdict != monitor.Safe {
			t.Errorf("%s: got %s", rule, summary(report))
		}
	}
}
