// Package store keeps a run on disk, so that it can go on after a kill. A message is acknowledged,
// and an alert is posted, only once all that came of it is stored.
package store

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/gapwatch/gapwatch/internal/feed/alert"
	"github.com/gapwatch/gapwatch/internal/feed/pushed"
	"github.com/gapwatch/gapwatch/logs"
)

const (
	// leastJournal is the bytes of changes before which the state is not written whole again. After that it is when they outweigh it.
	leastJournal = 1 << 20
	// countedKeys is how many messages are known again: half of MQTT's packet numbers, so that one is forgotten before it is used anew.
	countedKeys = 1 << 15
	// gather is how long changes are gathered for one write, once they come faster than a broker that waits for each twenty would send them.
	gather, busy = 20 * time.Millisecond, 40
)

var errDamaged = errors.New("it is damaged")

// Store is a [pushed.Keeper].
type Store struct {
	dir    string
	db     *bolt.DB
	outbox *alert.Outbox
	wake   chan struct{}
	failed chan error
	closed chan error

	// These are as on disk, and belong to the writer once it runs.
	header         header
	unrouted       logs.Ledger
	devices        map[string]*pushed.Memory
	alerts         map[string]alert.Alert
	order          []string // of the alerts, some of which may be gone
	whole, changes int

	mutex   sync.Mutex
	past    pushed.Past
	joined  bool
	next    batch
	closing bool
	// unacknowledged is in the order of arrival. Each is in stored once it is on disk, and until then in ripe if it is in the next batch.
	unacknowledged, ripe []*pushed.Receipt
	stored               map[*pushed.Receipt]bool
	counted              []uint64
	known                map[uint64]int
}

// Open locks a folder's store, or makes one. judging must be what it was made with. Without an outbox, new alerts are not kept.
func Open(dir, judging string, outbox *alert.Outbox) (*Store, error) {
	s := &Store{
		dir: dir, outbox: outbox, wake: make(chan struct{}, 1), failed: make(chan error, 1), closed: make(chan error, 1),
		devices: map[string]*pushed.Memory{}, alerts: map[string]alert.Alert{}, stored: map[*pushed.Receipt]bool{}, known: map[uint64]int{},
	}
	const clientLetters = 14 // brokers need only take 23 in all
	var err error
	if s.db, err = openFile(dir, &batch{Header: &header{version, judging, "gapwatch-" + rand.Text()[:clientLetters], time.Now()}}); err != nil {
		return nil, s.explain(err)
	}
	err = read(s.db, func(b *batch, size int) error {
		if h := b.Header; h != nil && h.Version > version {
			return fmt.Errorf("it has format %d, from a later gapwatch; this one reads up to %d", h.Version, version)
		} else if h != nil && h.Judging != judging {
			return errors.New("it was made with another model, other rules or another source, so its verdicts do not hold now. Go back to those, or name a new folder")
		}
		s.apply(b, size)
		s.count(b.Counted)
		s.joined = s.joined || b.Joined
		return nil
	})
	if err != nil {
		return nil, errors.Join(s.explain(err), s.db.Close())
	}
	s.takeUp()
	go s.run()
	return s, nil
}

func (s *Store) explain(err error) error {
	if errors.Is(err, errDamaged) {
		return fmt.Errorf("--state %s: %w. Put a copy back, or name a new folder to begin again", s.dir, err)
	}
	return fmt.Errorf("--state %s: %w", s.dir, err)
}

// takeUp readies what earlier runs left.
func (s *Store) takeUp() {
	s.past = pushed.Past{Started: s.header.Started, Unrouted: s.unrouted}
	for _, memory := range s.devices {
		if memory.Head != nil {
			s.past.Devices = append(s.past.Devices, *memory)
		}
	}
	slices.SortFunc(s.past.Devices, func(a, b pushed.Memory) int { return a.Head[0].Arrival.Compare(b.Head[0].Arrival) })
	if s.outbox == nil {
		return
	}
	s.outbox.Done = func(id string) { s.change(func() { s.next.Posted = append(s.next.Posted, id) }) }
	for _, a := range s.waiting() {
		s.outbox.Add(a)
	}
}

// apply makes a batch part of the state.
func (s *Store) apply(b *batch, size int) {
	if s.changes += size; b.Header != nil {
		s.header, s.whole, s.changes = *b.Header, size, 0
	}
	if b.Unrouted.Seen > 0 {
		s.unrouted = b.Unrouted
	}
	for _, c := range b.Devices {
		m := cmp.Or(s.devices[c.Key], &pushed.Memory{Key: c.Key})
		m.Head, m.Tail, m.Cut, m.Counts = append(m.Head, c.Head...), append(m.Tail, c.Tail...), m.Cut || c.Cut || c.Dropped > 0, c.Counts
		m.Tail, s.devices[c.Key] = m.Tail[min(c.Dropped, len(m.Tail)):], m
	}
	for _, a := range b.Alerts {
		s.alerts[a.ID], s.order = a, append(s.order, a.ID)
	}
	for _, id := range b.Posted {
		delete(s.alerts, id)
	}
}

