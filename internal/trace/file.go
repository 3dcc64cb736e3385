package trace

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
)

// smallFile is the size up to which a log is read at once, so that a fault in it shows before any screen does.
const smallFile = 1 << 20

// FileJob returns the job of checking a log file, or standard input for "-".
func FileJob(model *models.Model, path string, stdin io.Reader, options logs.Options) (Job, error) {
	job := Job{Title: textfile.Printable(filepath.Base(path)), Model: model}
	if info, err := os.Stat(path); err == nil && path != "-" && info.Size() > smallFile {
		job.Log = func(context.Context) (Log, error) { return stream(model, path, info.Size(), options) }
		log, err := job.Log(context.Background())
		if err == nil {
			err = log.Closer.Close()
		}
		return job, err
	}
	reader, err := OpenLog(model, path, stdin, options)
	if err != nil {
		return job, err
	}
	samples, err := logs.ReadAll(reader)
	if path == "-" {
		job.Title = reader.Name()
	}
	job.Log = func(context.Context) (Log, error) { return InMemory(samples, reader.Notes()...), nil }
	return job, errors.Join(err, reader.Close())
}

// OpenLog opens a log file, or standard input for "-".
func OpenLog(model *models.Model, path string, stdin io.Reader, options logs.Options) (*logs.Reader, error) {
	if path == "-" {
		return logs.NewReader("stdin", stdin, model, options)
	}
	return logs.Open(path, model, options)
}

type countingReader struct {
	io.Reader
	count int64
}

func (c *countingReader) Read(buffer []byte) (int, error) {
	n, err := c.Reader.Read(buffer)
	c.count += int64(n)
	return n, err
}

func stream(model *models.Model, path string, size int64, options logs.Options) (Log, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return Log{}, err
	}
	counted := &countingReader{Reader: file}
	reader, err := logs.NewReader(path, counted, model, options)
	if err != nil {
		return Log{}, errors.Join(err, file.Close())
	}
	return Log{Source: reader, Notes: reader.Notes(), Closer: file, Progress: func() float64 { return float64(counted.count) / float64(size) }}, nil
}
