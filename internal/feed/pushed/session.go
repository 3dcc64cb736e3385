package pushed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync/atomic"
	"time"

	"github.com/gapwatch/gapwatch/internal/base/numtext"
	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/feed/logfile"
	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
)

const (
	// patience is the least real time after a sample before its proof counts as run out: the next line may be on its way through a pipe.
	patience = 250 * time.Millisecond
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
	// Tell, if not nil, gets each event too. Board, if not nil, is given what returns how each device stands, which any goroutine may call.
	Tell  func(polled.Event)
	Board func(func() []DeviceStatus)
}

// Summary is the result of a run.
type Summary struct {
	polled.Summary
	// Enough is how many of the samples would have kept the proof from running out.
	Enough int         `json:"enough"`
	Ledger logs.Ledger `json:"ledger"`
	// RecordError, if not "", says why the recording stops short.
	RecordError string `json:"record_error,omitempty"`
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
	recorder *polled.Recorder
	emit     func(polled.Event) error
	err      error // the first from emit

	Status
	shown  atomic.Pointer[Status]
	clock  wallClock
	recent recent
	// checked is the time of the last sample decided, heard when a sample last came, and proved when the proof was last renewed.
	checked       float64
	heard, proved time.Time
	// stopped is when the run was interrupted, or zero.
	stopped time.Time
	// provedFrom is the time of the sample that Proof is from, and covered the end of the proof from the last sample that was needed.
	provedFrom, covered float64
	// found is the worst of the monitor's findings, and aside of all that the monitor has not seen.
	found, aside monitor.Verdict
	// grumbled says that a loss has been told since the last good sample, and pastSteps that the run has reached its last step.
	grumbled, pastSteps bool
}

// NewSession returns a session that passes its events to emit.
func NewSession(model *models.Model, options Options, emit func(polled.Event) error) *Session {
	never := math.Inf(-1)
	s := &Session{
		model: model, options: options, emit: emit, monitor: monitor.NewPassive(model, options.PassiveOptions), recorder: polled.NewRecorder(options.Record, model),
		clock: wallClock{speed: options.Speed}, checked: never, provedFrom: never, covered: never,
	}
	s.Proof.Until, s.Margin, s.Teller = never, math.Inf(1), explain.Teller{Model: model}
	s.shown.Store(new(s.Status))
	s.recorder.Inputs, s.recorder.Modes = !options.Messages, !options.Messages && model.Modes != nil
	s.recorder.Tell = func(text string) { s.send(polled.Event{Kind: polled.Note, Message: text}, s.Now) }
	return s
}

// Run takes a feed's items until it or the context ends. It returns an error only for bad input, or for output that could not be written.
func (s *Session) Run(ctx context.Context, feed Feed) error {
	// The monitor outlives the context for a while, since work that is cut short leaves it without a verdict.
	work, stop := outlasting(ctx, Finishing)
	if s.options.Board != nil {
		s.options.Board(func() []DeviceStatus { return []DeviceStatus{{Status: *s.shown.Load()}} })
	}
	defer stop()
	listening, stopListening := context.WithCancel(ctx)
	defer stopListening()
	var err error

	for err == nil && work.Err() == nil && (!s.pastSteps || s.options.Messages) {
		var item Item
		if item, err = feed.Next(listening, s.wake()); s.stopped.IsZero() && ctx.Err() != nil {
			s.stopped = time.Now()
		}
		if err == nil {
			err = s.take(work, item)
		}
		if err = cmp.Or(err, s.err); s.pastSteps { // messages that wait may be from before
			stopListening()
		}
		s.show()
	}
	seen := feed.Close()
	// A feed can hear of the context's end before this one's own child does.
	if err == nil || errors.Is(err, io.EOF) || cmp.Or(ctx.Err(), listening.Err()) != nil && errors.Is(err, context.Canceled) {
		s.account(seen)
		err = s.finish(work)
	}
	s.record(s.recorder.Close)
	s.show()
	return logfile.Placed(s.options.Name, cmp.Or(err, s.err))
}

func (s *Session) show() {
	if s.Verdict = max(s.found, s.aside).Given(s.Ledger); s.options.Board != nil {
		s.shown.Store(new(s.Status))
	}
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
	if s.recent.unsettled > 0 {
		consider(s.recent.overtaken.Add(patience))
	}
	if s.options.Period > 0 {
		consider(time.Now().Add(s.options.Period))
	}
	return first
}

