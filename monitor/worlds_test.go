package monitor_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/dev/worlds"
	"github.com/gapwatch/gapwatch/internal/referee"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many random worlds to try")
	firstSeed = flag.Uint64("first-seed", 0, "the first of them")
	having    = flag.String("with", "", "try only the worlds that have these features, such as continuous,assume")
	showAll   = flag.Bool("undecided", false, "list the worlds that end undecided")
)

// tried is what became of a world.
type tried struct {
	*worlds.World
	report monitor.Report
	fault  string
	took   time.Duration
}

func hasReason(r monitor.Report, reasons ...monitor.Reason) bool {
	return slices.ContainsFunc(r.Findings, func(f monitor.Finding) bool { return slices.Contains(reasons, f.Reason) })
}

// undecided reports whether the verdict is possibly-unsafe for want of a proof or a run.
func undecided(r monitor.Report) bool {
	noRun := slices.ContainsFunc(r.Findings, func(f monitor.Finding) bool { return f.Rule == "" })
	return r.Verdict == monitor.PossiblyUnsafe && (noRun || !hasReason(r, monitor.Witnessed, monitor.Unavoidable))
}

func checkWorld(ctx context.Context, w *worlds.World) (model *models.Model, log []logs.Sample, report monitor.Report, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if model, log, err = w.Read(); err == nil {
		options, seen := monitor.Options{HorizonSeconds: w.Horizon, Audit: w.Seed%4 == 1}, drawn{}
		if w.Seed%4 == 2 {
			options.Observe = seen.add
		}
		if report, err = monitor.Check(ctx, model, logs.FromSamples(log), options); err == nil && report.Verdict != monitor.Inconsistent {
			err = seen.requireRun(w, model)
		}
	}
	return model, log, report, err
}

// misjudged returns what a report gets wrong about a world's true run, as the referee judges that, or "".
func misjudged(w *worlds.World, model *models.Model, log []logs.Sample, report monitor.Report) string {
	replay, err := referee.Follow(model, w.Run)
	if err == nil {
		err = replay.Fit(w.Truth(log))
	}
	if err != nil {
		return "the referee rejects the true run: " + err.Error()
	}
	for _, o := range report.Outliers {
		if !slices.Contains(w.Truth(log).Outliers, referee.Outlier{Sample: slices.IndexFunc(log, func(s logs.Sample) bool { return s.Line == o.Line }), State: o.State}) {
			return fmt.Sprintf("the true reading on line %d is called an outlier", o.Line)
		}
	}
	rule := report.Rules[0]
	truth := replay.Judge(rule.Rule, w.Span, math.Inf(-1))
	for _, f := range report.Findings {
		switch {
		case f.Verdict == monitor.Inconsistent:
			return "a true run is inconsistent"
		case f.Reason == monitor.SelfCheck:
			return "the referee disagrees: " + f.Disagreement
		case f.Reason == monitor.SampleInside && model.Time == models.Euler: // it may be so between two steps alone
		case (f.Verdict == monitor.Violated || f.Reason == monitor.Unavoidable) && truth.Keeps() && w.Horizon == 0 && !replay.EntersAtAnEnd(f.Rule, w.Span):
			return fmt.Sprintf("a run that keeps the rule by %g is called %s", truth.Margin, f.Reason)
		}
	}
	switch {
	case truth.Breaks() && report.Verdict == monitor.Safe:
		return fmt.Sprintf("a wrong safe: the margin is %g at %g s", truth.Margin, truth.At)
	case report.Verdict == monitor.Safe && rule.Margin > truth.Margin+truth.Slack:
		return fmt.Sprintf("the margin %g is above the true %g at %g s", rule.Margin, truth.Margin, truth.At)
	}
	return ""
}

func try(ctx context.Context, seed uint64) (t tried) {
	t.World = worlds.New(seed)
	ctx, stop := context.WithTimeout(ctx, time.Minute)
	defer stop()
	start := time.Now()
	model, log, report, err := checkWorld(ctx, t.World)
	if t.report, t.took = report, time.Since(start); err != nil {
		t.fault = err.Error()
	} else {
		t.fault = misjudged(t.World, model, log, report)
	}
	if t.fault == "" && seed%4 == 3 {
		t.fault = mismeasured(ctx, t.World, model, log)
	}
	if t.fault == "" && seed%4 == 2 {
		t.fault = misjudgedLive(ctx, t.World, model, log)
	}
	if t.fault != "" || seed%4 != 0 {
		return t
	}
	// Less knowledge is never safer.
	less := t.Lessened()
	switch _, _, other, err := checkWorld(ctx, less); {
	case err != nil:
		t.World, t.fault = less, err.Error()
	case other.Verdict == monitor.Inconsistent:
		t.World, t.fault = less, "with less knowledge it is inconsistent"
	case other.Verdict == monitor.Safe && hasReason(report, monitor.Witnessed, monitor.Unavoidable, monitor.RuleBroken):
		t.World, t.fault = less, fmt.Sprintf("with less knowledge it is safe, and with %+v it has a witness", t.Knowledge)
	}
	return t
}

