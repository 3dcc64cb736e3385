package polled

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Options tunes a session.
type Options struct {
	monitor.OnlineOptions
	// Steps ends the run, if it is positive.
	Steps int
	// Record, if not "", is the file that keeps the samples taken.
	Record string
	// Tell, if not nil, gets each event too.
	Tell func(Event)
	// Watch, if not nil, is called after each step.
	Watch func(Status)
}

// Session is one run of the online monitor. It asks for samples in time, and
// accounts for every step: proved, sampled, or reported as unproved.
type Session struct {
	model    *models.Model
	teller   explain.Teller
	source   Source
	options  Options
	monitor  *monitor.Online
	recorder *Recorder
	emit     func(Event) error
	err      error // the first from emit or the recorder

	Summary
	next     int   // the step at which to ask, if nothing is awaited
	through  int   // the last step accounted for
	sampled  int   // the step of the last sample
	awaited  []int // steps asked for, whose answers are not yet overdue
	lastAsk  int
	cadence  int // how long the last sample let the sensor sleep
	backoff  int // how long to wait before asking a silent sensor again
	unproved int // the start of the open unproved span, or -1
	alarm    monitor.Verdict
	grumbled bool
	// waiting says that the readings so far may all be outliers.
	waiting bool
}

// NewSession returns a session that passes its events to emit.
func NewSession(model *models.Model, source Source, options Options, emit func(Event) error) *Session {
	recorder := NewRecorder(options.Record, model)
	recorder.ExactTimes = true
	s := &Session{
		model: model, teller: explain.Teller{Model: model}, source: source, options: options, emit: emit,
		monitor: monitor.NewOnline(model, options.OnlineOptions), recorder: recorder,
		through: -1, sampled: -1, unproved: -1, cadence: options.Latency + 1,
	}
	recorder.Tell = func(text string) { s.send(Event{Kind: Note, Step: s.Steps, Message: text}) }
	if remarker, ok := source.(Remarker); ok {
		remarker.OnRemark(func(r Remark) { s.send(Event{Kind: r.Kind, Step: s.Steps, Message: r.Text}) })
	}
	return s
}

// Run takes every step, and finishes.
func (s *Session) Run(ctx context.Context) error {
	for {
		if err := s.Step(ctx, false); err != nil {
			return s.Finish(ctx, err)
		}
	}
}

// Step lets one step pass, and takes a sample of it if one is due or forced.
// Pass its error to Finish.
func (s *Session) Step(ctx context.Context, force bool) error {
	now := s.Steps
	if s.options.Steps > 0 && now >= s.options.Steps {
		return io.EOF
	}
	if now%256 == 0 && ctx.Err() != nil {
		return ctx.Err()
	}
	// While an answer is on its way, expect it to last as long as the one before.
	ask := force || len(s.awaited) == 0 && now >= s.next || len(s.awaited) > 0 && now >= s.lastAsk+s.cadence
	answers, err := s.source.Tick(ctx, now, ask)
	if err != nil {
		return err
	}
	if s.Steps++; ask {
		s.awaited, s.lastAsk = append(s.awaited, now), now
	}
	for _, answer := range answers {
		if err := s.take(ctx, answer, now); err != nil {
			s.Steps = now // an interrupted step has not passed
			return err
		}
	}
	if len(s.awaited) > 0 && s.awaited[0]+s.options.Latency <= now {
		s.awaited, s.next = s.awaited[1:], max(s.next, now+1+s.backoff)
		s.backoff = min(2*s.backoff+1, int(min(1/s.model.Step, 1e6)))
	}
	if s.through < now && !s.waiting && (len(s.awaited) == 0 || s.awaited[0] > s.through+1) {
		s.openUnproved()
	}
	if s.options.Watch != nil {
		s.options.Watch(s.Status())
	}
	return s.err
}

func (s *Session) take(ctx context.Context, answer Answer, now int) error {
	if answer.Err == nil && answer.Step > now {
		answer.Err = fmt.Errorf("the answer is for step %d, which has not come yet", answer.Step)
	}
	if answer.Err == nil && answer.Step <= s.sampled {
		return nil // a repeat, or overtaken
	}
	var d monitor.Decision
	if s.backoff = 0; answer.Err == nil {
		d, answer.Err = s.monitor.ObserveAll(ctx, answer.Step, answer.Samples...)
		if answer.Err != nil && (ctx.Err() != nil || s.Samples == 0) {
			return answer.Err
		}
	}
	if answer.Err != nil {
		if !s.grumbled && !errors.Is(answer.Err, ErrNoReading) {
			s.grumbled = true
			s.send(Event{Kind: SensorError, Step: now, Message: "bad answer: " + answer.Err.Error()})
		}
		return nil
	}
	s.account(answer.Step, now, d)
	s.awaited = slices.DeleteFunc(s.awaited, func(step int) bool { return step <= answer.Step })
	s.Samples, s.sampled, s.next, s.cadence, s.grumbled = s.Samples+1, answer.Step, d.Next, d.Next-answer.Step, false
	state := answer.merged()
	known := state
	if !d.Waiting {
		known.Box = slices.Clone(s.monitor.Predicted(answer.Step)[:len(s.model.States)])
	}
	s.err = errors.Join(s.err, s.record(answer, known))
	s.send(Event{Kind: Sampled, Step: answer.Step, Next: d.Next, State: state, Known: known, Outliers: d.Outliers, Message: s.teller.Decision(d)})
	for _, o := range d.Outliers {
		s.send(Event{Kind: Note, Step: answer.Step, Message: s.teller.Outlier(o)})
	}
	s.report(answer.Step, d)
	return nil
}

