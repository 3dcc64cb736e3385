package monitor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// switcher is a random model x' = a·x + u with 2 to 4 modes, and a true run. With one state, the runs of one sequence of modes are intervals.
type switcher struct {
	r      *rand.Rand
	gains  []float64
	inputs []zonotope.Interval
	whiles []zonotope.Interval
	guards [][]zonotope.Interval // empty where there is no switch
	run    []float64
	modes  []int
	log    []logs.Sample
}

const switcherSteps = 7

func newSwitcher(seed uint64) *switcher {
	r := rand.New(rand.NewPCG(seed, 13))
	s, round := &switcher{r: r}, func(x float64) float64 { return math.Round(100*x) / 100 }
	around := func(x, radius float64) zonotope.Interval {
		return zonotope.Interval{Lo: round(x - radius), Hi: round(x + radius)}
	}
	count := 2 + r.IntN(3)
	for mode := range count {
		s.gains, s.inputs = append(s.gains, round(0.7+0.4*r.Float64())), append(s.inputs, around(r.NormFloat64(), 0.05+0.2*r.Float64()))
		s.whiles, s.guards = append(s.whiles, around(r.NormFloat64(), 2+2*r.Float64())), append(s.guards, nil)
		for to := range count {
			guard := []zonotope.Interval{zonotope.Nothing(), around(r.NormFloat64(), 1.5), around(0, 50)}[r.IntN(3)]
			if to == mode {
				guard = around(0, 50)
			}
			s.guards[mode] = append(s.guards[mode], guard)
		}
	}
	for mode, tries := r.IntN(count), 0; len(s.run) <= switcherSteps; mode, tries = r.IntN(count), tries+1 {
		if tries == 10_000 { // the model has no run that long
			return newSwitcher(seed + 1<<32)
		}
		x, step := r.NormFloat64(), len(s.run)
		if step > 0 {
			before := s.modes[step-1]
			x = s.gains[before]*s.run[step-1] + s.inputs[before].Lo + 2*s.inputs[before].Radius()*r.Float64()
		}
		if s.whiles[mode].Contains(x) && (step == 0 || s.guards[s.modes[step-1]][mode].Contains(x)) {
			s.run, s.modes = append(s.run, x), append(s.modes, mode)
		} else if r.IntN(20) == 0 {
			s.run, s.modes = nil, nil
		}
	}
	for step, x := range s.run {
		if step%switcherSteps == 0 || r.IntN(5) == 0 {
			s.log = append(s.log, logs.Sample{First: step, Last: step, Line: step + 1, State: zonotope.Set{Box: zonotope.Box{{Lo: x - 0.1, Hi: x + 0.05}}}})
			if r.IntN(4) == 0 {
				s.log[len(s.log)-1].Mode = fmt.Sprint("M", s.modes[step])
			}
		}
	}
	return s
}

func (s *switcher) text() string {
	text := "time = 'discrete'\nstates = ['x']\n[parameters]\na = 1\n[inputs]\nu = [-9, 9]\n[equations]\nx = 'a*x + u'\n"
	within := func(r zonotope.Interval) string { return fmt.Sprintf("['%v <= x <= %v']", r.Lo, r.Hi) }
	for mode, gain := range s.gains {
		var switches []string
		for to, guard := range s.guards[mode] {
			if !guard.Empty() && to != mode {
				switches = append(switches, fmt.Sprintf("m%d = %s", to, within(guard)))
			}
		}
		text += fmt.Sprintf("[[mode]]\nname = 'm%d'\nwhile = %s\nparameters = { a = %v }\ninputs = { u = [%v, %v] }\nswitch = { %s }\n",
			mode, within(s.whiles[mode]), gain, s.inputs[mode].Lo, s.inputs[mode].Hi, strings.Join(switches, ", "))
	}
	return text
}

// least tries every sequence of modes. It returns the part of x from which the log can be finished, and lowers least to what such runs reach.
func (s *switcher) least(step, mode int, x zonotope.Interval, path []zonotope.Interval, modes []int) float64 {
	x = x.Intersect(s.whiles[mode])
	if at := slices.IndexFunc(s.log, func(sample logs.Sample) bool { return sample.First == step }); at >= 0 {
		if x = x.Intersect(s.log[at].State.Box[0]); s.log[at].Mode != "" && s.log[at].Mode != fmt.Sprint("M", mode) {
			return math.Inf(1)
		}
	}
	least, path, modes := math.Inf(1), append(path, x), append(modes, mode)
	for k := step; step == switcherSteps && k >= 0 && !x.Empty(); k-- {
		if least = min(least, x.Lo); k > 0 {
			gain, u := s.gains[modes[k-1]], s.inputs[modes[k-1]]
			x = path[k-1].Intersect(zonotope.Interval{Lo: (x.Lo - u.Hi) / gain, Hi: (x.Hi - u.Lo) / gain})
		}
	}
	for to := 0; step < switcherSteps && to < len(s.gains) && !x.Empty(); to++ {
		next := zonotope.Interval{Lo: s.gains[mode]*x.Lo + s.inputs[mode].Lo, Hi: s.gains[mode]*x.Hi + s.inputs[mode].Hi}
		least = min(least, s.least(step+1, to, next.Intersect(s.guards[mode][to]), path, modes))
	}
	return least
}

func (s *switcher) leastOfAll() float64 {
	least := math.Inf(1)
	for mode := range s.gains {
		least = min(least, s.least(0, mode, zonotope.Everything(), nil, nil))
	}
	return least
}

