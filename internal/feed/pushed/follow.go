package pushed

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"time"

	"github.com/gapwatch/gapwatch/internal/base/textfile"
	"github.com/gapwatch/gapwatch/internal/feed/tail"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
)

const (
	// lull is the pause after which what has come is taken for all that there is so far.
	lull = 100 * time.Millisecond
	// mostHead bounds what is gathered before the first row is read.
	mostHead = 16 << 20
	// readAhead is how many rows may wait to be checked.
	readAhead = 256
)

// following turns a log's lines into items.
type following struct {
	chunks  chan tail.Chunk
	items   chan Item
	pending []byte
	// draining ends a while after the run does, and gone is closed when no more chunks are taken.
	draining context.Context
	gone     context.CancelFunc
	// lines counts those that have come, lost those that could not, and given has the entries that went out with items.
	lines, lost int
	given       logs.Ledger
	// end is why the chunks ended, and err why the items did.
	end, err error
	seen     atomic.Int64
	// upToDate is set from when the file says so until its rows have been sent.
	upToDate bool
}

// Follow returns the rows of a growing file, or of stdin if the path is "-", until the context ends.
func Follow(ctx context.Context, path string, stdin io.Reader, model *models.Model, options logs.Options) (Feed, error) {
	name, source := "stdin", func(to tail.Output) { tail.Stream(ctx, stdin, to) }
	if path != "-" {
		file, err := textfile.Open(path)
		if err != nil {
			return nil, err
		}
		name, source = path, func(to tail.Output) { tail.File(ctx, file, to) }
		if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
			source = func(to tail.Output) {
				defer file.Close()
				tail.Stream(ctx, file, to)
			}
		}
	}
	f := &following{chunks: make(chan tail.Chunk), items: make(chan Item, readAhead)}
	f.draining, f.gone = outlasting(ctx, Finishing/2)
	taking, done := context.WithCancel(context.WithoutCancel(ctx))
	go source(tail.Output{Chunks: f.chunks, Gone: taking.Done()})
	go func() {
		defer done()
		f.err = f.run(name, model, options)
		close(f.items)
	}()
	return f, nil
}

// Next implements [Feed].
func (f *following) Next(ctx context.Context, deadline time.Time) (Item, error) {
	if item, came := receive(context.WithoutCancel(ctx), f.items, deadline); !came || item.Samples != nil || item.Remark != nil || item.Records.Seen > 0 || item.UpToDate {
		return item, nil
	}
	return Item{}, f.err
}

// Close implements [Feed].
func (f *following) Close() int {
	f.gone()
	for range f.items { //nolint:revive // until the count is final
	}
	return int(f.seen.Load())
}

func (f *following) send(item Item) {
	select {
	case f.items <- item:
	case <-f.draining.Done():
	}
}

// more returns the next lines that come before a deadline.
func (f *following) more(deadline time.Time) (lines []byte, came bool, err error) {
	if f.end != nil {
		return nil, true, f.end
	}
	if f.upToDate && deadline.IsZero() { // the reader has used all that it has
		f.upToDate = false
		f.send(Item{UpToDate: true})
	}
	chunk, came := receive(f.draining, f.chunks, deadline)
	f.upToDate = f.upToDate || chunk.UpToDate
	if f.count(chunk); chunk.Lost > 0 {
		f.send(loss(chunk.Lost, chunk.Note))
	} else if chunk.Note != "" {
		f.send(note(chunk.Note))
	}
	if !came && f.draining.Err() != nil {
		return nil, false, f.draining.Err()
	}
	return chunk.Lines, came, f.end
}

func (f *following) count(chunk tail.Chunk) {
	f.lines, f.lost, f.end = f.lines+tail.CountLines(chunk.Lines), f.lost+chunk.Lost, chunk.Err
}

// unread counts the lines after one, as far as that can be done before the process is ended.
func (f *following) unread(after int) int {
	for deadline := time.Now().Add(Finishing / 8); f.end == nil; {
		chunk, came := receive(context.Background(), f.chunks, deadline)
		if f.count(chunk); !came || time.Now().After(deadline) {
			break
		}
	}
	return max(1, f.lines-after)
}

