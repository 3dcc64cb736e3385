package passive

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/gapwatch/gapwatch/internal/tail"
	"github.com/gapwatch/gapwatch/internal/textfile"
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
	ctx     context.Context
	chunks  chan tail.Chunk
	items   channelFeed
	pending []byte
}

// Follow returns the rows of a growing file, or of stdin if the path is "-", until the context ends.
func Follow(ctx context.Context, path string, stdin io.Reader, model *models.Model, options logs.Options) (Feed, error) {
	f := &following{ctx: ctx, chunks: make(chan tail.Chunk), items: make(channelFeed, readAhead)}
	if path == "-" {
		go tail.Stream(ctx, stdin, f.chunks)
		go f.run("stdin", model, options)
		return f.items, nil
	}
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		go tail.File(ctx, file, f.chunks)
	} else {
		context.AfterFunc(ctx, func() { _ = file.Close() }) // it was only read
		go tail.Stream(ctx, file, f.chunks)
	}
	go f.run(path, model, options)
	return f.items, nil
}

func (f *following) send(d delivery) {
	select {
	case f.items <- d:
	case <-f.ctx.Done():
	}
}

// lines returns the next that come before a deadline.
func (f *following) lines(deadline time.Time) (lines []byte, came bool, err error) {
	chunk, came := receive(f.ctx, f.chunks, deadline)
	if chunk.Note != "" {
		f.send(delivery{Item: note(chunk.Note)})
	}
	return chunk.Lines, came, errors.Join(chunk.Err, f.ctx.Err())
}

// Read gives the log's reader what comes after the head.
func (f *following) Read(buffer []byte) (n int, err error) {
	for len(f.pending) == 0 {
		if f.pending, _, err = f.lines(time.Time{}); errors.Is(err, io.EOF) {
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
}

// open waits until the log shows how it is to be read. A stream that has ended by then is a whole log, in any order.
func (f *following) open(name string, model *models.Model, options logs.Options) (logReader, error) {
	var head []byte
	for {
		var deadline time.Time
		for more := true; more; {
			lines, came, err := f.lines(deadline)
			if head = append(head, lines...); errors.Is(err, io.EOF) {
				return logs.NewReader(name, bytes.NewReader(head), model, options)
			} else if err != nil {
				return nil, err
			}
			if deadline.IsZero() || len(lines) > bytes.MinRead { // a trickle does not put the start off
				deadline = time.Now().Add(lull)
			}
			more = came && len(head) < mostHead
		}
		if reader, err := logs.Follow(name, head, f, model, options); !errors.Is(err, logs.ErrNoRowsYet) {
			return reader, err
		} else if len(head) >= 2*mostHead {
			return nil, textfile.Errorf(name, 0, "found no row in the first %d MiB", len(head)>>20)
		}
	}
}

func (f *following) run(name string, model *models.Model, options logs.Options) {
	reader, err := f.open(name, model, options)
	for first := true; err == nil && f.ctx.Err() == nil; first = false {
		item := Item{Sample: new(logs.Sample)}
		if err = reader.Read(item.Sample); err == nil {
			if item.At = time.Now(); first {
				item.Read = new(reader.Summary())
			}
			f.send(delivery{Item: item})
		} else if errors.Is(err, io.EOF) {
			for _, text := range reader.Notes() {
				f.send(delivery{Item: note(text)})
			}
		}
	}
	f.send(delivery{err: err})
}
