// Package reach decides one gap between two samples: what the model can do in
// it, whether any run joins the samples, and whether such a run can be unsafe.
//
// Every bound allows for floating-point rounding. Linear programs only suggest
// multipliers, and a bound is sound for any of them. docs/method.md has the mathematics.
package reach

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// MaxSteps is the longest gap.
	MaxSteps = 5_000_000
	// MaxCells bounds the steps of a gap times the model's channels.
	MaxCells = 50_000_000
	// DefaultWorkLimit is the work allowed for one question about one gap, in
	// multiply-adds. It lasts a few seconds.
	DefaultWorkLimit = 1_000_000_000

	// cancelCheckWork is the work between looks at the context.
	cancelCheckWork = 1 << 18
)

// ErrTooLong is returned for a gap past [MaxSteps] or [MaxCells].
var ErrTooLong = errors.New("the gap is too long")

// Gap is the stretch from one sample to the next.
type Gap struct {
	// Start is bounded. Sides of End are unbounded for states not measured; if
	// its box is nil there is no later sample.
	Start, End zonotope.Set
	// The samples are from MinSteps to MaxSteps apart.
	MinSteps, MaxSteps int
	// FirstInputs holds the inputs at step 0, and Inputs those after it. Nil
	// Inputs are the model's ranges; nil FirstInputs are Inputs.
	FirstInputs, Inputs zonotope.Box
	// Via lists readings on the way, by step. They need MinSteps = MaxSteps.
	Via []Reading
}

// Reading says that one of the model's channels lay in Range at a step of the gap.
type Reading struct {
	Step, Channel int
	Range         zonotope.Interval
}

// Run is a run of the model: a row of states for each step, and a row of
// inputs for each step but the last.
type Run struct {
	States, Inputs [][]float64
}

// Analyzer answers questions about the gap that it last loaded. It keeps its
// storage from gap to gap, and is for one goroutine. Sets that it returns are
// valid until the next Load.
type Analyzer struct {
	tube
	// WorkLimit bounds the work of each call to Join, Search and Narrow.
	WorkLimit int64

	gap     Gap
	lengths []int        // of the gap, that are not ruled out
	arrival zonotope.Box // by channel, at the gap's end
	done    <-chan struct{}
	work    int64
	checked int64

	relaxation relaxation
	solver     solver
	point      [2][]float64
	spare      *Analyzer
}

// NewAnalyzer returns an analyzer with the default work limit.
func NewAnalyzer(model *models.Model) *Analyzer { return newAnalyzer(compile(model)) }

func newAnalyzer(s *system) *Analyzer {
	return &Analyzer{
		tube: newTube(s), WorkLimit: DefaultWorkLimit, arrival: make(zonotope.Box, len(s.model.Channels)),
		solver: solver{inputGain: make([]float64, s.m), inputLoss: make([]float64, s.m)},
		point:  [2][]float64{make([]float64, s.n), make([]float64, s.n)},
	}
}

// helper returns a second analyzer, for side questions that need a tube of their own.
func (a *Analyzer) helper() *Analyzer {
	if a.spare == nil {
		a.spare = newAnalyzer(a.system)
	}
	a.spare.done, a.spare.WorkLimit, a.spare.work = a.done, a.WorkLimit, a.WorkLimit
	a.spare.checked = a.WorkLimit
	return a.spare
}

// Load computes the forward tube of a gap. The gap's sets must not change while
// it is loaded. Once ctx ends, later questions give up as at the work limit.
func (a *Analyzer) Load(ctx context.Context, gap Gap) error {
	if limit := a.stepLimit(); gap.MaxSteps > limit {
		return fmt.Errorf("%w: %d steps, and the limit for this model is %d", ErrTooLong, gap.MaxSteps, limit)
	}
	a.done = ctx.Done()
	if !a.load(&gap) {
		return ctx.Err()
	}
	return nil
}

func (a *Analyzer) load(gap *Gap) bool {
	a.gap = *gap
	a.history = sized(a.history, (gap.MaxSteps+1)*a.channels)
	a.startOver(gap)
	if gap.MaxSteps == 1 && a.channels == a.n && gap.Start.Shape == nil {
		a.hop()
	}
	for a.steps < gap.MaxSteps {
		a.advance()
		if a.steps%(1+cancelCheckWork/(a.cost*a.channels)) == 0 && a.cancelled() {
			return false
		}
	}
	a.screenLengths()
	return true
}

func (a *Analyzer) stepLimit() int { return min(MaxSteps, MaxCells/a.channels) }

// startOver begins the tube of a gap, and forgets what was derived from the last.
func (a *Analyzer) startOver(gap *Gap) {
	a.restart(gap.Start, gap.FirstInputs, gap.Inputs)
	a.relaxation.steps = 0
	a.solver.forget()
}

// open reports whether no sample ends the gap.
func (a *Analyzer) open() bool { return a.gap.End.Box == nil }

// Forward returns the bounds of the model's channels at a step of the gap,
// given its start alone.
func (a *Analyzer) Forward(step int) zonotope.Box { return a.at(step) }

// AtEnd returns the bounds of the channels at the gap's end, given the later sample too.
func (a *Analyzer) AtEnd() zonotope.Box { return a.arrival }

// Longest returns the longest that the gap can be, or -1 if no length joins its samples.
func (a *Analyzer) Longest() int {
	if len(a.lengths) == 0 {
		return -1
	}
	return a.lengths[len(a.lengths)-1]
}

// Clearance returns a lower bound on the distance from an unsafe region over
// the whole gap, from the forward tube alone. If it is positive the gap is clear.
func (a *Analyzer) Clearance(region int) float64 {
	faces, least := a.model.Unsafe[region].Faces, math.Inf(1)
	for step := range a.Longest() + 1 {
		if d := clearance(faces, a.known(step)); d < least {
			least = d
		}
	}
	return least
}

// known is Forward, but for the last step, at which the later sample holds.
func (a *Analyzer) known(step int) zonotope.Box {
	if step == a.Longest() {
		return a.arrival
	}
	return a.at(step)
}

// clearance bounds from below how far channel values lie outside some face.
func clearance(faces []models.Face, bounds zonotope.Box) float64 {
	best := math.Inf(-1)
	for _, f := range faces {
		side := bounds[f.Channel]
		value := f.Scale * side.Lo
		if f.Scale < 0 {
			value = f.Scale * side.Hi
		}
		// The whole side's size counts, since an end may be a reading less its error.
		if value += f.Offset - 2*noiseWidth*(math.Abs(f.Scale)*side.Magnitude()+math.Abs(f.Offset)); value > best {
			best = value
		}
	}
	return best
}

func (a *Analyzer) allowWork() { a.work, a.checked = a.WorkLimit, a.WorkLimit }

func (a *Analyzer) spend(work int) {
	a.work -= int64(work)
	if a.checked-a.work > cancelCheckWork {
		if a.checked = a.work; a.cancelled() {
			a.work, a.checked = 0, 0
		}
	}
}

func (a *Analyzer) exhausted() bool { return a.work <= 0 }

func (a *Analyzer) cancelled() bool {
	select {
	case <-a.done:
		return true
	default:
		return false
	}
}
