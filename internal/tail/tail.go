// Package tail reads a file as it is written, in whole lines, through rotation and truncation.
package tail

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

const (
	// poll is how often a file that has no more is looked at again.
	poll      = 20 * time.Millisecond
	chunkSize = 256 << 10
	// markSize is how many of the last bytes read must still be in their place for a file to be the same.
	markSize = 256
)

// Chunk is some whole lines, or else a note or the end.
type Chunk struct {
	Lines []byte
	Note  string
	// Err is io.EOF at the end of a stream. A regular file has no end.
	Err error
}

// splitter holds back a line until it is whole.
type splitter struct {
	ctx     context.Context
	chunks  chan<- Chunk
	partial []byte
}

func (s *splitter) send(c Chunk) bool {
	select {
	case s.chunks <- c:
		return true
	case <-s.ctx.Done():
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

// Stream sends the lines of a pipe. Its last line needs no line end.
func Stream(ctx context.Context, r io.Reader, chunks chan<- Chunk) {
	s, buffer := &splitter{ctx: ctx, chunks: chunks}, make([]byte, chunkSize)
	for {
		n, err := r.Read(buffer)
		if !s.add(buffer[:n]) {
			return
		} else if err != nil {
			_ = s.send(Chunk{Lines: s.partial}) && s.send(Chunk{Err: err})
			return
		}
	}
}

// follower is the place that has been reached in a file.
type follower struct {
	splitter
	path   string
	file   *os.File
	offset int64
	mark   []byte
	buffer []byte
}

// File sends the lines of a file until the context ends, and then closes it.
func File(ctx context.Context, file *os.File, chunks chan<- Chunk) {
	f := &follower{splitter: splitter{ctx: ctx, chunks: chunks}, path: file.Name(), file: file, buffer: make([]byte, markSize+chunkSize)}
	defer func() { _ = f.file.Close() }() // it was only read
	for ctx.Err() == nil {
		// Look for a successor first, so that all that the old file got before it is read.
		successor := f.successor()
		if err := f.drain(); err != nil {
			f.send(Chunk{Err: textfile.Errorf(f.path, 0, "%w", err)})
			return
		}
		if successor != nil {
			_ = f.file.Close() // it was only read
			f.file = successor
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(poll):
		}
	}
}

// successor returns the file that has taken the path, once it has content: until then the writer may still hold the old one.
func (f *follower) successor() *os.File {
	present, err := os.Stat(f.path)
	old, oldErr := f.file.Stat()
	if err != nil || oldErr != nil || os.SameFile(present, old) || present.Size() == 0 {
		return nil
	}
	file, _ := os.Open(f.path) // if it fails, it is tried again
	return file
}

// drain sends what the file has gained. One that no longer holds what was last read is read from its start.
func (f *follower) drain() error {
	for f.ctx.Err() == nil {
		n, err := f.file.ReadAt(f.buffer, f.offset-int64(len(f.mark)))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if !bytes.HasPrefix(f.buffer[:n], f.mark) {
			if info, err := f.file.Stat(); err == nil && info.Size() == 0 {
				return nil // it may be about to get the same rows back
			}
			f.restart()
			continue
		}
		gained := f.buffer[len(f.mark):n]
		if len(gained) == 0 {
			break
		}
		f.offset, f.mark = f.offset+int64(len(gained)), append(f.mark[:0], f.buffer[max(0, n-markSize):n]...)
		f.add(gained)
	}
	return nil
}

func (f *follower) restart() {
	note := f.path + " was rotated or truncated, and is read from its start"
	if len(bytes.TrimSpace(f.partial)) > 0 {
		note += "; its half-written line " + textfile.Quote(string(f.partial)) + " is left out"
	}
	f.offset, f.mark, f.partial = 0, f.mark[:0], nil
	f.send(Chunk{Note: note})
}
