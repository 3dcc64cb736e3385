package monitor_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
)

// listen feeds a log to a passive monitor, as a file or as messages by the seed. It passes on each proof with its sample.
func listen(t *testing.T, seed uint64, model *models.Model, log []logs.Sample, proved func(logs.Sample, monitor.Proof)) (findings []monitor.Finding) {
	t.Helper()
	options := monitor.PassiveOptions{Options: monitor.Options{WorkLimit: quickWork, Observe: func(monitor.GapReport) {}}, MaxSleep: worldSteps, Messages: seed%2 == 0}
	p := monitor.NewPassive(model, options)
	for _, sample := range log {
		update := testkit.Must(p.Observe(t.Context(), sample))(t)
		if findings = append(findings, update.Findings...); update.Decided {
			proved(sample, p.Ahead(t.Context()))
		}
	}
	if slices.ContainsFunc(findings, func(f monitor.Finding) bool { return f.Verdict == monitor.Inconsistent }) {
		t.Fatalf("seed %d: a true run is inconsistent: %+v", seed, findings)
	}
	return findings
}

func TestAPassiveProofHoldsTheTrueRun(t *testing.T) {
	t.Parallel()
	provedSteps := 0
	for seed := range worldCount() / 2 {
		w := testkit.NewWorld(t, seed, worldSteps)
		decided := -1
		findings := listen(t, seed, w.Model, w.Log(), func(sample logs.Sample, proof monitor.Proof) {
			decided = sample.First
			for step := sample.Last + 1; step < worldSteps && w.Model.Seconds(step) <= proof.Until; step++ {
				if provedSteps++; w.Unsafe[step] {
					t.Fatalf("seed %d: unsafe step %d is proved safe from step %d\n%s", seed, step, sample.First, w.Text)
				}
			}
		})
		for step, unsafe := range w.Unsafe[:decided+1] {
			if unsafe && !slices.ContainsFunc(findings, func(f monitor.Finding) bool { return f.FromStep <= step && step <= f.ToStep }) {
				t.Fatalf("seed %d: unsafe step %d is in no finding\n%s", seed, step, w.Text)
			}
		}
	}
	if provedSteps < int(worldCount()/2) {
		t.Errorf("only %d steps were proved ahead", provedSteps)
	}
}

func TestAPassiveProofCoversEveryInstant(t *testing.T) {
	t.Parallel()
	provedSeconds := 0.0
	for seed := range worldCount() / 10 {
		m := testkit.NewMotion(t, seed)
		limit := m.Least(0) + 0.05
		model := testkit.Model(t, "step = 0.1\n"+m.Text, fmt.Sprintf("x0 > %g", limit))
		findings := listen(t, seed, model, m.Log(model.Step), func(sample logs.Sample, proof monitor.Proof) {
			from := sample.When().Hi * model.Step
			provedSeconds += math.Max(0, proof.Until-from)
			for k, now := range m.Times {
				if now > from+1e-9 && now <= proof.Until && m.States[k][0] <= limit {
					t.Fatalf("seed %d: unsafe at %g s, but proved from %g s to %g s\n%s", seed, now, from, proof.Until, m.Text)
				}
			}
		})
		if len(findings) == 0 {
			t.Fatalf("seed %d: an unsafe run has no finding\n%s", seed, m.Text)
		}
	}
	if provedSeconds == 0 {
		t.Error("nothing was proved ahead")
	}
}

// liveVerdict returns the worst that a monitor of messages says of a log.
func liveVerdict(t *testing.T, model *models.Model, log string) (worst monitor.Verdict) {
	t.Helper()
	live := monitor.NewPassive(model, monitor.PassiveOptions{Messages: true})
	for _, sample := range testkit.Samples(t, model, log) {
		for _, f := range testkit.Must(live.Observe(t.Context(), sample))(t).Findings {
			worst = max(worst, f.Verdict)
		}
	}
	return worst
}

func TestALiveRuleInTimeSeesWhatFollowsAnUncertainSample(t *testing.T) {
	t.Parallel()
	const jumps = "time = 'discrete'\nstep = 1\nstates = ['x']\ninputs = { u = [-9, 9] }\nequations = { x = 'x + u' }\n"
	for _, rule := range []string{"never x > 5 for 1 s in total", "historically[0:1] (x < 5)"} {
		if got := liveVerdict(t, testkit.Model(t, jumps, rule), "time_lo,time_hi,x\n0,2,0\n0,2,0\n"); got == monitor.Safe {
			t.Errorf("%s: safe, but the step between the two may be at 9", rule)
		}
	}
}

func TestAnyRowOfAStepMayNameItsMode(t *testing.T) {
	t.Parallel()
	const text = "time = 'discrete'\nstep = 1\nstates = ['x']\nequations = { x = 'x' }\nsensors = { x = 0.1 }\n" +
		"[[mode]]\nname = 'still'\n[[mode]]\nname = 'up'\nequations = { x = 'x + 4' }\n[[mode]]\nname = 'down'\nequations = { x = 'x - 4' }\n"
	for rule, want := range map[string]monitor.Verdict{"x < 5": monitor.Safe, "x < 3": monitor.PossiblyUnsafe} {
		// In the second log, the row that may be at step 1 comes first.
		for _, log := range []string{"step,x,mode\n0,0,still\n1,0,still\n1,0,up\n3,0,still\n", "time,x,mode\n0,0,still\n0.5,0,up\n1,0,still\n3,0,still\n"} {
			if got := liveVerdict(t, testkit.Model(t, text, rule), log); got != want {
				t.Errorf("%s, %q: got %v", rule, log, got)
			}
		}
	}
}

func TestTheStepAfterALiveReadingBetweenStepsIsJudged(t *testing.T) {
	t.Parallel()
	const text = "time = 'euler'\nstep = 1\nstates = ['x']\ninputs = { u = [-5, 5] }\nequations = { x = 'u' }\nsensors = { x = 0.01 }\n"
	for rule, want := range map[string]monitor.Verdict{"x < 3": monitor.PossiblyUnsafe, "x < 4.5": monitor.Safe} { // step 1 is at 4
		if got := liveVerdict(t, testkit.Model(t, text, rule), "time,x\n0,0\n0.5,2\n2,0\n"); got != want {
			t.Errorf("%s: got %v", rule, got)
		}
	}
}
