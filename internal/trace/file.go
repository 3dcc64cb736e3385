package trace

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
)

// smallFile is the size up to which a log is read at once, so that a fault in it shows before any screen does.
const smallFile = 1 << 20

// gridPerRow is how many steps a continuous model without a step gets between two rows, up to gridSteps in all.
const gridPerRow, gridSteps = 100, 200_000

// Regrid gives a continuous model that has no step one on which its log can be drawn, and the time between two rows zoomed into.
func Regrid(model *models.Model, file logfile.File, reading logs.Options, options *monitor.Options) *models.Model {
	if model.Time != models.Continuous || model.HasStep() {
		return model
	}
	reader, err := file.Open(model, reading)
	if err != nil {
		return model // whoever reads it next reports that
	}
	defer reader.Close()
	for sample := new(logs.Sample); err == nil; {
		err = reader.Read(sample)
	}
	options.Horizon, options.HorizonSeconds = 0, cmp.Or(options.HorizonSeconds, float64(options.Horizon)*model.Step)
	read, room := reader.Summary(), float64(min(gridSteps, MaxCells/100/len(model.Channels)))
	step := max(cmp.Or(read.Spacing, options.HorizonSeconds/gridPerRow)/gridPerRow, min(read.Spacing, (read.Span+options.HorizonSeconds)/room), options.HorizonSeconds/room)
	if ticks := explain.Ticks(0, 3*step, 3); len(ticks) > 1 {
		step = ticks[1]
	}
	return model.WithGrid(step)
}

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
