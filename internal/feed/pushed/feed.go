// Package pushed monitors sources that cannot be asked: a growing file, a device that publishes, or a fleet of them.
package pushed

import (
	"context"
	"time"

	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/logs"
)

// Item is the next thing that a feed has: samples, a remark, or if neither, only the news that time has passed.
type Item struct {
	Samples []logs.Sample
	// At is when they arrived.
	At time.Time
	// Read, with the first sample, says how it was read.
	Read *logs.Summary
	// Unplaced holds samples that cannot be set on the source's clock. Each is judged by itself.
	Unplaced []logs.Sample
	Remark   *polled.Remark
	// Records is what goes into the ledger once the samples are judged. Those that it has no entry for are lost, and the remark says why.
	Records logs.Ledger
	// UpToDate says that all the rows that a file had at the start have been given.
	UpToDate bool
}

// Feed is a source that sends when it likes.
type Feed interface {
	// Next waits for an item, but not past a deadline unless that is zero. At the end it returns io.EOF.
	// When the context ends, it still gives what had come by then.
	Next(ctx context.Context, deadline time.Time) (Item, error)
	// Close returns how many records have come, whether or not they were given. It takes no more.
	Close() (seen int)
}

// receive waits for a channel as [Feed.Next] does. It reports false if nothing came.
func receive[T any](ctx context.Context, from <-chan T, deadline time.Time) (value T, came bool) {
	select {
	case value = <-from:
		return value, true
	default:
	}
	var late <-chan time.Time
	if !deadline.IsZero() {
		timer := time.NewTimer(time.Until(deadline))
		defer timer.Stop()
		late = timer.C
	}
	select {
	case value = <-from:
		return value, true
	case <-late:
	case <-ctx.Done():
	}
	return value, false
}

func note(text string) Item { return Item{Remark: &polled.Remark{Kind: polled.Note, Text: text}} }

// loss is the item for records that cannot be judged.
func loss(count int, why string) Item {
	return Item{Remark: &polled.Remark{Kind: polled.Unproved, Text: why}, Records: logs.Ledger{Seen: count}}
}