func TestModesAgreeWithTryingEverySequence(t *testing.T) {
	t.Parallel()
	for seed := range worldCount() {
		s := newSwitcher(seed)
		least := s.leastOfAll()
		observe := func(g monitor.GapReport) {
			for k, band := range g.Agreed {
				if step := g.Start.First + k; !band[0].Contains(s.run[step]) || g.Modes[k]>>s.modes[step]&1 == 0 {
					t.Fatalf("seed %d: at step %d the run is at %g in mode %d, outside %v and %b", seed, step, s.run[step], s.modes[step], band, g.Modes[k])
				}
			}
		}
		if r := check(t, testkit.Model(t, s.text(), fmt.Sprint("x > ", least-1e-4)), s.log, monitor.Options{Observe: observe}); r.Verdict != monitor.Safe {
			t.Fatalf("seed %d, just below the least run: %s\n%s", seed, findingsOf(r), s.text())
		}
		model := testkit.Model(t, s.text(), fmt.Sprint("x > ", least+1e-4))
		r := check(t, model, s.log, monitor.Options{})
		if r.Verdict != monitor.PossiblyUnsafe {
			t.Fatalf("seed %d, just above the least run: %v\n%s", seed, r.Verdict, s.text())
		}
		requireWitness(t, model, s.log, r.Findings[0])
		moved := &s.log[len(s.log)-1].State.Box[0]
		moved.Lo, moved.Hi = moved.Lo+2, moved.Hi+2
		if r := check(t, testkit.Model(t, s.text()), s.log, monitor.Options{}); (r.Verdict == monitor.Inconsistent) != math.IsInf(s.leastOfAll(), 1) || r.Verdict == monitor.PossiblyUnsafe {
			t.Fatalf("seed %d, with a moved reading: %s\n%s", seed, findingsOf(r), s.text())
		}
	}
}

func TestOneModeIsNoMode(t *testing.T) {
	for seed := range worldCount() / 5 {
		w := testkit.NewWorld(t, seed, worldSteps)
		log, options := w.Log(), monitor.Options{WorkLimit: quickWork}
		want, got := check(t, w.Model, log, options), check(t, testkit.Model(t, w.Text+"[[mode]]\nname = 'only'"), log, options)
		if got.Verdict != want.Verdict && !strings.Contains(findingsOf(want)+findingsOf(got), "work-limit") {
			t.Errorf("seed %d: got %s, want %s", seed, findingsOf(got), findingsOf(want))
		}
	}
}

func TestModeFindings(t *testing.T) {
	pump := func(time, top string) string {
		return "time = '" + time + "'\nstates = ['x']\n" + top + "\n[inputs]\nu = 0\n[equations]\nx = 'u'\n" +
			"[[mode]]\nname = 'filling'\nwhile = ['x <= 10']\ninputs = { u = [0.9, 1] }\nswitch = { draining = ['x >= 9'] }\n" +
			"[[mode]]\nname = 'draining'\nwhile = ['x >= 2']\ninputs = { u = [-1, -0.9] }\nswitch = { filling = ['x <= 3'] }\n"
	}
	for _, time := range []string{"euler", "continuous"} {
		for _, c := range []struct{ top, log, want string }{
			{"safe = ['0.9 < x < 11.1']", "time,x\n0,5\n30,5\n", ""},
			{"safe = ['x < 8.9']", "time,x\n0,5\n30,5\n", "witness unavoidable"},
			{"safe = ['x < 8.5']", "time,x\n0,5\n3,7.9\n", ""},
			{"", "time,x\n0,5\n2,5\n", "impossible-switch"},
			{"held = ['mode']", "time,x,mode\n0,5,Filling\n2,,DRAINING\n3,,\n", "impossible-switch"},
			{"held = ['mode']\nsafe = ['x < 10.1']", "time,x,mode\n0,5,filling\n5,,draining\n8,7,\n", ""},
			{"safe = ['if mode == filling then x < 10.1']", "time,x\n0,5\n10,5\n", ""},
			{"safe = ['never mode == draining for 12 s']", "time,x\n0,5\n20,4\n", ""},
			{"safe = ['never mode == draining for 5 s']", "time,x\n0,5\n20,4\n", "witness rule-broken"},
		} {
			model := testkit.Model(t, pump(time, c.top))
			r := check(t, model, testkit.Samples(t, model, c.log), monitor.Options{WorkLimit: 8 * quickWork})
			if (c.want == "") != (len(r.Findings) == 0) || c.want != "" && !strings.Contains(c.want, string(r.Findings[0].Reason)) {
				t.Errorf("%s, %s on %q: got %q, want %q", time, c.top, c.log, findingsOf(r), c.want)
			}
		}
	}
}

func TestABandHasTheModeOfARunThatEndsInTheHorizon(t *testing.T) {
	t.Parallel()
	model := testkit.Model(t, "time = 'discrete'\nstep = 1\nstates = ['x']\nequations = { x = 'x' }\n"+
		"[[mode]]\nname = 'rising'\nwhile = ['x <= 2.5']\nequations = { x = 'x + 1' }\nswitch = {}\n[[mode]]\nname = 'resting'\nswitch = {}\n", "x < 9")
	seen := drawn{}
	check(t, model, testkit.Samples(t, model, "step,x\n0,0\n"), monitor.Options{HorizonSeconds: 5, Observe: seen.add})
	if seen[2].modes != 0b11 || seen[4].modes != 0b10 {
		t.Errorf("got %+v", seen)
	}
}