// Read gives the log's reader what comes after the head.
func (f *following) Read(buffer []byte) (n int, err error) {
	for len(f.pending) == 0 {
		if f.pending, _, err = f.more(time.Time{}); errors.Is(err, io.EOF) || errors.Is(err, tail.ErrStopped) {
			return 0, io.EOF
		} else if err != nil {
			return 0, err
		}
	}
	n = copy(buffer, f.pending)
	f.pending = f.pending[n:]
	return n, nil
}

type logReader interface {
	logs.Source
	Summary() logs.Summary
	Notes() []string
	logs.Accountable
}

// open waits until the log shows how it is to be read. A stream that has ended by then is a whole log, in any order.
func (f *following) open(name string, model *models.Model, options logs.Options) (logReader, error) {
	var head []byte
	for {
		var deadline time.Time
		for more := true; more; {
			lines, came, err := f.more(deadline)
			if head = append(head, lines...); errors.Is(err, io.EOF) {
				return logs.NewReader(name, bytes.NewReader(head), model, options)
			} else if err != nil && !errors.Is(err, tail.ErrStopped) {
				return nil, err
			}
			if deadline.IsZero() || len(lines) > bytes.MinRead { // a trickle does not put the start off
				deadline = time.Now().Add(lull)
			}
			more = came && len(head) < mostHead && err == nil
		}
		if reader, err := logs.Follow(name, head, f, model, options); !errors.Is(err, logs.ErrNoRowsYet) || f.end != nil {
			return reader, err
		} else if len(head) >= 2*mostHead {
			return nil, textfile.Errorf(name, 0, "found no row in the first %d MiB", len(head)>>20)
		}
	}
}

// run sends the items, and returns why they end: io.EOF at the log's own end, and context.Canceled if it was stopped.
func (f *following) run(name string, model *models.Model, options logs.Options) error {
	reader, err := f.open(name, model, options)
	if errors.Is(err, logs.ErrNoRowsYet) || errors.Is(err, context.Canceled) {
		f.seen.Store(int64(f.lost + f.lines))
		return context.Canceled
	} else if err != nil {
		return err
	}
	line, err := f.read(reader)
	stopped, unread := errors.Is(f.end, tail.ErrStopped), 0
	switch {
	case errors.Is(err, context.Canceled) || stopped && errors.Is(err, io.ErrUnexpectedEOF):
		unread, stopped = f.unread(line), true
	case !errors.Is(err, io.EOF): // a run that is ending may not get as far as the error
		f.seen.Store(int64(reader.Ledger().Seen + f.lost + 1))
		return err
	}
	f.seen.Store(int64(reader.Ledger().Seen + f.lost + unread))
	if entries := f.entries(reader); entries.Seen > 0 && unread == 0 {
		f.send(Item{Records: entries})
	}
	for _, text := range reader.Notes() {
		f.send(note(text))
	}
	if stopped {
		return context.Canceled
	}
	return io.EOF
}

// read sends samples for as long as there are any, and returns the line of the last.
func (f *following) read(reader logReader) (line int, err error) {
	for f.draining.Err() == nil {
		item := Item{Samples: make([]logs.Sample, 1)}
		if err = reader.Read(&item.Samples[0]); err != nil {
			return line, err
		}
		if item.At, item.Records = time.Now(), f.entries(reader); line == 0 {
			item.Read = new(reader.Summary())
		}
		line = max(line, item.Samples[0].Line)
		f.send(item)
	}
	return line, f.draining.Err()
}

// entries returns those that the reader has made since the last call. A row that it has only looked ahead to has none yet.
func (f *following) entries(reader logReader) logs.Ledger {
	now, before := reader.Ledger(), f.given
	now.Seen -= now.Lost()
	f.given = now
	return logs.Ledger{Seen: now.Seen - before.Seen, Used: now.Used - before.Used, Duplicate: now.Duplicate - before.Duplicate, Filtered: now.Filtered - before.Filtered, Empty: now.Empty - before.Empty}
}

// outlasting returns a context that ends some time after another.
func outlasting(ctx context.Context, extra time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unhook := context.AfterFunc(ctx, func() {
		timer := time.AfterFunc(extra, cancel)
		context.AfterFunc(longer, func() { timer.Stop() })
	})
	return longer, func() {
		unhook()
		cancel()
	}
}