func summary(r monitor.Report) string {
	text := r.Verdict.String()
	for _, f := range r.Findings {
		if text += " " + string(f.Reason); f.Rule == "" {
			text += " (no run)"
		}
	}
	return text
}

// share counts the worlds of a mix of features, and those that end undecided.
type share struct{ undecided, all int }

func (s share) percent() float64 { return 100 * float64(s.undecided) / float64(s.all) }

func TestNoWorldIsMisjudged(t *testing.T) {
	t.Parallel()
	results := make([]tried, testkit.Effort(*seeds))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	next := *firstSeed
	var features []worlds.Feature
	for name := range strings.SplitSeq(*having, ",") {
		features = append(features, worlds.Feature(name))
	}
	for i := range results {
		seed := worlds.Next(next, features...)
		next = seed + 1
		group.Go(func() error {
			if results[i] = try(t.Context(), seed); results[i].fault != "" {
				t.Errorf("seed %d: %s %q", results[i].Seed, results[i].fault, results[i].Features)
			} else if *showAll && (undecided(results[i].report) || results[i].took > time.Second) {
				t.Logf("seed %d: %s in %.1fs, %q", results[i].Seed, summary(results[i].report), results[i].took.Seconds(), results[i].Features)
			}
			if len(results) == 1 {
				t.Logf("%s\n%+v", results[i].World, results[i].report)
			}
			results[i].Run = referee.Run{} // so that many fit in memory
			return nil
		})
	}
	_ = group.Wait() // none returns an error
	mixes, verdicts, slowest := map[string]share{}, map[monitor.Verdict]int{}, time.Duration(0)
	for _, r := range results {
		verdicts[r.report.Verdict]++
		slowest = max(slowest, r.took)
		for _, name := range mixesOf(r.World) {
			s := mixes[name]
			if s.all++; undecided(r.report) {
				s.undecided++
			}
			mixes[name] = s
		}
	}
	worstFirst := slices.SortedFunc(maps.Keys(mixes), func(a, b string) int { return cmp.Compare(mixes[b].percent(), mixes[a].percent()) })
	for i, name := range worstFirst {
		if len(results) > 1 && (i < 10 || !strings.Contains(name, "+")) {
			t.Logf("%5.1f%% of %5d undecided: %s", mixes[name].percent(), mixes[name].all, name)
		}
	}
	t.Logf("%v; the slowest took %s", verdicts, slowest)
	if count := len(results); count >= 50 && (verdicts[monitor.Safe] < count/10 || verdicts[monitor.PossiblyUnsafe] < count/10 || mixes["linear, or a track"].percent() > 6 || mixes["nonlinear"].percent() > 10) {
		t.Error("the worlds are not a fair mix, or too many end undecided")
	}
}

// drawn holds, by step, the hull of the bands that a check has given.
type drawn map[int]band

type band struct {
	zonotope.Box
	modes uint64
}

func (d drawn) add(g monitor.GapReport) {
	for start := g.Start.First; start <= g.Start.Last; start++ {
		for k, box := range g.Agreed {
			b, seen := d[start+k]
			if !seen {
				b.Box = slices.Clone(box)
			}
			if b.Join(box); k < len(g.Modes) {
				b.modes |= g.Modes[k]
			}
			d[start+k] = b
		}
	}
}

// requireRun returns where a world's true run leaves the bands, if there are any.
func (d drawn) requireRun(w *worlds.World, model *models.Model) error {
	for row, time := range w.Run.Times {
		b, seen := d[int(math.Round(time/model.Step))]
		if len(d) == 0 || time <= w.Span.Lo || time >= w.Span.Hi {
			continue
		} else if !seen || w.Run.Modes != nil && b.modes>>w.Run.Modes[row]&1 == 0 {
			return fmt.Errorf("no band has the true run's mode at %g s", time)
		}
		for i, channel := range model.Channels {
			x := channel.Value(w.Run.States[row])
			if model.Track != nil && i == models.Lon {
				x = b.Box[i].Mid() + math.Remainder(x-b.Box[i].Mid(), 360)
			}
			if math.Abs(b.Box[i].Clamp(x)-x) > 1e-8*(math.Abs(x)+b.Box[i].Radius()) {
				return fmt.Errorf("at %g s, %s = %g leaves its band %v", time, channel.Name, x, b.Box[i])
			}
		}
	}
	return nil
}

// mixesOf names those that a world counts towards.
func mixesOf(w *worlds.World) []string {
	names := []string{"all"}
	if !w.Has(worlds.Nonlinear) {
		names = append(names, "linear, or a track")
	}
	for i, a := range w.Features {
		names = append(names, string(a))
		for _, b := range w.Features[i+1:] {
			names = append(names, string(a+" + "+b))
		}
	}
	return names
}
