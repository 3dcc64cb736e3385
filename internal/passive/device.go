package passive

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/logs"
)

const (
	// deviceBacklog and fleetBacklog bound the bytes of messages that wait, so that one device's flood costs only itself.
	deviceBacklog, fleetBacklog = 4 << 20, 128 << 20
	// messageOverhead is what a waiting message takes beside its payload.
	messageOverhead = 128
)

// Message is something that a device has published.
type Message struct {
	logs.Message
	Device string
	// Repeated says that the broker kept it, or sends it again: its arrival says nothing of its time.
	Repeated bool
}

func (m *Message) size() int { return len(m.Payload) + messageOverhead }

// Device is one monitor with its queue. It is the feed of its own session.
type Device struct {
	Name    string
	fleet   *Fleet
	session *Session
	decoder *logs.Messages
	wake    chan struct{}
	// batch and decoded are taken from the queue, and belong to the session's goroutine.
	batch   []Message
	decoded []Item
	read    *logs.Summary

	mutex        sync.Mutex
	queue        []Message
	bytes, shed  int
	status       Status
	taps, joined []*tap
}

// enqueue never blocks: a message that has no room is counted as shed.
func (d *Device) enqueue(m Message) {
	d.mutex.Lock()
	if d.bytes+m.size() > deviceBacklog || d.fleet.backlog.Load() > fleetBacklog {
		d.shed++
	} else {
		d.queue, d.bytes = append(d.queue, m), d.bytes+m.size()
		d.fleet.backlog.Add(int64(m.size()))
	}
	d.mutex.Unlock()
	d.nudge()
}

func (d *Device) nudge() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// refill takes the queue, and returns how many messages were shed.
func (d *Device) refill() (shed int) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.fleet.backlog.Add(-int64(d.bytes))
	d.batch, shed, d.queue, d.bytes, d.shed = d.queue, d.shed, nil, 0, 0
	for _, t := range d.joined {
		t.start(d)
	}
	d.taps, d.joined = append(slices.DeleteFunc(d.taps, (*tap).ended), d.joined...), nil
	return shed
}

// Next implements [Feed]. When the context ends, it still gives what had come by then.
func (d *Device) Next(ctx context.Context, deadline time.Time) (Item, error) {
	for len(d.decoded) == 0 {
		if len(d.batch) > 0 {
			d.decode(d.batch[0])
			d.batch = d.batch[1:]
			continue
		}
		ended := ctx.Err()
		if shed := d.refill(); shed > 0 {
			text := fmt.Sprintf("over capacity: %d messages came faster than they could be checked, and were dropped", shed)
			return Item{Remark: &online.Remark{Kind: online.Unproved, Text: text}, Unchecked: true}, nil
		} else if len(d.batch) > 0 {
			continue
		} else if ended != nil {
			return Item{}, ended
		}
		if _, came := receive(ctx, d.wake, deadline); !came && ctx.Err() == nil {
			return Item{}, nil
		}
	}
	item := d.decoded[0]
	d.decoded = d.decoded[1:]
	for _, t := range d.taps {
		t.send(item)
	}
	return item, nil
}

func (d *Device) decode(m Message) {
	if m.Repeated && (d.read == nil || !d.decoder.Timed()) {
		d.decoded = append(d.decoded, note("a retained or repeated message is ignored, since its age is not known"))
		return
	}
	at := m.Arrival
	if speed := d.fleet.options.Speed; speed != 0 && speed != 1 {
		m.Arrival = d.fleet.started.Add(time.Duration(float64(at.Sub(d.fleet.started)) * speed))
	} else { // by the monotonic clock, which nobody sets
		m.Arrival = d.fleet.started.Add(at.Sub(d.fleet.started))
	}
	if m.Repeated {
		at = time.Time{}
	}
	samples, err := d.decoder.Decode(m.Message)
	for i := range samples {
		item := Item{Sample: &samples[i], At: at}
		if d.read == nil {
			d.read = new(d.decoder.Summary())
			item.Read = d.read
		}
		d.decoded = append(d.decoded, item)
	}
	if err != nil {
		d.decoded = append(d.decoded, Item{Remark: &online.Remark{Kind: online.SensorError, Text: "bad message: " + err.Error()}})
	}
}

// Status returns how the device stands. Any goroutine may call it.
func (d *Device) Status() Status {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.status
}

func (d *Device) setStatus(s Status) {
	d.mutex.Lock()
	d.status = s
	d.mutex.Unlock()
	if watch := d.fleet.options.Watch; watch != nil {
		watch(s)
	}
}

// Forgets reports whether a tap would miss the device's first samples.
func (d *Device) Forgets() bool { return d.Status().Samples >= recentSamples }

// tap copies a device's items for a screen.
type tap struct {
	ctx   context.Context
	items channelFeed
}

// Tap returns a feed of the device's recent samples and all that follows, until the context ends.
func (d *Device) Tap(ctx context.Context) Feed {
	const room = 16 * recentSamples
	t := &tap{ctx, make(channelFeed, room)}
	d.mutex.Lock()
	d.joined = append(d.joined, t)
	d.mutex.Unlock()
	d.nudge()
	return t.items
}

func (t *tap) ended() bool { return t.ctx.Err() != nil }

func (t *tap) start(d *Device) {
	for _, sample := range d.session.recent.samples {
		t.send(Item{Sample: &sample, Read: d.read, At: d.session.clock.when(sample.When().Lo * d.fleet.model.Step)})
	}
}

func (t *tap) send(item Item) {
	select {
	case t.items <- delivery{Item: item}:
	default: // a screen that falls behind sees a longer gap
	}
}
