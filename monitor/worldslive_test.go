package monitor_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/dev/worlds"
	"github.com/gapwatch/gapwatch/internal/referee"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// farEnough is how many steps ahead a live monitor looks. It searches at each sample, so it gets less work than a check.
const farEnough, liveWork = 40, 50_000_000

var errTooSoon = errors.New("a row was called inconsistent before the others of its step had come")

// liveProof is how far a live monitor has proved safety before its first finding.
type liveProof struct {
	until   float64
	alarmed bool
}

// take notes what a monitor said of a row. Until a step's last row has come, its mode and inputs are taken at the word of the others.
func (p *liveProof) take(model *models.Model, log []logs.Sample, row int, findings []monitor.Finding, until func() float64) error {
	provisional := model.Time != models.Continuous && row+1 < len(log) && log[row+1].First <= log[row].Last
	if p.alarmed = p.alarmed || findings != nil; !p.alarmed && !provisional {
		p.until = max(p.until, until())
	}
	if !slices.ContainsFunc(findings, func(f monitor.Finding) bool { return f.Verdict == monitor.Inconsistent }) {
		return nil
	} else if provisional && model.Modes != nil {
		return errTooSoon
	}
	return fmt.Errorf("line %d of a true run is inconsistent", log[row].Line)
}

// listenTo gives a log to a monitor of messages.
func listenTo(ctx context.Context, model *models.Model, log []logs.Sample, proof *liveProof) (err error) {
	live := monitor.NewPassive(model, monitor.PassiveOptions{Options: monitor.Options{WorkLimit: liveWork}, Messages: true, MaxSleep: farEnough})
	for row := 0; row < len(log) && err == nil; row++ {
		var update monitor.Update
		if update, err = live.Observe(ctx, log[row]); err == nil && (update.Decided || update.Findings != nil) {
			err = proof.take(model, log, row, update.Findings, func() float64 { return live.Ahead(ctx).Until })
		}
	}
	return err
}

// askFor gives a log's rows to the online monitor, for as long as they are on steps.
func askFor(ctx context.Context, model *models.Model, log []logs.Sample, proof *liveProof) (err error) {
	online := monitor.NewOnline(model, monitor.OnlineOptions{MaxSleep: farEnough})
	for row := 0; row < len(log) && log[row].First == log[row].Last && err == nil; row++ {
		var d monitor.Decision
		if d, err = online.ObserveAll(ctx, log[row].First, log[row]); err == nil && (!d.Waiting || d.Findings != nil) {
			err = proof.take(model, log, row, d.Findings, func() float64 { return model.Seconds(d.Through) })
		}
	}
	return err
}

// misjudgedLive returns what a live monitor gets wrong about a world's true run, or "".
func misjudgedLive(ctx context.Context, w *worlds.World, model *models.Model, log []logs.Sample) string {
	for name, feed := range map[string]func(context.Context, *models.Model, []logs.Sample, *liveProof) error{"passive": listenTo, "online": askFor} {
		proof := liveProof{until: math.Inf(-1)}
		if err := feed(ctx, model, log, &proof); err != nil && !errors.Is(err, errTooSoon) {
			return name + ": " + err.Error()
		}
		span := zonotope.Interval{Lo: w.Span.Lo, Hi: min(proof.until, w.Span.Hi)}
		if model.Time == models.Continuous { // a proof's end is the first instant in doubt
			span.Hi -= 1e-4 * model.Step
		} else { // it proves steps, not the line between them
			span.Hi = math.Floor(span.Hi/model.Step+1e-9) * model.Step
		}
		replay, err := referee.Follow(model, w.Run)
		if err != nil {
			return err.Error()
		}
		if truth := replay.Judge(model.RulesAndRegions()[0], span, math.Inf(-1)); !span.Empty() && truth.Breaks() {
			return fmt.Sprintf("%s: a wrong safe until %g s: the margin is %g at %g s", name, proof.until, truth.Margin, truth.At)
		}
	}
	return ""
}
