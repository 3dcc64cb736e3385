package reach

import (
	"math"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// Span is a range of steps of a gap, ends included. It is empty when First > Last.
type Span struct{ First, Last int }

// Empty reports whether the span has no step.
func (s Span) Empty() bool { return s.First > s.Last }

func noSpan() Span { return Span{math.MaxInt, -1} }

func (s Span) with(step int) Span { return Span{min(s.First, step), max(s.Last, step)} }

// Outcome is the result of searching a gap for runs that enter one region.
type Outcome struct {
	// Margin is a proved lower bound on the distance from the region, and
	// ForwardMargin the one that the forward tube gives.
	Margin, ForwardMargin float64
	// Meets spans the steps at which the forward tube's box meets the region,
	// and Alarm those that refinement did not rule out.
	Meets, Alarm Span
	// Witness, if not nil, is a run through both samples that is Depth inside
	// the region at step At.
	Witness *Run
	At      int
	Depth   float64
	// Certain says that every run through both samples enters the region.
	Certain bool
	// Spurious says that the alarm is the method's: Exact rules it out.
	Spurious bool
}

// Search looks for runs that agree with the gap's samples and enter an unsafe
// region within the watched steps. Call Join first.
func (a *Analyzer) Search(region int, method Method, watched Span) Outcome {
	s := a.newSearch(region, watched)
	if s.Meets.Empty() {
		return s.Outcome
	}
	a.allowWork()
	if method == Exact {
		s.refineExactly()
		return s.Outcome
	}
	coarse := s.refineCoarsely(method)
	if coarse.Empty() {
		s.Margin = max(s.Margin, 0)
		return s.Outcome
	}
	a.allowWork()
	s.refineExactly()
	s.Spurious, s.Alarm, s.Margin = s.Alarm.Empty(), coarse, s.ForwardMargin
	return s.Outcome
}

// marginWork is the work limit for a margin alone, on which no verdict rests.
const marginWork = 10_000_000

// RefinedClearance is a lower bound on the distance from a region that the gap's
// tube clears. Unlike Clearance it uses the later sample too. Call Join first.
func (a *Analyzer) RefinedClearance(region int) float64 {
	s := a.newSearch(region, Span{Last: math.MaxInt})
	if s.Meets.Empty() {
		a.work = min(a.WorkLimit, marginWork)
		a.checked, s.Meets = a.work, s.watched
		s.refineExactly()
	}
	return max(s.Margin, s.ForwardMargin)
}

func (a *Analyzer) newSearch(region int, watched Span) *search {
	watched = Span{max(0, watched.First), min(watched.Last, a.Longest())}
	s := &search{Analyzer: a, region: &a.model.Unsafe[region], shape: a.shapes[region], watched: watched, nearest: math.Inf(1)}
	s.scanForward()
	return s
}

// search is the state of one call to Search.
type search struct {
	*Analyzer
	Outcome
	region  *models.Region
	shape   zonotope.Set
	watched Span
	forward []float64 // by step: the tube's clearance
	lower   []float64 // by step: the best bound for the length in hand
	travel  []float64 // by step: how far the faces can move until the next
	// nearest is the least value that the relaxed model is known to attain, at step nearestAt.
	nearest   float64
	nearestAt int
	forwardAt int // where the tube comes nearest
	giveUps   int
}

func (s *search) scanForward() {
	s.Meets, s.Alarm, s.ForwardMargin = noSpan(), noSpan(), math.Inf(1)
	s.forward = make([]float64, s.Longest()+1)
	for step := s.watched.First; step <= s.watched.Last; step++ {
		d := clearance(s.region.Faces, s.known(step))
		if s.forward[step] = d; d <= 0 {
			s.Meets = s.Meets.with(step)
		}
		if d < s.ForwardMargin {
			s.ForwardMargin, s.forwardAt = d, step
		}
	}
	s.Margin = s.ForwardMargin
}

// query asks about the region at one step. Without a later sample, runs end there.
func (s *search) query(at, length int) *query {
	if s.open() {
		length = at
	}
	return &query{faces: s.region.Faces, shape: s.shape, at: at, length: length}
}

// travelOf bounds, for each step, how much the greatest of the faces can change until the next.
func (a *Analyzer) travelOf(faces []models.Face) []float64 {
	a.relax()
	travel := make([]float64, a.steps)
	for _, face := range faces {
		for step := range travel {
			drift, sum := a.relaxation.drift[step*a.n:][:a.n], 0.0
			for i, w := range a.model.Channels[face.Channel].Weights {
				if w != 0 {
					sum += math.Abs(w) * drift[i]
				}
			}
			travel[step] = max(travel[step], math.Abs(face.Scale)*sum*(1+a.rounding))
		}
	}
	return travel
}

// raise records a lower bound at one step, and what it implies for the steps around it.
func raise(lower, travel []float64, at int, bound float64) {
	fall := func(value, by float64) float64 { return value - by - 2*epsilon*(math.Abs(value)+by) }
	for step, value := at, bound; value > lower[step]; step++ {
		if lower[step] = value; step+1 == len(lower) {
			break
		}
		value = fall(value, travel[step])
	}
	for step, value := at-1, bound; step >= 0; step-- {
		if value = fall(value, travel[step]); !(value > lower[step]) {
			break
		}
		lower[step] = value
	}
}
