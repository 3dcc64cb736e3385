package reach

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/lp"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// finestGap is the relative distance between the bounds at which rounds stop for good.
	finestGap = 1e-11
	// ampleShare is how much of the way from a query's target to its optimum a
	// bound must come. Multipliers that good also serve the steps nearby.
	ampleShare = 0.8
	// roundsPerRow bounds the rounds of one query, and runsPerRow the runs kept at a time.
	roundsPerRow, runsPerRow = 60, 12
	// runCells caps the memory of the runs kept, in numbers.
	runCells = 1 << 23
)

// query asks for the least value, over runs that agree with the samples, of the
// greatest of some faces at one step. The value is not positive exactly when a
// run is within all of them. With no faces it is 0, if any run agrees.
type query struct {
	faces []models.Face
	// shape, if it has a Shape, is what the faces enclose, and stands in for them.
	shape      zonotope.Set
	at, length int
	// free ignores the samples after the first.
	free bool
	// target is a lower bound that is good enough.
	target float64
	// precision is the distance between the bounds that is good enough, relative to the tube's width.
	precision float64
}

// answer brackets a query's value in the relaxed model. Only lower is proved.
type answer struct{ lower, upper float64 }

// solver holds the state of Kelley's cutting-plane method. Runs and multipliers
// outlive a query, since neighbouring steps need much the same ones.
type solver struct {
	multipliers
	program     lp.Problem
	runs, spare []*trajectory
	pinned      []pin
	pinnedFor   int // the length that pinned and runs are for, or -1
	pinnedFree  bool
	warmFaces   *models.Face // identifies the query that the multipliers came from
	solved      bool         // the program's values are those of the last query
	faceScale   float64
	regionVars  int // the first variable of the region's generators
	endVars     int // and of the end's

	costates, inputs     []float64
	inputGain, inputLoss []float64
	column, rhs, penalty []float64
	mixture, replayed    trajectory
}

func (s *solver) forget() {
	s.pinnedFor, s.warmFaces = -1, nil
	s.dropRuns()
}

func (s *solver) dropRuns() {
	s.spare, s.runs, s.solved = append(s.spare, s.runs...), s.runs[:0], false
}

func (s *solver) newRun() *trajectory {
	run := &trajectory{}
	if last := len(s.spare) - 1; last >= 0 {
		run, s.spare = s.spare[last], s.spare[:last]
	}
	run.column = -1
	return run
}

// pruneRuns keeps the runs that the last solution mixed.
func (s *solver) pruneRuns() {
	s.runs = slices.DeleteFunc(s.runs, func(run *trajectory) bool {
		unused := run.column >= 0 && !(s.program.Value(run.column) > 0)
		if run.column = -1; unused {
			s.spare = append(s.spare, run)
		}
		return unused
	})
}

// prepare fits the pins and the multipliers to a query.
func (a *Analyzer) prepare(q *query) {
	s := &a.solver
	a.relax()
	pinsBefore := len(s.pinned)
	if s.pinnedFor != q.length || s.pinnedFree != q.free {
		s.dropRuns()
		a.pin(q)
	}
	var identity *models.Face
	if len(q.faces) > 0 {
		identity = &q.faces[0]
	}
	if identity == nil || identity != s.warmFaces || pinsBefore != len(s.pinned) {
		s.faces, s.pins, s.warmFaces = sized(s.faces, len(q.faces)), zeroed(s.pins, len(s.pinned)), identity
		for f := range s.faces {
			s.faces[f] = 1 / float64(len(s.faces))
		}
	}
	terms := 0
	for _, split := range a.relaxation.splits {
		terms += len(split.terms)
	}
	s.splits, s.solved = zeroed(s.splits, 2*terms), false
}

// solve answers a query. Each round mixes the runs found so far in a linear
// program, whose duals give a new bound and, by following it, a new run.
func (a *Analyzer) solve(q *query) answer {
	s := &a.solver
	result := answer{math.Inf(-1), math.Inf(1)}
	if a.exhausted() {
		s.solved = false
		return result
	}
	a.prepare(q)
	if result.lower = a.sweep(q); result.lower > q.target {
		return result
	}
	if len(q.faces) == 1 && len(s.pinned)+len(s.splits) == 0 && math.IsInf(q.precision, 1) {
		return result // there is no multiplier to improve, and no run is wanted
	}
	rows := 1 + len(q.faces) + len(s.pinned) + len(s.splits)
	most := max(rows+2, min(runsPerRow*rows, runCells/((q.length+1)*(a.n+a.m))))
	for round := 0; round < roundsPerRow*rows && !a.exhausted(); round++ {
		run := a.follow(q)
		if !run.finite() {
			break
		}
		s.runs = append(s.runs, run)
		if round == 0 || len(s.runs) > most {
			s.pruneRuns()
			a.buildProgram(q)
		} else {
			run.column = s.program.Add(0, 0, math.Inf(1), 0, a.columnOf(q, run))
		}
		before := s.program.Pivots
		optimal := s.program.Solve()
		pivots := s.program.Pivots - before
		a.spend(pivots * rows * (4*rows + len(s.runs)))
		s.solved, result.upper = true, s.program.Objective()*s.faceScale
		if !optimal || pivots == 1 && round > 0 || q.settledBy(result, s.faceScale) {
			break
		}
		if a.readMultipliers(q); rows == 2 && len(q.faces) == 1 {
			break
		}
		if result.lower = max(result.lower, a.sweep(q)); q.settledBy(result, s.faceScale) {
			break
		}
	}
	return result
}

func (q *query) settledBy(result answer, scale float64) bool {
	gap := result.upper - result.lower
	switch {
	case len(q.faces) == 0 || q.shape.Shape != nil:
		if result.upper <= finestGap*scale { // the value is never below 0
			return true
		}
	case gap <= finestGap*scale:
		return true
	}
	if result.lower > q.target+ampleShare*(result.upper-q.target) {
		return true
	}
	return gap <= q.precision*scale && (result.lower > 0 || result.upper <= 0 || math.IsInf(q.target, 1))
}
