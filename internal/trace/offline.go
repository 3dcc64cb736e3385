package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// MaxCells bounds the steps times channels of a trace, at about 50 bytes each.
const MaxCells = 30_000_000

// Log is a log that has been opened.
type Log struct {
	logs.Source
	// Extent is its last step, if known.
	Extent int
	// Reader, if not nil, is the file's reader. Streamed says that it is still open, and is the Source.
	Reader   *logs.Reader
	Streamed bool
}

// InMemory returns a log of the given samples.
func InMemory(samples []logs.Sample) Log {
	return Log{Source: logs.FromSamples(samples), Extent: samples[len(samples)-1].Last}
}

// Job is something to trace: a log, an online source, or both to compare.
type Job struct {
	// Title names the log or the source, and Hint says what to watch for.
	Title, Hint string
	Model       *models.Model
	Log         func(context.Context) (Log, error)
	Options     monitor.Options
	// Truth is the true run behind the log, if it is known.
	Truth  [][]float64
	Source func(context.Context) (online.Source, error)
	Online online.Options
	// Speed is the model seconds that an online run shows in a real second.
	Speed float64
	// MaxCells, if positive, lowers the limit of that name.
	MaxCells int
}

// finish marks the trace done. It turns a panic into an error, so that a screen can restore its terminal.
func (t *Trace) finish(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
	}
	t.write(func(v *View) { v.Done, v.Err, v.Progress = true, *err, 1 })
}

// Check fills the trace from the job's log.
func (t *Trace) Check(ctx context.Context, job Job) (err error) {
	defer t.finish(&err)
	log, err := job.Log(ctx)
	if err != nil {
		return err
	}
	if log.Streamed {
		defer log.Reader.Close()
	}
	t.write(func(v *View) {
		if log.Extent > 0 {
			v.Extent = log.Extent + max(job.Options.Horizon, int(min(MaxCells, job.Options.HorizonSeconds/job.Model.Step)))
		}
		for step, x := range job.Truth {
			v.addTruth(step, x)
		}
	})
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	limit := cmp.Or(job.MaxCells, MaxCells) / len(job.Model.Channels)
	job.Options.Observe = func(g monitor.GapReport) {
		t.write(func(v *View) {
			if len(v.Stamps) > 0 && g.To.Last-v.First > limit || g.To.Last-g.From.First > limit {
				stop(textfile.Errorf(job.Title, g.To.Line, "the log spans more than %d steps, the most that can be drawn for this model; `gapwatch check` has no such limit", limit))
			} else if v.addGap(g); log.Streamed {
				v.Progress = log.Reader.Progress()
			} else {
				v.Progress = float64(v.Last-v.First) / float64(max(1, v.Extent-v.First))
			}
		})
	}
	job.Options.ObserveMargin = func(m monitor.RuleMargin) { t.write(func(v *View) { v.addMargin(m) }) }
	job.Options.ObserveBreach = func(f monitor.Finding) {
		t.write(func(v *View) {
			v.Verdict = max(v.Verdict, f.Verdict)
			v.addEvent(findingEvent(v.Model, f))
		})
	}
	report, err := monitor.Check(ctx, job.Model, log, job.Options)
	if err != nil {
		return cmp.Or(context.Cause(ctx), Placed(job.Title, err))
	}
	t.write(func(v *View) {
		if v.Report, v.Verdict = report, report.Verdict; log.Reader != nil {
			v.Notes, v.Summary = append(explain.Notes(job.Model, log.Reader), explain.RuleNotes(report)...), log.Reader.Summary()
		}
	})
	return nil
}

// Placed puts the file and line before an error about one sample.
func Placed(file string, err error) error {
	if fault, ok := errors.AsType[*monitor.SampleError](err); ok {
		return textfile.Errorf(file, fault.Line, "%w", fault.Err)
	}
	return err
}

func (v *View) addTruth(step int, x []float64) {
	for c, channel := range v.Model.Channels {
		v.bands[Truth][c].add(step-v.base, zonotope.Point(channel.Value(x)))
	}
}

func (v *View) addGap(g monitor.GapReport) {
	start := Stamp{g.From.First, g.From.Last, g.From.Line}
	if len(v.Stamps) == 0 {
		if v.First = start.First; !v.Has(Truth) {
			v.base = start.First
		}
		v.addSample(start, g.From.State)
	}
	sample := len(v.Stamps) - 1
	v.setStart(g.Gap)
	start.First, start.Last = g.Start.First, g.Start.Last
	v.smear(Forward, start, g.To.Last, g.Forward)
	v.smear(Agreed, start, g.To.Last, g.Agreed)
	for k, modes := range g.Modes {
		for step := start.First + k; step <= min(start.Last+k, g.To.Last); step++ {
			v.addModes(step, modes)
		}
	}
	if v.Last = max(v.Last, g.To.Last); g.To.State.Box != nil {
		v.addSample(Stamp{g.To.First, g.To.Last, g.To.Line}, g.To.State)
		if len(g.Agreed) > 0 {
			known, _ := v.sampleBoxes(sample + 1)
			copy(known, g.Agreed[len(g.Agreed)-1])
		}
	}
	for i, r := range g.Refinements {
		if r.Alarm.Empty() {
			e := clearedEvent(v.Model, r, start)
			e.Refinement, e.Sample = &g.Refinements[i], sample
			v.addEvent(e)
		}
	}
	for _, f := range g.Findings {
		e := findingEvent(v.Model, f)
		if i := slices.IndexFunc(g.Refinements, func(r monitor.Refinement) bool { return r.Region == f.Region }); i >= 0 && e.Kind == Alarm {
			e.Refinement, e.Sample = &g.Refinements[i], sample
		}
		v.Verdict = max(v.Verdict, f.Verdict)
		v.addEvent(e)
	}
}

// smear adds a gap's band at every step that its start may be at. Doubling the
// shift each pass keeps a wide timestamp cheap.
func (v *View) smear(layer Layer, start Stamp, last int, band []zonotope.Box) {
	if width := start.Last - start.First; width > 0 && len(band) > 0 {
		wide := make([]zonotope.Box, len(band)+width)
		for step := range wide {
			if wide[step] = slices.Repeat(zonotope.Box{zonotope.Nothing()}, len(band[0])); step < len(band) {
				copy(wide[step], band[step])
			}
		}
		for covered := 0; covered < width; {
			shift := min(covered+1, width-covered)
			for step := len(wide) - 1; step >= shift; step-- {
				for c, side := range wide[step-shift] {
					wide[step][c] = wide[step][c].Hull(side)
				}
			}
			covered += shift
		}
		band = wide
	}
	for step, box := range band[:min(len(band), last-start.First+1)] {
		v.addBox(layer, start.First+step, box)
	}
}
