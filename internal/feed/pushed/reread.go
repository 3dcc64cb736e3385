package pushed

import (
	"context"
	"encoding/binary"
	"hash"
	"hash/fnv"
	"math"
	"slices"
	"time"

	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

// This file lets a followed file go on after a restart. The file is its own journal: only how far it was read is
// stored, and that much is checked again in silence.

// markEvery is how often the place in a file is stored while nothing is to be told. After a kill, the rows since then are printed again.
const markEvery = 100 * time.Millisecond

// Place is how far a file has been read.
type Place struct {
	// Digest sums up the first Samples of it.
	Samples int
	Digest  uint64
	// Heard is when the last came, and Clock the source's time then.
	Heard time.Time
	Clock float64
}

// rereading is a file's feed whose progress is stored.
type rereading struct {
	Feed
	session *Session
	keeper  Keeper
	failed  <-chan error
	emit    func(polled.Event) error
	// past is what earlier runs stored, until this one has caught up with it.
	past *Counts
	// events wait to be stored. Those of the past wait to be told too, in case the file turns out to be another.
	events  []polled.Event
	samples int
	digest  hash.Hash64
	// stored says that the keeper knows of the file. It was last told at marked, of markedSamples.
	stored, closed bool
	marked         time.Time
	markedSamples  int
}

// Keeping returns a file's feed for a run that goes on where a keeper's last one stopped. Without a keeper it is the same feed.
func (s *Session) Keeping(keeper Keeper, file Feed) Feed {
	if keeper == nil {
		return file
	}
	past, failed := keeper.Past()
	r := &rereading{Feed: file, session: s, keeper: keeper, failed: failed, emit: s.emit, digest: fnv.New64a()}
	if s.emit, s.options.Tell = r.take, nil; len(past.Devices) > 0 {
		r.past, r.stored = &past.Devices[0].Counts, true
		s.aside = max(r.past.Found, r.past.Aside, monitor.PossiblyUnsafe) // until it has caught up
	}
	return r
}

func (r *rereading) take(e polled.Event) error {
	if e.Alerts() {
		r.events = append(r.events, e)
	}
	if r.past != nil {
		return nil
	} else if r.closed { // how it stands at the end is told, but is no part of its past
		r.keeper.Keep(Progress{Events: r.events})
		r.events = nil
	}
	return r.emit(e)
}

// Next implements [Feed].
func (r *rereading) Next(ctx context.Context, deadline time.Time) (item Item, err error) {
	switch {
	case r.past == nil:
		if r.mark(); r.samples > r.markedSamples && (deadline.IsZero() || time.Until(deadline) > markEvery) {
			deadline = time.Now().Add(markEvery)
		}
		item, err = r.Feed.Next(ctx, deadline)
	case r.samples < r.past.Place.Samples:
		if item, err = r.Feed.Next(ctx, deadline); item.UpToDate {
			return r.giveUp()
		}
		item.At = time.Time{} // an old row does not renew a proof
	case r.digest.Sum64() == r.past.Place.Digest:
		r.catchUp(ctx)
	default:
		return r.giveUp()
	}
	for i := range item.Samples {
		r.count(&item.Samples[i])
	}
	select {
	case err = <-r.failed:
	default:
	}
	return item, err
}

// count adds a sample to the digest, in few enough digits that another release's rounding gives the same.
func (r *rereading) count(s *logs.Sample) {
	var bits []byte
	for _, side := range slices.Concat(zonotope.Box{s.When()}, s.State.Box, s.Inputs) {
		bits = binary.LittleEndian.AppendUint32(bits, math.Float32bits(float32(side.Lo)))
		bits = binary.LittleEndian.AppendUint32(bits, math.Float32bits(float32(side.Hi)))
	}
	r.digest.Write(append(bits, s.Mode...))
	r.samples++
}

// catchUp takes up what the rows alone do not say.
func (r *rereading) catchUp(ctx context.Context) {
	s, past := r.session, r.past
	s.aside, s.Unproved, s.Latest, s.heard = past.Aside, past.Unproved, past.Latest, past.Place.Heard
	s.clock.arrival, s.clock.seconds, s.provedFrom = past.Place.Heard, past.Place.Clock, math.Inf(-1)
	s.prove(ctx)
	r.past, r.events = nil, nil
}

// giveUp tells what was found in silence, since those rows were not the old ones after all.
func (r *rereading) giveUp() (Item, error) {
	r.past = nil
	r.session.clock.arrived(r.session.Now, time.Now())
	for _, e := range r.events {
		if err := r.emit(e); err != nil {
			return Item{}, err
		}
	}
	return loss(1, "the file does not begin with the rows that earlier runs read, so what came in between may be lost"), nil
}

// mark stores the place, with the events that led up to it.
func (r *rereading) mark() {
	due := r.samples > r.markedSamples && (r.closed || time.Since(r.marked) >= markEvery)
	if r.events == nil && !due {
		return
	}
	s, next := r.session, Progress{Memory: Memory{Key: "file"}, Events: r.events}
	next.Counts = Counts{Found: s.found, Aside: s.aside.Given(s.Ledger), Unproved: s.Unproved, Latest: s.Latest}
	if next.Counts.Place = (Place{r.samples, r.digest.Sum64(), s.clock.arrival, s.clock.seconds}); !r.stored {
		next.Head = []Kept{{Arrival: time.Now()}}
	}
	r.keeper.Keep(next)
	r.events, r.stored, r.marked, r.markedSamples = nil, true, time.Now(), r.samples
}

// Close implements [Feed].
func (r *rereading) Close() int {
	if r.closed = true; r.past == nil {
		r.mark()
	}
	return r.Feed.Close()
}
