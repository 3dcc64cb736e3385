package online

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/gapwatch/gapwatch/internal/atomicfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// recorder keeps the samples taken. The file appears whole with the first, and
// grows by one unbuffered line each, so a kill leaves a log that reads.
type recorder struct {
	path   string
	model  *models.Model
	writer *logs.Writer
	line   bytes.Buffer
	file   *os.File
}

func (r *recorder) add(answer Answer, known zonotope.Set) (err error) {
	if r.path == "" {
		return nil
	}
	format, samples := logs.CSV, answer.Samples
	if logs.FormatOf(r.path) != logs.CSV {
		// A .mlog can neither leave a state out, nor be between steps.
		if format = logs.Mlog; slices.ContainsFunc(samples, func(s logs.Sample) bool { return s.Between || !s.State.Box.Bounded() }) {
			samples = Reply(answer.Step, known, nil).Samples
		}
	}
	if r.writer == nil {
		r.writer = logs.NewWriter(&r.line, r.model, format)
		r.writer.ExactTimes = true
	}
	for _, sample := range samples {
		if err := r.writer.Write(sample); err != nil {
			return err
		}
	}
	if r.file != nil {
		_, err = io.Copy(r.file, &r.line)
		return err
	}
	if err := atomicfile.WriteBytes(r.path, 0o644, r.line.Bytes()); err != nil {
		return err
	}
	r.line.Reset()
	r.file, err = os.OpenFile(r.path, os.O_WRONLY|os.O_APPEND, 0)
	return err
}

func (r *recorder) close() error {
	if r.file == nil {
		return nil
	}
	return errors.Join(r.file.Sync(), r.file.Close())
}