// overdue returns when the proof will have run out, with no sample still on its way, or zero.
func (s *Session) overdue() time.Time {
	at := s.clock.when(s.Proof.Until + s.model.Seconds(s.options.Latency))
	if earliest := s.heard.Add(patience); !at.IsZero() && at.Before(earliest) {
		return earliest
	}
	return at
}

func (s *Session) take(ctx context.Context, item Item) error {
	if item.Read != nil {
		s.Teller.Clock = explain.ClockOf(*item.Read)
		s.clock.began, _ = item.Read.Began()
		s.show()
	}
	if r := item.Remark; r != nil && item.Records.Lost() > 0 {
		s.tellLoss(polled.Event{Kind: r.Kind, Message: r.Text})
	} else if r != nil {
		s.send(polled.Event{Kind: r.Kind, Message: r.Text}, s.Now)
	}
	worst := repeated
	for _, sample := range item.Samples {
		outcome, err := s.sample(ctx, sample, item.At)
		if err != nil {
			return err
		}
		worst = max(worst, outcome)
	}
	for _, sample := range item.Unplaced {
		if worst = max(worst, judged); !s.judgeAlone(ctx, sample) {
			worst = lost
		}
	}
	s.enter(item, worst)
	if s.options.Messages && worst != judged || item.Samples == nil && item.Remark == nil && item.Records.Seen == 0 {
		s.idle(ctx) // garbage must not put off the end of a proof
	}
	return nil
}

// idle lets the clock run on.
func (s *Session) idle(ctx context.Context) {
	if s.recent.unsettled > 0 && time.Since(s.recent.overtaken) >= patience {
		s.settle(ctx)
	}
	if !s.clock.runs() || s.pastSteps {
		return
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
		s.pastSteps = true
	}
}

// ranOutBy reports whether the proof had plainly run out by some real time.
func (s *Session) ranOutBy(moment time.Time) bool {
	return s.clock.runs() && s.clock.when(s.Proof.Until+s.model.Seconds(s.options.Latency)).Add(patience).Before(moment)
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
	if age := s.heard.Sub(s.clock.when(s.checked)); !s.clock.began.IsZero() && s.Samples > 0 && s.ranOutBy(s.heard) {
		text += fmt.Sprintf(", and that one was %s old when it came. To replay old data give --speed 0; if its dates are in another zone, give --time-zone", numtext.Duration(math.Round(age.Seconds())))
	}
	s.Unproved = true
	s.send(polled.Event{Kind: polled.Unproved, Finding: s.unprovedAt(from), Message: text}, from)
}

func (s *Session) unprovedAt(seconds float64) *monitor.Finding {
	return new(monitor.AtSteps(s.model, monitor.PossiblyUnsafe, monitor.Unproved, s.step(seconds), s.step(seconds)))
}

func (s *Session) sample(ctx context.Context, sample logs.Sample, at time.Time) (outcome, error) {
	seconds := sample.When().Lo * s.model.Step
	switch {
	case s.options.Steps > 0 && sample.First >= s.options.Steps:
		s.expireBy(ctx, s.model.Seconds(s.options.Steps-1))
		s.Steps, s.pastSteps = s.options.Steps, true
		return beyond, nil
	case !s.options.Messages:
	case !saysAnything(sample) && s.Samples > 0: // it still tells the time
		s.clock.arrived(seconds, at)
		s.advance(seconds)
		s.expireBy(ctx, sample.When().Hi*s.model.Step)
		return repeated, nil
	case s.recent.holds(&sample):
		return repeated, nil
	case s.recent.isLate(&sample) && s.late(ctx, sample):
		s.idle(ctx)
		return judged, nil
	case s.recent.isLate(&sample):
		return lost, nil
	}
	if seconds > s.covered && s.Samples > 0 { // the sample before was needed
		s.prove(ctx)
		s.Enough, s.covered = s.Enough+min(1, s.Samples-1), s.Proof.Until
	}
	update, err := s.monitor.Observe(ctx, sample)
	if err != nil && s.options.Messages && ctx.Err() == nil {
		s.lose("a message was not checked: " + err.Error())
		s.judgeAlone(ctx, sample)
		return lost, nil
	} else if err != nil {
		return lost, err
	}
	s.clock.arrived(seconds, at)
	s.Samples, s.Enough, s.grumbled, s.heard = s.Samples+1, max(1, s.Enough), false, time.Now()
	s.record(func() error { return s.recorder.Add(sample) })
	if s.advance(seconds); update.Decided {
		s.decided(ctx, sample, update)
	} else if s.report(update.Findings, seconds); s.options.Messages && !math.IsInf(s.checked, -1) {
		s.expireBy(ctx, sample.When().Hi*s.model.Step)
	}
	if s.options.Messages {
		s.remember(ctx, sample)
	}
	return judged, nil
}

