package pushed

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file lets a fleet go on after a restart. A monitor's own state is never stored. Its last messages
// are, and are checked again in silence, and then its counts are set to what they were.

// keptMessages is how many of a device's are stored, unless a rule looks farther back.
const keptMessages = 64

// Keeper stores a fleet's progress. Any goroutine may call it.
type Keeper interface {
	// Past returns what earlier runs stored. The error channel gives the first failure to store more.
	Past() (Past, <-chan error)
	// Expect notes a message that has come, and reports false if an earlier run has counted it.
	Expect(*Receipt) bool
	// Keep stores some progress, all or none of it, and then acknowledges its message.
	Keep(Progress)
}

// Receipt is how a message is acknowledged.
type Receipt struct {
	// Key is the same for each delivery of it, and Again says that this may not be the first.
	Key   uint64
	Again bool
	Ack   func()
}

// Past is what a fleet has done.
type Past struct {
	Started  time.Time
	Unrouted logs.Ledger
	Devices  []Memory
}

// Memory is what it takes to bring back one device.
type Memory struct {
	Key string
	// Head holds its first message, which routes it, and the first that had a sample, which sets its clock.
	Head, Tail []Kept
	// Cut says that the tail is not all of its samples.
	Cut    bool
	Counts Counts
}

// Kept is a message as it is stored.
type Kept struct {
	Payload               []byte
	Subject, Device, Rest string
	Arrival               time.Time
	Repeated              bool
}

// Counts is what a session has made of all its messages.
type Counts struct {
	Ledger                 logs.Ledger
	Steps, Samples, Enough int
	Found, Aside, Alarm    monitor.Verdict
	Unproved, Grumbled     bool
	Now, Covered           float64
	Latest                 string
	Totals                 []zonotope.Interval
	// Place is that of a followed file.
	Place Place
}

// Progress is what one message, or the passing of time, has changed.
type Progress struct {
	// Memory has a device's new messages and its counts, or no key. Dropped counts the oldest of its tail that go.
	Memory
	Dropped int
	// Unrouted, if it has seen anything, replaces the fleet's.
	Unrouted logs.Ledger
	Events   []polled.Event
	Receipt  *Receipt
}

func kept(m *Message) Kept {
	return Kept{m.Payload, m.Subject, m.Device, m.Rest, m.Arrival, m.Repeated}
}

func (k *Kept) message() Message {
	return Message{Message: logs.Message{Payload: k.Payload, Subject: k.Subject, Arrival: k.Arrival}, Device: k.Device, Rest: k.Rest, Repeated: k.Repeated}
}

// keeping is a device's side of that. It belongs to the session's goroutine.
type keeping struct {
	next Progress
	// heads counts the messages in the stored head, and times holds the session's present after each in the tail.
	heads int
	times []float64
	// inHand is the message that is being checked, and used the ledger's count before it.
	inHand   *Message
	used     int
	setClock bool
	muted    bool
}

// lookback returns seconds beyond which no rule of a model looks.
func lookback(model *models.Model) (most float64) {
	for _, rule := range model.Timed {
		seconds := 0.0
		rule.Formula.Any(func(f *models.Formula) bool {
			seconds += f.To
			return false
		})
		most = max(most, seconds)
	}
	return most
}

// keep passes on what has changed since the last call.
func (d *Device) keep() {
	k, s := &d.keeping, d.session
	if k.inHand == nil && k.next.Events == nil {
		return
	}
	if m := k.inHand; m != nil {
		if k.next.Receipt = m.Receipt; k.heads == 0 || k.setClock {
			k.next.Head, k.heads = []Kept{kept(m)}, k.heads+1
		}
		if s.Ledger.Used > k.used {
			k.next.Tail, k.times = []Kept{kept(m)}, append(k.times, s.Now)
		}
	}
	for len(k.times) > keptMessages && k.times[1] < s.checked-d.fleet.lookback {
		k.times, k.next.Dropped = k.times[1:], k.next.Dropped+1
	}
	k.next.Counts = Counts{s.Ledger, s.Steps, s.Samples, s.Enough, s.found, s.aside, s.Alarm, s.Unproved, s.grumbled, s.Now, s.covered, s.Latest, s.monitor.Totals(), Place{}}
	d.fleet.options.Keeper.Keep(k.next)
	k.next, k.inHand = Progress{Memory: Memory{Key: k.next.Key}}, nil
}

