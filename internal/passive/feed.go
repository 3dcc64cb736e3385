// Package passive monitors sources that cannot be asked: a growing file, a device that publishes, or a fleet of them.
package passive

import (
	"context"
	"time"

	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/logs"
)

// Item is the next thing that a feed has: a sample, a remark, or if neither, only the news that time has passed.
type Item struct {
	Sample *logs.Sample
	// At is when the sample arrived, or zero if that says nothing of the present time.
	At time.Time
	// Read, with the first sample, says how it was read.
	Read   *logs.Summary
	Remark *online.Remark
	// Unchecked says that the remark is about readings that were thrown away.
	Unchecked bool
}

// Feed is a source that sends when it likes.
type Feed interface {
	// Next waits for an item, but not past a deadline unless that is zero. At the end it returns io.EOF.
	Next(ctx context.Context, deadline time.Time) (Item, error)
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

// delivery is what passes through a channelFeed.
type delivery struct {
	Item
	err error
}

type channelFeed chan delivery

func (f channelFeed) Next(ctx context.Context, deadline time.Time) (Item, error) {
	if ctx.Err() != nil {
		return Item{}, ctx.Err()
	}
	d, _ := receive(ctx, f, deadline)
	return d.Item, d.err
}

func note(text string) Item { return Item{Remark: &online.Remark{Kind: online.Note, Text: text}} }
