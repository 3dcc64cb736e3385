package reach

import (
	"math"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// missPrice is the cost of missing a pin by the tube's width, in widths of
	// the objective. It caps the multipliers, and lets any run start the program.
	missPrice = 1e6
	// A run counts as meeting a reading when it misses by no more than these
	// shares of the reading's size and of the tube's, and at most by worstMiss
	// times that size or 1.
	readingMiss, tubeMiss, worstMiss = 1e-10, 1e-11, 1e-7
)

// pin is a reading that runs must meet: a row of the linear program.
type pin struct {
	Reading
	// shaped says that the reading is a side of the box around the end's zonotope.
	shaped           bool
	center, radius   float64
	scale, tolerance float64
}

func missTolerance(reading, tube zonotope.Interval) float64 {
	size := reading.Magnitude()
	return min(readingMiss*size+tubeMiss*tube.Magnitude(), worstMiss*max(1, size)) + underflow
}

// pin lists the readings that constrain runs of the query's length.
func (a *Analyzer) pin(q *query) {
	s := &a.solver
	s.pinned, s.pinnedFor, s.pinnedFree = s.pinned[:0], q.length, q.free
	if q.free {
		return
	}
	add := func(r Reading, shape *zonotope.Zonotope) {
		tube := a.at(r.Step)[r.Channel]
		p := pin{Reading: r, center: r.Range.Mid(), radius: r.Range.Radius(), tolerance: missTolerance(r.Range, tube)}
		if shape != nil {
			p.shaped, p.center, p.radius = true, shape.Center[r.Channel], 0
		} else if !r.Range.Bounded() || tube.Lo >= r.Range.Lo-p.tolerance && tube.Hi <= r.Range.Hi+p.tolerance {
			return
		}
		p.scale = max(tube.Radius(), 100*p.tolerance)
		s.pinned = append(s.pinned, p)
	}
	for _, r := range a.gap.Via {
		add(r, nil)
	}
	for state, side := range a.gap.End.Box {
		add(Reading{q.length, state, side}, a.gap.End.Shape)
	}
}

// reading returns what a run gives for a pin.
func (a *Analyzer) reading(run *trajectory, p pin) float64 {
	return a.valueAt(models.Face{Channel: p.Channel, Scale: 1}, run.state(p.Step, a.n))
}

// faceValue returns face f of the query at state x. For a zonotope it measures
// from the centre; the program's variables for its generators do the rest.
func (a *Analyzer) faceValue(q *query, f int, x []float64) float64 {
	face := q.faces[f]
	if q.shape.Shape != nil {
		return face.Scale * (x[face.Channel] - q.shape.Shape.Center[face.Channel])
	}
	return a.valueAt(face, x)
}

func (a *Analyzer) valueAt(face models.Face, x []float64) float64 {
	if face.Channel < a.n {
		return face.Scale*x[face.Channel] + face.Offset
	}
	return face.Scale*a.model.Channels[face.Channel].Value(x) + face.Offset
}

// faceSize returns the greatest half-width of the tube across the faces, and their greatest size.
func (a *Analyzer) faceSize(faces []models.Face, step int) (width, size float64) {
	for _, face := range faces {
		bounds := a.at(step)[face.Channel]
		width = max(width, math.Abs(face.Scale)*bounds.Radius())
		size = max(size, math.Abs(face.Scale)*bounds.Magnitude()+math.Abs(face.Offset))
	}
	return width, size
}

// buildProgram sets up: minimise the greatest face over mixtures of the runs.
// Its rows are the weights' sum, then the faces, the pins and the splits.
func (a *Analyzer) buildProgram(q *query) {
	s, inf := &a.solver, math.Inf(1)
	firstPin := 1 + len(q.faces)
	rows := firstPin + len(s.pinned) + len(s.splits)
	s.rhs, s.penalty, s.column = zeroed(s.rhs, rows), sized(s.penalty, rows), zeroed(s.column, rows)
	price := missPrice
	if s.faceScale = 1; len(q.faces) == 0 {
		price = 1
	} else {
		width, size := a.faceSize(q.faces, q.at)
		s.faceScale = max(width, 1e-6*size, underflow)
	}
	for i := range s.penalty {
		s.penalty[i] = price
	}
	s.rhs[0], s.penalty[0] = 1, inf
	s.program.Reset(s.rhs, s.penalty)
	add := func(cost, lo, hi float64) int {
		index := s.program.Add(cost, lo, hi, 0, s.column)
		clear(s.column)
		return index
	}
	for i := 1; i < rows; i++ {
		s.column[i] = 1
		if k := i - firstPin; k >= 0 && k < len(s.pinned) {
			room := (s.pinned[k].radius + s.pinned[k].tolerance/2) / s.pinned[k].scale
			add(0, -room, room)
		} else {
			add(0, 0, inf)
		}
	}
	for f := range q.faces {
		s.column[1+f] = -1
	}
	last := add(float64(min(1, len(q.faces))), -inf, inf)
	if s.regionVars = last + 1; q.shape.Shape != nil {
		for _, g := range q.shape.Shape.Generators {
			for f, face := range q.faces {
				s.column[1+f] = -face.Scale * g[face.Channel] / s.faceScale
			}
			last = add(0, -1, 1)
		}
	}
	if s.endVars = last + 1; a.gap.End.Shape != nil {
		for _, g := range a.gap.End.Shape.Generators {
			for k, p := range s.pinned {
				if p.shaped {
					s.column[firstPin+k] = -g[p.Channel] / p.scale
				}
			}
			add(0, -1, 1)
		}
	}
	for i, run := range s.runs {
		run.column = s.program.Add(0, 0, inf, float64(1-min(i, 1)), a.columnOf(q, run))
	}
}

func (a *Analyzer) columnOf(q *query, run *trajectory) []float64 {
	s := &a.solver
	column := s.column[:1]
	column[0] = 1
	for f := range q.faces {
		column = append(column, a.faceValue(q, f, run.state(q.at, a.n))/s.faceScale)
	}
	for _, p := range s.pinned {
		column = append(column, (a.reading(run, p)-p.center)/p.scale)
	}
	pushes := run.pushes
	for _, split := range a.relaxation.splits {
		allowed := split.sign * run.x[split.step*a.n+split.state] / split.limit
		for _, term := range split.terms {
			push := pushes[0] / (term.rad * split.limit)
			column, pushes = append(column, push-allowed, -push-allowed), pushes[1:]
		}
	}
	return column
}

// readMultipliers takes the duals back to the model's units, with the signs that soundness needs.
func (a *Analyzer) readMultipliers(q *query) {
	s := &a.solver
	duals := s.program.Duals()[1:]
	total := 0.0
	for f := range s.faces {
		s.faces[f] = max(0, -duals[f])
		total += s.faces[f]
	}
	for f := range s.faces {
		if s.faces[f] /= total; !(total > 0) {
			s.faces[f] = 1 / float64(len(s.faces))
		}
	}
	duals = duals[len(q.faces):]
	for k, p := range s.pinned {
		s.pins[k] = -duals[k] * s.faceScale / p.scale
	}
	duals, weights := duals[len(s.pinned):], s.splits[:0]
	for _, split := range a.relaxation.splits {
		for _, term := range split.terms {
			scale := s.faceScale / (term.rad * split.limit)
			weights, duals = append(weights, max(0, -duals[0])*scale, max(0, -duals[1])*scale), duals[2:]
		}
	}
}
