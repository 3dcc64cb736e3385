package runner

import (
	"context"
	"time"

	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/internal/feed/pushed"
	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/internal/present/eventlist"
	"github.com/gapwatch/gapwatch/monitor"
)

// frameTime is how often a passive run's trace is brought up to the present.
const frameTime = 50 * time.Millisecond

// Listen fills the trace from the job's one passive source: the gaps as they are decided, and the forecast up to the present.
func Listen(ctx context.Context, t *bystep.Trace, job bystep.Job) (err error) {
	defer finish(t, &err)
	t.Write(func(v *bystep.View) { v.Passive = &pushed.Status{} })
	options, model := job.Passive, job.Model
	options.Observe = func(g monitor.GapReport) {
		t.Write(func(v *bystep.View) {
			if len(v.Stamps) == 0 || g.To.Last-g.From.First <= bystep.MaxCells/len(v.Model.Channels) { // else too long to draw
				addGap(v, g)
			}
		})
	}
	observeRules(t, &options.Options.Options)
	options.Period, options.Watch = frameTime, present(t, job.Device)
	emit := func(e polled.Event) error {
		// Samples and findings come with their gaps.
		if other := e.Device != "" && job.Device == nil; (other || e.OutOfTurn) && e.Kind != polled.Sampled {
			if other { // the subscription turns out to have several devices
				e.Message = e.Device + ": " + e.Message
			}
			if e.Finding != nil {
				e.Kind = polled.Unproved // its finding has no place on this device's chart
			}
			t.Write(func(v *bystep.View) {
				e.Step = v.Last
				v.AddEvent(eventlist.Online(v.Teller, e))
			})
		} else if e.Kind != polled.Sampled && (e.Finding == nil || e.Finding.Reason == monitor.Unproved) {
			t.Write(func(v *bystep.View) { v.AddEvent(eventlist.Online(v.Teller, e)) })
		}
		return nil
	}
	var feed pushed.Feed
	switch {
	case job.Device != nil: // a second monitor draws what the fleet's own has decided
		if job.Device.Forgets() {
			model = pushed.Underway(model)
		}
		feed, options.Messages, options.Steps, options.Record = job.Device.Tap(ctx), true, 0, ""
		options.Tell, options.Board, options.Keeper = nil, nil, nil
	case job.Publisher != nil:
		return pushed.NewFleet(model, options, emit).Run(ctx, job.Publisher)
	default:
		if feed, err = job.Feed(ctx); err != nil {
			return err
		}
	}
	session := pushed.NewSession(model, options.Options, emit)
	return session.Run(ctx, session.Keeping(options.Keeper, feed))
}

// present returns what brings a trace up to a session's status. If the session only redraws a device's recent past, the verdict is the device's own.
func present(t *bystep.Trace, device *pushed.Device) func(pushed.Status) {
	drawn := -1
	return func(status pushed.Status) {
		proof, last := status.Proof, status.Steps-1
		if device != nil {
			status = device.Status()
		}
		t.Write(func(v *bystep.View) {
			if v.Passive, v.Verdict, v.Teller = &status, status.Verdict, status.Teller; len(v.Stamps) == 0 {
				return
			}
			v.Last = max(v.Last, last)
			for step := max(drawn+1, proof.FirstStep); step <= min(v.Last, proof.FirstStep+len(proof.Bounds)-1); step++ {
				v.AddBox(bystep.Forward, step, proof.Bounds[step-proof.FirstStep])
			}
			drawn = v.Last
			v.Forget()
		})
	}
}
