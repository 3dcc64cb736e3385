// Package tail reads a file as it is written, in whole lines, through rotation and truncation.
package tail

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/gapwatch/gapwatch/internal/base/textfile"
)

// poll is how often a file that has no more is looked at again.
const poll = 20 * time.Millisecond

const chunkSize = 256 << 10

// ErrStopped ends the chunks of a source that was stopped, after all that it had by then.
var ErrStopped = errors.New("stopped")

// Chunk is some whole lines, or else a note or the end.
type Chunk struct {
	Lines []byte
	Note  string
	// Lost counts the lines that the note is about, if they cannot be given.
	Lost int
	// UpToDate says, once, that all that a file had at the start has been sent.
	UpToDate bool
	// Err is io.EOF at the end of a stream. A regular file has no end.
	Err error
}

// Output is where chunks go, until Gone is closed.
type Output struct {
	Chunks chan<- Chunk
	Gone   <-chan struct{}
}

// splitter holds back a line until it is whole.
type splitter struct {
	Output
	partial []byte
}

func (s *splitter) send(c Chunk) bool {
	select {
	case s.Chunks <- c:
		return true
	case <-s.Gone:
		return false
	}
}

func (s *splitter) add(data []byte) bool {
	s.partial = append(s.partial, data...)
	end := bytes.LastIndexAny(data, "\r\n") + 1
	if end == 0 && len(s.partial) <= textfile.MaxLine { // past that, the reader refuses it
		return true
	} else if end == 0 {
		end = len(data)
	}
	for end < len(data) && data[end] == 0 { // the rest of a line end in UTF-16 or UTF-32
		end++
	}
	end += len(s.partial) - len(data)
	whole := s.partial[:end:end]
	s.partial = bytes.Clone(s.partial[end:])
	return s.send(Chunk{Lines: whole})
}

// dropPartial reports a line that will not be finished. Read as it is, 12 might pass for 1.
func (s *splitter) dropPartial() {
	if text := bytes.Trim(s.partial, " \t\x00\x1a"); len(text) > 0 {
		s.send(Chunk{Lost: 1, Note: "the line " + textfile.Quote(string(text)) + " has no end, so it may be half-written, and was not checked"})
	}
	s.partial = nil
}

func (s *splitter) stop() {
	s.dropPartial()
	s.send(Chunk{Err: ErrStopped})
}

// Stream sends the lines of a pipe. At its end the last needs no line end. When the context ends, it goes on until the pipe is empty.
func Stream(ctx context.Context, r io.Reader, to Output) {
	s, reads := &splitter{Output: to}, make(chan Chunk)
	go func() { // a read cannot be interrupted
		for inner, buffer, err := (splitter{Output: Output{reads, to.Gone}}), make([]byte, chunkSize), error(nil); err == nil; {
			var n int
			if n, err = r.Read(buffer); !inner.send(Chunk{Lines: bytes.Clone(buffer[:n]), Err: err}) {
				return
			}
		}
	}()
	for {
		read, came := next(ctx, reads)
		switch {
		case !came:
			s.stop()
			return
		case !s.add(read.Lines):
			return
		case read.Err != nil:
			_ = s.send(Chunk{Lines: s.partial}) && s.send(Chunk{Err: read.Err})
			return
		}
	}
}

// next waits for a read, but once the context has ended only for one that is under way.
func next(ctx context.Context, reads <-chan Chunk) (read Chunk, came bool) {
	select {
	case read = <-reads:
		return read, true
	case <-ctx.Done():
	}
	select {
	case read = <-reads:
		return read, true
	case <-time.After(poll):
		return read, false
	}
}

// CountLines returns how many lines end in some text.
func CountLines(text []byte) int {
	return max(bytes.Count(text, []byte("\n")), bytes.Count(text, []byte("\r")))
}
