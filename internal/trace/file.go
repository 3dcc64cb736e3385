package trace

import (
	"context"
	"path/filepath"

	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
)

// smallFile is the size up to which a log is read at once, so that a fault in it shows before any screen does.
const smallFile = 1 << 20

// FileJob returns the job of checking a log file.
func FileJob(model *models.Model, file logfile.File, options logs.Options) (Job, error) {
	job := Job{Title: textfile.Printable(filepath.Base(file.Name())), Model: model}
	if size, _ := file.Size(); size > smallFile {
		job.Log = func(context.Context) (Log, error) {
			reader, err := file.Open(model, options)
			return Log{Source: reader, Reader: reader, Streamed: true}, err
		}
		reader, err := file.Open(model, options)
		if err == nil {
			err = reader.Close()
		}
		return job, err
	}
	samples, reader, err := file.ReadAll(model, options)
	job.Log = func(context.Context) (Log, error) {
		log := InMemory(samples)
		log.Reader = reader
		return log, nil
	}
	return job, err
}
