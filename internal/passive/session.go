package passive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
)

const (
	// settle is the least real time after a sample before its proof counts as run out: the next line may be on its way through a pipe.
	settle = 250 * time.Millisecond
	// stale is the real time after which one of a fleet renews its proof, however much of it is left.
	stale = time.Second
	// Finishing is how long an interrupted run may take to check its last rows against one another.
	Finishing = 2 * time.Second
)

// Options tunes a session.
type Options struct {
	monitor.PassiveOptions
	// Name stands for the source in errors, and Device, if not "", in events.
	Name, Device string
	// Steps ends the run, if it is positive. Latency is the steps that a sample may take to arrive.
	Steps, Latency int
	// Speed is the model's seconds in a real one. At 0 a proof never runs out by the clock.
	Speed float64
	// Record, if not "", is the CSV file that keeps the samples.
	Record string
	// Watch, if not nil, is called after each item, and at least every Period if that is positive.
	Watch  func(Status)
	Period time.Duration
}

// Summary is the result of a run.
type Summary struct {
	online.Summary
	// Enough is how many of the samples would have kept the proof from running out.
	Enough int `json:"enough"`
}

// Status is what a screen shows of a session.
type Status struct {
	Summary
	// Now is the present in the model's seconds, and Margin that of the last sample.
	Now, Margin float64
	Proof       monitor.Proof
	// Expires is when the proof runs out, or zero.
	Expires  time.Time
	Unproved bool
	// Alarm is what the last gap was found to be, and Latest the last event that was more than a sample.
	Alarm  monitor.Verdict
	Latest string
	Teller explain.Teller
}

// Session monitors one source. It accounts for all time from the first sample on: checked, proved ahead, or reported as unproved.
type Session struct {
	model    *models.Model
	options  Options
	monitor  *monitor.Passive
	recorder *online.Recorder
	emit     func(online.Event) error
	err      error // the first from emit or the recorder

	Status
	clock  wallClock
	recent recent
	// checked is the time of the last sample decided, heard when a sample last came, and proved when the proof was last renewed.
	checked       float64
	heard, proved time.Time
	// provedFrom is the time of the sample that Proof is from, and covered the end of the proof from the last sample that was needed.
	provedFrom, covered float64
	// aside is the worst of what the monitor has not seen: late samples, and those thrown away.
	aside    monitor.Verdict
	grumbled bool
}

// NewSession returns a session that passes its events to emit.
func NewSession(model *models.Model, options Options, emit func(online.Event) error) *Session {
	never := math.Inf(-1)
	s := &Session{
		model: model, options: options, emit: emit, monitor: monitor.NewPassive(model, options.PassiveOptions), recorder: online.NewRecorder(options.Record, model),
		clock: wallClock{speed: options.Speed}, checked: never, provedFrom: never, covered: never,
	}
	s.Proof.Until, s.Margin, s.Teller = never, math.Inf(1), explain.Teller{Model: model}
	s.recorder.Inputs, s.recorder.Modes = !options.Messages, !options.Messages && model.Modes != nil
	return s
}

// Run takes a feed's items until it or the context ends. It returns an error only for bad input, or for output that could not be written.
func (s *Session) Run(ctx context.Context, feed Feed) error {
	// The monitor outlives the context for a while, since work that is cut short leaves it without a verdict.
	work, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(Finishing, stop) })()
	var err error
	for err == nil {
		var item Item
		if item, err = feed.Next(ctx, s.wake()); err == nil {
			err = s.take(work, item)
		}
		err = cmp.Or(err, s.err)
		s.show()
	}
	if errors.Is(err, io.EOF) || ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = s.finish(work)
	}
	s.show()
	return errors.Join(logfile.Placed(s.options.Name, cmp.Or(err, s.err)), s.recorder.Close())
}

func (s *Session) show() {
	if s.options.Watch != nil {
		s.options.Watch(s.Status)
	}
}

