package trace

import (
	"context"
	"slices"
	"sync"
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
	// slowestSpeed and fastestSpeed bound the speed of a live run.
	slowestSpeed, fastestSpeed = 1.0 / 64, 256
)

// Command is something that a user asks of a live run.
type Command int

// The commands.
const (
	TogglePause Command = iota
	SingleStep
	Faster
	Slower
	SampleNow
	// Push drives a simulation towards the limit, within the model; Jolt moves it as the model cannot.
	Push
	Jolt
)

// Pace is how a live run is going.
type Pace struct {
	Speed  float64
	Paused bool
	// RealTime says that a sensor sets the pace, and Simulated that faults can be injected.
	RealTime, Simulated bool
}

// Control steers a live run from another goroutine. It never blocks.
type Control struct {
	mutex   sync.Mutex
	pace    Pace
	pending []Command
	wake    chan struct{}
}

// NewControl returns a control for a run at some speed.
func NewControl(speed float64) *Control {
	return &Control{pace: Pace{Speed: speed}, wake: make(chan struct{}, 1)}
}

// Pace returns the present pace.
func (c *Control) Pace() Pace {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.pace
}

// Send passes a command to the run.
func (c *Control) Send(command Command) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case command == SampleNow || command == Push || command == Jolt:
		if !slices.Contains(c.pending, command) {
			c.pending = append(c.pending, command)
		}
	case c.pace.RealTime:
	case command == TogglePause:
		c.pace.Paused = !c.pace.Paused
	case command == SingleStep:
		c.pace.Paused, c.pending = true, append(c.pending, command)
	case command == Faster:
		c.pace.Speed = min(fastestSpeed, c.pace.Speed*2)
	case command == Slower:
		c.pace.Speed = max(slowestSpeed, c.pace.Speed/2)
	}
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// await waits until the next step is due, and returns the commands for it.
func (c *Control) await(ctx context.Context, last *time.Time, step float64) []Command {
	for ctx.Err() == nil {
		c.mutex.Lock()
		pace, commands := c.pace, c.pending
		due := last.Add(time.Duration(min(1e6, step/pace.Speed) * float64(time.Second)))
		stepping := slices.Contains(commands, SingleStep) || slices.Contains(commands, SampleNow)
		ready := pace.RealTime || stepping && pace.Paused || !pace.Paused && !time.Now().Before(due)
		if ready {
			c.pending = nil
		}
		c.mutex.Unlock()
		if ready {
			// Catch up on small delays, but not on a pause.
			if *last = due; time.Since(due).Abs() > time.Second/4 {
				*last = time.Now()
			}
			return commands
		}
		var timer <-chan time.Time
		if !pace.Paused {
			timer = time.After(time.Until(due))
		}
		select {
		case <-ctx.Done():
		case <-c.wake:
		case <-timer:
		}
	}
	return nil
}

func (c *Control) attach(source online.Source) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	timed, ok := source.(interface{ KeepsTime() bool })
	c.pace.RealTime = ok && timed.KeepsTime()
	_, c.pace.Simulated = source.(*online.Simulation)
}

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
		t.write(func(v *View) { v.addStep(session.Status(), session.Predicted(), truth) })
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
	drop(&v.marks)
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
	case online.Unproved, online.SensorError:
	}
	v.addEvent(event)
}
