package trace

import (
	"context"
	"slices"
	"time"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/reach"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// liveCells is how many steps times channels a live trace remembers.
	liveCells = 2_000_000
	// faultSeconds is how long an injected fault pushes, and faultSteps the least in steps.
	faultSeconds, faultSteps = 4, 20
)

// Watch fills the trace from the job's online source. Without a control it runs at full speed.
func (t *Trace) Watch(ctx context.Context, job Job, control *Control) (err error) {
	defer t.finish(&err)
	t.write(func(v *View) { v.Online = true })
	source, err := job.Source(ctx)
	if err != nil {
		return err
	}
	if control != nil {
		control.attach(source)
	}
	var session *online.Session
	session = online.NewSession(job.Model, source, job.Online, func(e online.Event) error {
		t.write(func(v *View) { v.addOnline(e); v.Verdict = session.Verdict })
		return nil
	})
	truthful, _ := source.(interface{ Truth() zonotope.Box })
	for last := time.Now(); err == nil; {
		var commands []Command
		if control != nil {
			commands = control.await(ctx, &last, job.Model.Step)
		}
		injectFaults(source, commands, max(faultSteps, int(min(1e6, faultSeconds/job.Model.Step))))
		if err = ctx.Err(); err == nil {
			err = session.Step(ctx, slices.Contains(commands, SampleNow))
		}
		if err != nil {
			break
		}
		var truth zonotope.Box
		if truthful != nil {
			truth = truthful.Truth()
		}
		t.write(func(v *View) {
			v.addStep(session.Status(), session.Predicted(), truth)
			v.addModes(v.Last, session.PredictedModes())
		})
	}
	err = session.Finish(ctx, err)
	t.write(func(v *View) { v.Live = session.Status() })
	return err
}

func injectFaults(source online.Source, commands []Command, steps int) {
	simulation, ok := source.(*online.Simulation)
	if ok && slices.Contains(commands, Push) {
		simulation.Plant.Push(steps)
	}
	if ok && slices.Contains(commands, Jolt) {
		simulation.Plant.Jolt()
	}
}

func (v *View) addStep(status online.Status, predicted, truth zonotope.Box) {
	v.Live, v.Last = status, status.Steps-1
	if !status.Unproved && status.Alarm == monitor.Safe {
		predicted = withinRules(v.Model, predicted)
	}
	v.addBox(Agreed, v.Last, predicted)
	if truth != nil {
		for c, side := range v.chart(zonotope.Set{Box: truth}) {
			if !side.Empty() {
				v.bands[Truth][c].add(v.Last-v.base, zonotope.Point(side.Mid()))
			}
		}
	}
	switch {
	case status.Unproved:
		v.mark(Unproved, v.Last, v.Last)
	case status.Alarm == monitor.Violated:
		v.mark(Violated, v.Last, v.Last)
	case status.Alarm > monitor.Safe:
		v.mark(Alarm, v.Last, v.Last)
	}
	if v.Last-v.base > max(2*chunkSteps, liveCells/len(v.Model.Channels)) {
		v.forgetChunk()
	}
}

// forgetChunk drops the oldest steps, so that a live run can go on for ever.
func (v *View) forgetChunk() {
	drop := func(s *series) { *s = slices.Delete(*s, 0, min(1, len(*s))) }
	for _, layer := range v.bands {
		for c := range layer {
			drop(&layer[c])
		}
	}
	for mode := range v.modes {
		drop(&v.modes[mode])
	}
	drop(&v.marks)
	drop(&v.breaches)
	v.base += chunkSteps
	v.First = v.base
	v.Events = slices.DeleteFunc(v.Events, func(e Event) bool { return e.To < v.First })
	for len(v.Stamps) > samplesPerBlock && v.Stamps[samplesPerBlock].First < v.First {
		for i := range samplesPerBlock {
			delete(v.origins, v.dropped+i)
		}
		v.Stamps, v.boxes, v.dropped = v.Stamps[samplesPerBlock:], slices.Delete(v.boxes, 0, 1), v.dropped+samplesPerBlock
	}
}

func (v *View) addOnline(e online.Event) {
	if e.Step < v.base {
		return
	}
	event := Event{Kind: Unproved, From: e.Step, To: e.Step, At: e.Step, Title: e.Message, Text: e.Message, Channel: -1, region: -1}
	switch e.Kind {
	case online.Sampled:
		v.addSample(Stamp{First: e.Step, Last: e.Step}, e.State)
		if v.setStart(reach.Gap{Start: e.Known}); e.Next == e.Step+1 && v.Live.Alarm > monitor.Safe {
			return // an alarm's samples would bury it in the list
		}
		event.Kind, event.Title, event.Text = Sampled, "sample; next in "+explain.Time(v.Model, e.Next-e.Step), "Sample taken: "+e.Message+"."
	case online.Cleared:
		event.Kind = Cleared
	case online.Alarm, online.Inconsistent:
		event = findingEvent(v.Model, *e.Finding)
	case online.Resumed:
		event.Kind, event.Title = Cleared, "proved again"
	case online.Note:
		event.Kind = Sampled
	case online.Unproved, online.SensorError:
	}
	v.addEvent(event)
}
