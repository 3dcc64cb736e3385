package monitor

import (
	"errors"
	"fmt"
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

// SampleError is a fault in one sample.
type SampleError struct {
	// Line is the sample's line in its file, or 0.
	Line int
	Err  error
}

func (e *SampleError) Error() string { return e.Err.Error() }

// Unwrap returns the cause.
func (e *SampleError) Unwrap() error { return e.Err }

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
			if w.count > 0 && !slices.ContainsFunc(r.State.Box, zonotope.Interval.Bounded) && !w.inputs.news(&r.Sample) {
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

// validate guards against samples that a program built wrongly.
func validate(model *models.Model, s *logs.Sample) error {
	n := len(model.States)
	if len(s.State.Box) != n || s.Inputs != nil && len(s.Inputs) != len(model.Inputs) {
		return fmt.Errorf("the sample has %d states and %d inputs, but the model has %d and %d", len(s.State.Box), len(s.Inputs), n, len(model.Inputs))
	}
	for _, box := range [2]zonotope.Box{s.State.Box, s.Inputs} {
		for _, side := range box {
			if !(side.Lo <= side.Hi) || !side.Bounded() && side != zonotope.Everything() {
				return fmt.Errorf("[%g, %g] is not a reading: it needs finite ends with lo not above hi", side.Lo, side.Hi)
			}
		}
	}
	if z := s.State.Shape; z != nil && (len(z.Center) != n || slices.ContainsFunc(z.Generators, func(g []float64) bool { return len(g) != n })) {
		return fmt.Errorf("the sample's zonotope does not have %d dimensions", n)
	}
	return nil
}

// startFrom fills in the states that a sample leaves out, from the model's
// priors or else from fallback, which may be nil.
func startFrom(model *models.Model, box, fallback zonotope.Box) error {
	for i, state := range model.States {
		switch {
		case box[i].Bounded():
		case state.Prior.Bounded():
			box[i] = state.Prior
		case fallback != nil:
			box[i] = fallback[i]
		default:
			return fmt.Errorf("the first sample leaves out %s; measure it, or give it a [prior] in the model", state.Name)
		}
	}
	return nil
}

// asMeasured returns a sample as it was logged, with the states that it leaves out as inferred.
func asMeasured(sample, known zonotope.Set) zonotope.Set {
	if sample.Box.Bounded() {
		return sample
	}
	sample = sample.Clone()
	for i, side := range sample.Box {
		if !side.Bounded() {
			sample.Box[i] = known.Box[i]
		}
	}
	return sample
}
