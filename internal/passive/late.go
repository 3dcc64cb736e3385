package passive

import (
	"cmp"
	"context"
	"slices"

	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// recentSamples is how many a session keeps, to place a late one among them and to fill a screen that opens.
	recentSamples = 128
	// neighbours is how many on each side a late one is checked with.
	neighbours = 8
)

// recent holds the latest samples in order of time.
type recent struct {
	samples []logs.Sample
	// cut says that earlier ones were forgotten.
	cut bool
}

// place returns the number of samples that are not after one.
func (r *recent) place(s *logs.Sample) int {
	at := len(r.samples)
	for at > 0 && r.samples[at-1].When().Lo > s.When().Lo {
		at--
	}
	return at
}

func (r *recent) isLate(s *logs.Sample) bool { return r.place(s) < len(r.samples) }

// holds reports whether a sample repeats one of them.
func (r *recent) holds(s *logs.Sample) bool {
	for i := r.place(s) - 1; i >= 0 && r.samples[i].When() == s.When(); i-- {
		if old := &r.samples[i]; slices.Equal(old.State.Box, s.State.Box) && slices.Equal(old.Inputs, s.Inputs) && old.Mode == s.Mode {
			return true
		}
	}
	return false
}

func (r *recent) add(s logs.Sample) {
	if r.samples = slices.Insert(r.samples, r.place(&s), s); len(r.samples) > recentSamples {
		r.samples, r.cut = r.samples[1:], true
	}
}

// late checks a sample that was overtaken. The gap that it falls in was decided without it, and
// more information raises no alarm; but it may be unsafe itself, or show that no run fits.
func (s *Session) late(ctx context.Context, sample logs.Sample) {
	at, when := s.recent.place(&sample), s.Teller.At(sample.When().Lo*s.model.Step)
	around := slices.Concat(s.recent.samples[max(0, at-neighbours):at], []logs.Sample{sample}, s.recent.samples[at:min(at+neighbours, len(s.recent.samples))])
	for i := range around { // a held value may have changed in a message that was lost
		around[i].Inputs, around[i].Mode = nil, ""
	}
	model := *s.model
	if s.recent.cut {
		model = *Underway(s.model)
	}
	model.Timed = nil // they are about the whole run
	report, err := monitor.Check(ctx, &model, logs.FromSamples(around), monitor.Options{WorkLimit: s.options.WorkLimit})
	if err != nil || at == 0 && s.recent.cut {
		s.unchecked("a message from " + when + " came too late to be checked against its neighbours")
	}
	s.recent.add(sample)
	if len(report.Findings) > 0 {
		f := slices.MaxFunc(report.Findings, func(a, b monitor.Finding) int { return cmp.Compare(a.Verdict, b.Verdict) })
		if f.Verdict > max(s.Verdict, monitor.PossiblyUnsafe) {
			s.aside, s.Verdict = f.Verdict, f.Verdict
			s.send(online.Event{Kind: online.KindOf(f), Finding: &f, Message: "a late message: " + s.Teller.Finding(f)}, s.Now)
		}
	}
}

// Underway returns a model for samples that are not a run's first, which is all that a prior is about.
func Underway(model *models.Model) *models.Model {
	later := *model
	later.States = slices.Clone(model.States)
	for i := range later.States {
		later.States[i].Prior = zonotope.Everything()
	}
	return &later
}
