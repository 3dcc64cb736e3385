package online

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/gapwatch/gapwatch/internal/atomicfile"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
)

// Recorder keeps samples. The file appears whole with the first, and
// grows by one unbuffered line each, so a kill leaves a log that reads.
type Recorder struct {
	*logs.Writer
	path string
	line bytes.Buffer
	file io.WriteCloser
}

// NewRecorder returns one that writes a .mlog or CSV, by the path's extension, or nothing if the path is "".
func NewRecorder(path string, model *models.Model) *Recorder {
	r, format := &Recorder{path: path}, logs.Mlog
	if logs.FormatOf(path) == logs.CSV {
		format = logs.CSV
	}
	r.Writer = logs.NewWriter(&r.line, model, format)
	return r
}

// Add appends some samples.
func (r *Recorder) Add(samples ...logs.Sample) (err error) {
	if r.path == "" {
		return nil
	}
	for _, sample := range samples {
		if err := r.Write(sample); err != nil {
			return err
		}
	}
	if r.file == nil && !atomicfile.IsStream(r.path) {
		err = atomicfile.WriteBytes(r.path, atomicfile.Usual, r.line.Bytes())
		r.line.Reset()
	}
	if r.file == nil && err == nil {
		var file io.WriteCloser
		if file, err = atomicfile.Append(r.path); err == nil {
			r.file = file
		}
	}
	if err == nil {
		_, err = r.line.WriteTo(r.file)
	}
	return err
}

// Close ends the file.
func (r *Recorder) Close() (err error) {
	if r.file == nil {
		return nil
	}
	if file, ok := r.file.(*os.File); ok && !atomicfile.IsStream(r.path) {
		err = file.Sync()
	}
	return errors.Join(err, r.file.Close())
}