// wake returns when the session has something to do even if nothing comes.
func (s *Session) wake() (first time.Time) {
	consider := func(at time.Time) {
		if !at.IsZero() && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	if !s.Unproved {
		consider(s.overdue())
	}
	if s.options.Steps > 0 && s.clock.runs() {
		consider(s.clock.when(s.model.Seconds(s.options.Steps)))
	}
	if s.options.Period > 0 {
		consider(time.Now().Add(s.options.Period))
	}
	return first
}

// overdue returns when the proof will have run out, with no sample still on its way, or zero.
func (s *Session) overdue() time.Time {
	at := s.clock.when(s.Proof.Until + s.model.Seconds(s.options.Latency))
	if earliest := s.heard.Add(settle); !at.IsZero() && at.Before(earliest) {
		return earliest
	}
	return at
}

func (s *Session) take(ctx context.Context, item Item) (err error) {
	if item.Read != nil {
		s.Teller.Clock = explain.ClockOf(*item.Read)
		s.show()
	}
	switch {
	case item.Sample != nil && s.options.Steps > 0 && item.Sample.First >= s.options.Steps:
		s.expireBy(ctx, s.model.Seconds(s.options.Steps-1))
		s.Steps = s.options.Steps
		return io.EOF
	case item.Sample != nil:
		return s.sample(ctx, *item.Sample, item.At)
	case item.Unchecked:
		s.unchecked(item.Remark.Text)
	case item.Remark == nil:
		return s.idle(ctx)
	case item.Remark.Kind == online.Note || !s.grumbled:
		s.grumbled = s.grumbled || item.Remark.Kind != online.Note
		s.send(online.Event{Kind: item.Remark.Kind, Message: item.Remark.Text}, s.Now)
	}
	if s.options.Messages { // garbage must not put off the end of a proof
		return s.idle(ctx)
	}
	return nil
}

// idle lets the clock run on.
func (s *Session) idle(ctx context.Context) error {
	if !s.clock.runs() {
		return nil
	}
	now, end := time.Now(), math.Inf(1)
	if s.options.Steps > 0 {
		end = s.model.Seconds(s.options.Steps - 1)
	}
	s.advance(min(end, s.clock.at(now)))
	if !s.Unproved && !now.Before(s.overdue()) {
		if s.prove(ctx); !now.Before(s.overdue()) {
			s.expireBy(ctx, s.Now)
		}
	}
	if s.options.Steps > 0 && !now.Before(s.clock.when(s.model.Seconds(s.options.Steps))) {
		s.expireBy(ctx, end)
		return io.EOF
	}
	return nil
}

func (s *Session) step(seconds float64) int {
	const blur = 1e-9
	return int(math.Floor(max(0, seconds)/s.model.Step + blur))
}

func (s *Session) advance(seconds float64) {
	s.Now = max(s.Now, seconds)
	s.Steps = s.step(s.Now) + 1
}

// prove renews the proof from the last sample, unless it is from that one already.
func (s *Session) prove(ctx context.Context) {
	if s.provedFrom < s.checked {
		s.Proof, s.provedFrom, s.proved = s.monitor.Ahead(ctx), s.checked, time.Now()
		s.Proof.Until = max(s.Proof.Until, s.checked)
		s.Expires = s.clock.when(s.Proof.Until)
	}
}

// expireBy opens an unproved span, unless the proof reaches a time.
func (s *Session) expireBy(ctx context.Context, seconds float64) {
	if s.prove(ctx); s.Unproved || s.Proof.Until >= seconds {
		return
	}
	from, text := max(0, s.Proof.Until), "nothing is proved: no sample has bounded every state"
	if s.Samples == 0 {
		text = "nothing is proved: no sample has come"
	} else if !math.IsInf(s.checked, -1) {
		text = fmt.Sprintf("unproved after %s: no sample has come since %s", s.Teller.At(from), s.Teller.At(s.checked))
	}
	s.Unproved = true
	s.send(online.Event{Kind: online.Unproved, Finding: s.unprovedAt(from), Message: text}, from)
}

func (s *Session) unprovedAt(seconds float64) *monitor.Finding {
	return new(monitor.AtSteps(s.model, monitor.PossiblyUnsafe, monitor.Unproved, s.step(seconds), s.step(seconds)))
}

// unchecked reports readings that were not looked at, so that the run cannot end as safe.
func (s *Session) unchecked(why string) {
	if s.aside == monitor.Safe || !s.grumbled {
		s.send(online.Event{Kind: online.Unproved, Finding: s.unprovedAt(s.Now), Message: why}, s.Now)
	}
	s.aside, s.Verdict, s.grumbled = max(s.aside, monitor.PossiblyUnsafe), max(s.Verdict, monitor.PossiblyUnsafe), true
}

func (s *Session) sample(ctx context.Context, sample logs.Sample, at time.Time) error {
	seconds := sample.When().Lo * s.model.Step
	if s.options.Messages && s.recent.holds(&sample) {
		return s.idle(ctx)
	} else if s.options.Messages && s.recent.isLate(&sample) {
		s.late(ctx, sample)
		return s.idle(ctx)
	}
	if seconds > s.covered && s.Samples > 0 { // the sample before was needed
		s.prove(ctx)
		s.Enough, s.covered = s.Enough+min(1, s.Samples-1), s.Proof.Until
	}
	update, err := s.monitor.Observe(ctx, sample)
	if err != nil && s.options.Messages && ctx.Err() == nil {
		s.unchecked("a message was not checked: " + err.Error())
		return nil
	} else if err != nil {
		return err
	}
	if s.options.Messages {
		s.recent.add(sample)
	}
	s.clock.arrived(seconds, at)
	s.Samples, s.Enough, s.grumbled, s.heard = s.Samples+1, max(1, s.Enough), false, time.Now()
	s.err = cmp.Or(s.err, s.recorder.Add(sample))
	if s.advance(seconds); update.Decided {
		s.decided(ctx, sample, update)
	} else if s.report(update.Findings, seconds); s.options.Messages && !math.IsInf(s.checked, -1) {
		s.expireBy(ctx, sample.When().Hi*s.model.Step) // a message without a reading still tells the time
	}
	return nil
}

// decided reports a sample, and the gap behind it.
func (s *Session) decided(ctx context.Context, sample logs.Sample, update monitor.Update) {
	seconds, before := sample.When().Lo*s.model.Step, s.checked
	if s.checked, s.Margin = seconds, update.Margin; s.provedFrom == seconds {
		s.provedFrom = math.Inf(-1)
	}
	// An earlier proof still holds, so a fast device of a fleet renews it only when half is used up.
	if s.options.Device == "" || update.Findings != nil || s.Unproved || 2*seconds >= s.provedFrom+s.Proof.Until || s.heard.Sub(s.proved) > stale {
		s.prove(ctx)
	}
	s.Expires = s.clock.when(s.Proof.Until)
	text := s.Teller.Proof(s.Proof, seconds)
	s.send(online.Event{Kind: online.Sampled, Until: new(s.Proof.Until), State: sample.State, Message: text}, seconds)
	wasUnproved, wasAlarm := s.Unproved, s.Alarm
	if s.Unproved = false; wasUnproved {
		s.Alarm = monitor.Safe // so that it is said what became of the gap
	}
	switch {
	case update.Findings != nil:
		s.report(update.Findings, seconds)
	case wasUnproved && !math.IsInf(before, -1):
		s.send(online.Event{Kind: online.Cleared, Message: fmt.Sprintf("the gap from %s to %s is now proved safe", s.Teller.At(before), s.Teller.At(seconds))}, seconds)
	case wasUnproved || wasAlarm > monitor.Safe:
		s.send(online.Event{Kind: online.Cleared, Message: "proved safe again from " + s.Teller.At(seconds)}, seconds)
	}
	if update.Findings == nil {
		s.Alarm = monitor.Safe
	}
}

// report sends findings, but none that only continues an alarm.
func (s *Session) report(findings []monitor.Finding, seconds float64) {
	worst := monitor.Safe
	for _, f := range findings {
		if worst = max(worst, f.Verdict); f.Verdict > s.Alarm || f.Verdict == monitor.Inconsistent {
			s.send(online.Event{Kind: online.KindOf(f), Finding: &f, Message: s.Teller.Finding(f)}, seconds)
		}
	}
	if s.Verdict = max(s.Verdict, worst); worst > monitor.Safe {
		s.Alarm = max(s.Alarm, worst)
	}
}

func (s *Session) send(e online.Event, seconds float64) {
	if e.Device, e.Step, e.Time, e.When = s.options.Device, s.step(seconds), seconds, s.Teller.At(seconds); e.Kind != online.Sampled && e.Kind != online.Note {
		s.Latest = e.Message
	}
	if s.err == nil {
		s.err = s.emit(e)
	}
}

// finish gives the verdict.
func (s *Session) finish(ctx context.Context) error {
	if s.Samples == 0 {
		s.expireBy(ctx, 0)
	} else {
		report, err := s.monitor.Close(ctx)
		switch {
		case ctx.Err() != nil:
			s.unchecked("the run was ended before its last samples were checked")
		case err != nil && s.options.Messages:
			s.unchecked(err.Error())
		case err != nil:
			return err
		default:
			s.revise(report)
		}
	}
	if s.Unproved {
		s.Verdict = max(s.Verdict, monitor.PossiblyUnsafe)
	}
	return nil
}

// revise takes the verdict of the whole log.
func (s *Session) revise(report monitor.Report) {
	verdict := max(report.Verdict, s.aside)
	if verdict < s.Verdict {
		s.send(online.Event{Kind: online.Cleared, Message: fmt.Sprintf("with the later rows taken into account, the log is %s", verdict)}, s.Now)
	}
	for _, f := range report.Findings {
		if f.Verdict > s.Verdict {
			s.send(online.Event{Kind: online.KindOf(f), Finding: &f, Message: s.Teller.Finding(f)}, s.Now)
		}
	}
	s.Verdict = verdict
}
