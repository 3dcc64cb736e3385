package tail

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/gapwatch/gapwatch/internal/base/textfile"
)

const (
	// markSize is how many of the last bytes read must still be in their place for a file to be the same.
	markSize = 256
	// mostRetired is how many files that were rotated away are watched for a writer that still holds one.
	mostRetired = 4
)

// retired is a file that was rotated away, and how much of it was read.
type retired struct {
	*os.File
	offset int64
}

// follower is the place that has been reached in a file.
type follower struct {
	splitter
	path    string
	file    *os.File
	offset  int64
	mark    []byte
	buffer  []byte
	retired []retired
}

// File sends the lines of a file until the context ends and all that it had then is sent. It closes the file.
func File(ctx context.Context, file *os.File, to Output) {
	f := &follower{splitter: splitter{Output: to}, path: file.Name(), file: file, buffer: make([]byte, markSize+chunkSize)}
	defer f.close()
	for first := true; ; first = false {
		last := ctx.Err() != nil
		// Look for a successor first, so that all that the old file got before it is read.
		successor := f.successor()
		if err := f.drain(); err != nil {
			f.send(Chunk{Err: textfile.Errorf(f.path, 0, "%w", err)})
			return
		}
		if first {
			f.send(Chunk{UpToDate: true})
		}
		if f.watchRetired(); successor != nil {
			f.retire(successor)
			continue
		} else if last {
			f.stop()
			return
		}
		select {
		case <-ctx.Done():
		case <-time.After(poll):
		case <-to.Gone:
			return
		}
	}
}

func (f *follower) close() {
	for _, r := range append(f.retired, retired{File: f.file}) {
		_ = r.Close() // it was only read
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

func (f *follower) retire(successor *os.File) {
	if f.retired = append(f.retired, retired{f.file, f.offset}); len(f.retired) > mostRetired {
		_ = f.retired[0].Close() // it was only read
		f.retired = f.retired[1:]
	}
	f.file = successor
}

// watchRetired reports what is written to a file after its successor was begun. Such rows have no place in the order of the others.
func (f *follower) watchRetired() {
	for i := range f.retired {
		for r := &f.retired[i]; ; {
			n, _ := r.ReadAt(f.buffer, r.offset) // what cannot be read now is tried again
			if r.offset += int64(n); n == 0 {
				break
			} else if text := bytes.TrimSpace(f.buffer[:n]); len(text) > 0 {
				f.send(Chunk{Lost: 1 + CountLines(text), Note: textfile.Quote(string(text)) + " was written to a file that had been rotated away, and was not checked"})
			}
		}
	}
}

// drain sends what the file has gained so far. One that no longer holds what was last read is read from its start.
func (f *follower) drain() error {
	info, err := f.file.Stat()
	if err != nil || info.Size() == 0 { // an empty one may be about to get the same rows back
		return err
	}
	for {
		n, err := f.file.ReadAt(f.buffer, f.offset-int64(len(f.mark)))
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if !bytes.HasPrefix(f.buffer[:n], f.mark) {
			f.restart()
			continue
		}
		gained := f.buffer[len(f.mark):n]
		f.offset, f.mark = f.offset+int64(len(gained)), append(f.mark[:0], f.buffer[max(0, n-markSize):n]...)
		if len(gained) == 0 || !f.add(gained) || f.offset >= info.Size() {
			return nil
		}
	}
}

func (f *follower) restart() {
	f.dropPartial()
	f.send(Chunk{Note: f.path + " was rotated or truncated, and is read from its start"})
	start := f.holeSize()
	if start > f.offset {
		f.send(Chunk{Lost: 1, Note: fmt.Sprintf("%d bytes of it were cut off before they could be read", start-f.offset)})
	}
	f.offset, f.mark = start, f.mark[:0]
}

// holeSize returns how many zeros a truncation has left before the place from which a writer went on.
func (f *follower) holeSize() (size int64) {
	for {
		n, _ := f.file.ReadAt(f.buffer, size) // drain meets the same error
		zeros := n - len(bytes.TrimLeft(f.buffer[:n], "\x00"))
		if size == 0 && zeros < len(textfile.Hole) {
			return 0
		} else if size += int64(zeros); zeros < len(f.buffer) {
			return size
		}
	}
}
