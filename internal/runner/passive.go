package runner

import (
	"context"
	"time"

	"github.com/gapwatch/gapwatch/internal/narrate"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/internal/passive"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/monitor"
)

// frameTime is how often a passive run's trace is brought up to the present.
const frameTime = 50 * time.Millisecond

// Listen fills the trace from the job's feed: the gaps as they are decided, and the forecast up to the present.
func Listen(ctx context.Context, t *trace.Trace, job trace.Job) (err error) {
	defer finish(t, &err)
	t.Write(func(v *trace.View) { v.Passive = &passive.Status{} })
	feed, err := job.Feed(ctx)
	if err != nil {
		return err
	}
	var session *passive.Session
	options, drawn := job.Passive.Options, -1
	options.Observe = func(g monitor.GapReport) {
		t.Write(func(v *trace.View) {
			v.Teller = session.Teller
			if len(v.Stamps) > 0 && g.To.Last-v.Last > trace.MaxCells/len(v.Model.Channels) { // a gap too long to draw
				return
			}
			addGap(v, g)
		})
	}
	observeRules(t, &options.Options)
	options.Period, options.Watch = frameTime, func(status passive.Status) {
		t.Write(func(v *trace.View) {
			if v.Passive, v.Verdict, v.Teller = &status, status.Verdict, status.Teller; len(v.Stamps) == 0 {
				return
			}
			proof := status.Proof
			for v.Last = max(v.Last, status.Steps-1); drawn < v.Last; drawn++ {
				if ahead := drawn + 1 - proof.FirstStep; ahead >= 0 && ahead < len(proof.Bounds) {
					v.AddBox(trace.Forward, drawn+1, proof.Bounds[ahead])
				}
			}
			v.Forget()
		})
	}
	session = passive.NewSession(job.Model, options, func(e online.Event) error {
		// Samples and findings come with their gaps.
		if e.Kind != online.Sampled && (e.Finding == nil || e.Finding.Reason == monitor.Unproved) {
			t.Write(func(v *trace.View) { v.AddEvent(narrate.Online(v.Teller, e)) })
		}
		return nil
	})
	return session.Run(ctx, feed)
}
