package monitor

import (
	"errors"
	"io"
	"slices"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// reachOut is how many samples on either side of a gap can be consulted.
	reachOut = 250
	ringSize = 512
)

// ErrNoSamples is returned for a log without samples.
var ErrNoSamples = errors.New("the log has no samples")

// record is a sample with what the monitor has worked out about it.
type record struct {
	logs.Sample
	// known is the sample cut down by what came before. It is set once the monitor gets there.
	known zonotope.Set
	// firstInputs and inputs hold from this sample to the next.
	firstInputs, inputs zonotope.Box
	badInput            *Finding
	// insideOf is a region that holds the whole sample, or -1.
	insideOf int
}

// window streams a log through a ring, so that memory does not grow with the log.
type window struct {
	source  logs.Source
	model   *models.Model
	ring    []record
	count   int // records so far
	samples int // samples read, with those that said nothing new
	ended   bool
	inputs  inputTracker
	latest  int // no sample can come before this step
}

func newWindow(source logs.Source, model *models.Model) *window {
	w := &window{source: source, model: model, ring: make([]record, ringSize), inputs: inputTracker{model: model}}
	if n := len(model.States); n <= 16 { // one block in place of a thousand small ones
		cells := make(zonotope.Box, 2*ringSize*n)
		for i := range w.ring {
			w.ring[i].State.Box, w.ring[i].known.Box = cells[2*i*n:][:0:n], cells[(2*i+1)*n:][:0:n]
		}
	}
	return w
}

func (w *window) at(i int) *record { return &w.ring[i&(ringSize-1)] }

// fill reads until record i is there or the log ends. Rows that say nothing new
// are dropped, since each uncertain timestamp would blur the gap; but the last
// row stays, as the end of the log.
func (w *window) fill(i int) error {
	var silent *logs.Sample
	for !w.ended && w.count <= i {
		r := w.at(w.count)
		if err := w.source.Read(&r.Sample); err != nil {
			if w.ended = true; !errors.Is(err, io.EOF) {
				return err
			}
			if silent == nil {
				return nil
			}
			r.Sample = *silent
		} else {
			if err := w.admit(&r.Sample); err != nil {
				return &SampleError{r.Line, err}
			}
			if w.count > 0 && !slices.ContainsFunc(r.State.Box, zonotope.Interval.Measured) && !w.inputs.news(&r.Sample) {
				kept := r.Clone()
				silent = &kept
				continue
			}
		}
		r.badInput, silent = w.inputs.update(&r.Sample), nil
		r.firstInputs, r.inputs, r.insideOf = w.inputs.first, w.inputs.later, -1
		w.count++
	}
	return nil
}

func (w *window) admit(s *logs.Sample) error {
	if s.First > s.Last || w.samples > 0 && s.Last < w.latest {
		return errors.New("time runs backwards")
	}
	if w.samples > 0 {
		s.First = max(s.First, w.latest)
	}
	w.latest = s.First
	w.samples++
	return validate(w.model, s)
}