func (s *Session) record(answer Answer, known zonotope.Set) error {
	// A .mlog can neither leave a state out, nor be between steps.
	if logs.FormatOf(s.options.Record) != logs.CSV && slices.ContainsFunc(answer.Samples, func(s logs.Sample) bool { return s.Between || !s.State.Box.Bounded() }) {
		answer = Reply(answer.Step, known, nil)
	}
	return s.recorder.Add(answer.Samples...)
}

// account closes the unproved span that a sample ends. A late answer proves nothing about the time before it came.
func (s *Session) account(step, now int, d monitor.Decision) {
	if step > s.through+1 && !s.waiting {
		s.openUnproved()
	}
	if s.waiting = d.Waiting; d.Waiting { // a later decision answers for these steps, or else the end of the run does
		s.through = step - 1
		return
	}
	from := step
	if now > step+s.options.Latency {
		from = now
	}
	if s.unproved >= 0 && d.Through >= from {
		s.closeUnproved(from-1, Resumed)
	}
	s.through = d.Through
}

func (s *Session) report(step int, d monitor.Decision) {
	if d.Cleared {
		s.alarm = monitor.Safe
		s.send(Event{Kind: Cleared, Step: step, Message: "the alarm has cleared"})
	}
	for _, f := range d.Findings {
		kind := KindOf(f)
		if f.Reason == monitor.Unproved || kind == Alarm && f.Verdict <= s.alarm {
			continue
		} else if kind == Alarm {
			s.alarm = f.Verdict
		}
		s.send(Event{Kind: kind, Step: step, Finding: &f, Message: s.teller.Finding(f)})
	}
}

func (s *Session) openUnproved() {
	if s.unproved < 0 {
		s.unproved = s.through + 1
		s.send(Event{Kind: Unproved, Step: s.unproved, Finding: s.unprovedSpan(s.unproved), Message: fmt.Sprintf("unproved from step %d: no sample came in time", s.unproved)})
	}
}

func (s *Session) closeUnproved(last int, kind Kind) {
	f := s.unprovedSpan(last)
	s.unproved = -1
	s.send(Event{Kind: kind, Step: f.ToStep, Finding: f, Message: s.teller.Finding(*f)})
}

func (s *Session) unprovedSpan(last int) *monitor.Finding {
	return new(monitor.AtSteps(s.model, monitor.PossiblyUnsafe, monitor.Unproved, s.unproved, max(last, s.unproved)))
}

func (s *Session) send(e Event) {
	if e.Time, e.When = s.model.Seconds(e.Step), s.teller.Time(e.Step); e.Finding != nil {
		s.Verdict = max(s.Verdict, e.Finding.Verdict)
	}
	if s.err == nil {
		if s.options.Tell != nil {
			s.options.Tell(e)
		}
		s.err = s.emit(e)
	}
}

// Finish ends a run that stopped for the given cause, and closes the source. It
// returns an error only for bad input, or for output that could not be written.
func (s *Session) Finish(ctx context.Context, cause error) error {
	failure, failed := errors.AsType[*Failure](cause)
	switch {
	case failed:
		s.send(Event{Kind: SensorError, Step: s.Steps, Message: failure.Error()})
		cause = nil
	case errors.Is(cause, io.EOF):
		cause = nil
		for _, answer := range s.source.Drain(ctx) {
			cause = errors.Join(cause, s.take(ctx, answer, s.Steps-1))
		}
	case ctx.Err() != nil:
		cause = nil
	}
	if cause == nil && (failed || s.Samples == 0 || s.through < s.Steps-1) {
		s.openUnproved()
	}
	if s.unproved >= 0 && s.unproved < s.Steps-1 {
		s.closeUnproved(s.Steps-1, Unproved)
	}
	if cause == nil {
		cause = s.err
	}
	return errors.Join(cause, s.source.Close(), s.recorder.Close())
}

// Predicted returns the bounds of the model's channels at the last step, or nil if it is not proved.
func (s *Session) Predicted() zonotope.Box { return s.monitor.Predicted(s.Steps - 1) }

// PredictedModes returns the set of modes that the system may be in at the last step.
func (s *Session) PredictedModes() uint64 { return s.monitor.PredictedModes(s.Steps - 1) }

// Status is what a screen shows of a session.
type Status struct {
	Summary
	// Sampled is the step of the last sample, Next that of the next request, and Through the last that is accounted for.
	Sampled, Next, Through int
	Awaiting, Unproved     bool
	Alarm                  monitor.Verdict
}

// Status returns the session's present state.
func (s *Session) Status() Status {
	return Status{s.Summary, s.sampled, s.next, s.through, len(s.awaited) > 0, s.unproved >= 0, s.alarm}
}