// decided reports a sample, and the gap behind it.
func (s *Session) decided(ctx context.Context, sample logs.Sample, update monitor.Update) {
	seconds, before := sample.When().Lo*s.model.Step, s.checked
	for _, o := range update.Outliers {
		s.send(polled.Event{Kind: polled.Note, Message: s.Teller.Outlier(o)}, seconds)
	}
	if s.checked, s.Margin = seconds, update.Margin; s.provedFrom == seconds {
		s.provedFrom = math.Inf(-1)
	}
	// An earlier proof still holds, so a fast device of a fleet, or a run that must finish, renews it only when half is used up.
	if s.options.Device == "" && s.stopped.IsZero() || update.Findings != nil || s.Unproved || 2*seconds >= s.provedFrom+s.Proof.Until || s.heard.Sub(s.proved) > stale {
		s.prove(ctx)
	}
	s.Expires = s.clock.when(s.Proof.Until)
	text := s.Teller.Proof(s.Proof, seconds)
	s.send(polled.Event{Kind: polled.Sampled, Until: new(s.Proof.Until), State: sample.State, Message: text}, seconds)
	if !s.clock.began.IsZero() && (s.Unproved || s.options.Messages) && s.ranOutBy(s.heard) && update.Findings == nil {
		s.Alarm = monitor.Safe
		s.expireBy(ctx, s.clock.at(s.heard)) // it is too old to say anything of the present
		return
	}
	wasUnproved, wasAlarm := s.Unproved, s.Alarm
	if s.Unproved = false; wasUnproved {
		s.Alarm = monitor.Safe // so that it is said what became of the gap
	}
	switch {
	case update.Findings != nil:
		s.report(update.Findings, seconds)
	case wasUnproved && !math.IsInf(before, -1):
		s.send(polled.Event{Kind: polled.Cleared, Message: fmt.Sprintf("the gap from %s to %s is now proved safe", s.Teller.At(before), s.Teller.At(seconds))}, seconds)
	case wasUnproved || wasAlarm > monitor.Safe:
		s.send(polled.Event{Kind: polled.Cleared, Message: "proved safe again from " + s.Teller.At(seconds)}, seconds)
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
			s.sendFinding("", f, seconds)
		}
	}
	if s.found = max(s.found, worst); worst > monitor.Safe {
		s.Alarm = max(s.Alarm, worst)
	}
}

// sendFinding counts its times from the first sample that came, as events do, whichever the monitor got first.
func (s *Session) sendFinding(lead string, f monitor.Finding, seconds float64) {
	if s.options.Messages {
		f.FromTime, f.ToTime, f.AtTime, f.Origin = f.FromTime+f.Origin, f.ToTime+f.Origin, f.AtTime+f.Origin, 0
	}
	s.send(polled.Event{Kind: polled.KindOf(f), Finding: &f, Message: lead + s.Teller.Finding(f), OutOfTurn: lead != ""}, seconds)
}

func (s *Session) send(e polled.Event, seconds float64) {
	if e.Device, e.Step, e.Time, e.When = s.options.Device, s.step(seconds), seconds, s.Teller.At(seconds); e.Kind != polled.Sampled && e.Kind != polled.Note {
		s.Latest = e.Message
	}
	if s.options.Tell != nil {
		s.options.Tell(e)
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
		s.settle(ctx)
		if s.prove(ctx); !s.stopped.IsZero() && !s.pastSteps && s.ranOutBy(s.stopped) {
			s.expireBy(ctx, s.clock.at(s.stopped))
		}

		report, err := s.monitor.Close(ctx)
		switch {
		case ctx.Err() != nil:
			s.doubt("the run was ended before its last samples were checked")
		case err != nil && s.options.Messages:
			s.doubt(err.Error())
		case err != nil:
			return err
		default:
			s.revise(report)
		}
	}
	if s.Unproved {
		s.aside = max(s.aside, monitor.PossiblyUnsafe)
	}
	return nil
}

// revise takes the verdict of the whole log.
func (s *Session) revise(report monitor.Report) {
	if report.Verdict < s.found {
		s.send(polled.Event{Kind: polled.Cleared, Message: fmt.Sprintf("with the later rows taken into account, the log is %s", report.Verdict)}, s.Now)
	}
	for _, f := range report.Findings {
		if f.Verdict > s.found {
			s.sendFinding("", f, s.Now)
		}
	}
	s.found = report.Verdict
}