// restore checks a device's stored messages again, and takes up its counts.
func (d *Device) restore(ctx context.Context, past *Memory) {
	k, s := &d.keeping, d.session
	options, recordError := s.options, s.RecordError
	// Nothing is told, recorded or drawn a second time, and as in a run that must finish, few proofs are renewed.
	k.muted, s.RecordError, s.stopped, s.options.Steps = true, "muted", time.Now(), 0
	if past.Cut {
		s.monitor, s.recent.cut = monitor.NewPassive(Underway(s.model), s.options.PassiveOptions), true
	}
	for i := 0; past.Cut && i < len(past.Head); i++ {
		_ = s.take(ctx, Item{Read: d.decode(past.Head[i].message()).Read}) // without samples it cannot fail
	}
	d.last = nil
	for i := range past.Tail {
		_ = s.take(ctx, d.decode(past.Tail[i].message())) // a message's fault is an event, not an error
		k.times = append(k.times, s.Now)
	}
	s.monitor.RaiseTotals(past.Counts.Totals)
	s.provedFrom = math.Inf(-1)
	s.prove(ctx)
	s.resume(&past.Counts)
	k.muted, s.RecordError, s.stopped, s.options = false, recordError, time.Time{}, options
	k.heads, k.next.Key = len(past.Head), past.Key
	s.show()
}

func (s *Session) resume(c *Counts) {
	s.Ledger, s.Steps, s.Samples, s.Enough, s.found, s.aside, s.Alarm = c.Ledger, c.Steps, c.Samples, c.Enough, c.Found, c.Aside, c.Alarm
	s.Unproved, s.grumbled, s.Now, s.covered, s.Latest = c.Unproved, c.Grumbled, c.Now, c.Covered, c.Latest
}

// resume brings back the devices of earlier runs, and ends the run if the store fails.
func (f *Fleet) resume(ctx context.Context) {
	past, failed := f.options.Keeper.Past()
	go func() {
		select {
		case err := <-failed:
			f.fail(err)
		case <-ctx.Done():
		}
	}()
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.started, f.unrouted = time.Now().Add(-time.Since(past.Started)), past.Unrouted
	taken := map[*Device]bool{}
	for i := range past.Devices {
		memory, topics := &past.Devices[i], map[string]bool{}
		var d *Device
		for _, k := range slices.Concat(memory.Head, memory.Tail) {
			if m := k.message(); !topics[k.Rest] || d != nil && !f.claimed[d] {
				d, topics[k.Rest] = cmp.Or(d, f.route(&m)), true
			}
		}
		if memory.Head == nil {
			continue
		} else if d == nil || taken[d] {
			f.unrouted.Seen++
			f.workers.Go(func() {
				f.announce(polled.Event{Kind: polled.Unproved, Message: "a stored device has no monitor of its own any more, so its past is not counted"})
			})
			continue
		}
		taken[d] = true
		d.recall(memory)
	}
}

// recall has the session restore a past before it takes any message.
func (d *Device) recall(past *Memory) {
	d.mutex.Lock()
	c := &past.Counts
	d.past, d.seen = past, c.Ledger.Seen
	d.status.Ledger, d.status.Unproved, d.status.Verdict = c.Ledger, true, max(c.Found, c.Aside, monitor.PossiblyUnsafe) // until it is restored
	d.mutex.Unlock()
	d.nudge()
}