func (s *Store) waiting() (alerts []alert.Alert) {
	s.order = slices.DeleteFunc(s.order, func(id string) bool { return s.alerts[id].ID == "" })
	for _, id := range s.order {
		alerts = append(alerts, s.alerts[id])
	}
	return alerts
}

func (s *Store) count(keys []uint64) {
	for _, key := range keys {
		s.known[key]++
	}
	for s.counted = append(s.counted, keys...); len(s.counted) > countedKeys; s.counted = s.counted[1:] {
		if s.known[s.counted[0]]--; s.known[s.counted[0]] == 0 {
			delete(s.known, s.counted[0])
		}
	}
}

// Client returns the name by which the broker knows this run, and whether it has subscribed before.
func (s *Store) Client() (name string, joined bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.header.Client, s.joined
}

// Joined notes that the broker has a session.
func (s *Store) Joined() { s.change(func() { s.joined, s.next.Joined = true, true }) }

// Past implements [pushed.Keeper].
func (s *Store) Past() (pushed.Past, <-chan error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	past := s.past
	s.past.Devices = nil
	return past, s.failed
}

// Expect implements [pushed.Keeper].
func (s *Store) Expect(r *pushed.Receipt) (fresh bool) {
	s.change(func() {
		// One that came before the link was lost may still be on its way to the disk.
		earlier := func(other *pushed.Receipt) bool { return other.Key == r.Key }
		if fresh = !r.Again || s.known[r.Key] == 0 && !slices.ContainsFunc(s.unacknowledged, earlier); !fresh {
			s.ripe = append(s.ripe, r)
		}
		s.unacknowledged = append(s.unacknowledged, r)
	})
	return fresh
}

// Keep implements [pushed.Keeper].
func (s *Store) Keep(p pushed.Progress) {
	var alerts []alert.Alert
	for _, e := range p.Events {
		if s.outbox != nil && e.Alerts() {
			alerts = append(alerts, alert.Of(e))
		}
	}
	s.change(func() {
		if s.next.Alerts = append(s.next.Alerts, alerts...); p.Key != "" {
			s.next.Devices = append(s.next.Devices, change{p.Memory, p.Dropped})
		}
		if p.Unrouted.Seen > 0 {
			s.next.Unrouted = p.Unrouted
		}
		if p.Receipt != nil {
			s.next.Counted, s.ripe = append(s.next.Counted, p.Receipt.Key), append(s.ripe, p.Receipt)
		}
	})
}

func (s *Store) change(edit func()) {
	s.mutex.Lock()
	edit()
	s.mutex.Unlock()
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// run writes whatever has gathered, until the store is closed or a write fails.
func (s *Store) run() {
	var err error
	for closing := false; !closing && err == nil; {
		<-s.wake
		s.mutex.Lock()
		b, ripe := s.next, s.ripe
		s.next, s.ripe, closing = batch{}, nil, s.closing
		s.mutex.Unlock()
		if err = s.commit(&b); err == nil {
			s.release(&b, ripe)
		}
		if len(ripe) >= busy {
			time.Sleep(gather)
		}
	}
	if err != nil {
		err = s.explain(fmt.Errorf("the run cannot be stored, so it stops here; the next run takes up what was not stored: %w", err))
		s.failed <- err
	}
	s.closed <- errors.Join(err, s.db.Close())
}

func (s *Store) commit(b *batch) error {
	if !b.Joined && b.Unrouted.Seen+len(b.Devices)+len(b.Alerts)+len(b.Posted)+len(b.Counted) == 0 {
		return nil
	}
	size, err := write(s.db, b)
	if err != nil {
		return err
	}
	s.apply(b, size)
	s.mutex.Lock()
	s.count(b.Counted)
	whole := batch{Header: &s.header, Joined: s.joined, Unrouted: s.unrouted, Counted: s.counted}
	s.mutex.Unlock()
	// An entry takes a page, however small it is.
	if s.changes += os.Getpagesize(); s.changes < max(leastJournal, s.whole) {
		return nil
	}
	whole.Alerts = s.waiting()
	for _, memory := range s.devices {
		whole.Devices = append(whole.Devices, change{Memory: *memory})
	}
	s.whole, err = write(s.db, &whole)
	s.changes = 0
	return err
}

// release posts a stored batch's alerts, and acknowledges its messages in the order in which they came.
func (s *Store) release(b *batch, ripe []*pushed.Receipt) {
	for _, a := range b.Alerts {
		s.outbox.Add(a)
	}
	for _, r := range ripe {
		s.stored[r] = true
	}
	s.mutex.Lock()
	count := 0
	for ; count < len(s.unacknowledged) && s.stored[s.unacknowledged[count]]; count++ {
		delete(s.stored, s.unacknowledged[count])
	}
	done := s.unacknowledged[:count]
	s.unacknowledged = s.unacknowledged[count:]
	s.mutex.Unlock()
	for _, r := range done {
		r.Ack()
	}
}

// Close writes what is left, and unlocks the store.
func (s *Store) Close() error {
	s.change(func() { s.closing = true })
	return <-s.closed
}
