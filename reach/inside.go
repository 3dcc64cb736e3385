package reach

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// maxCornerGenerators bounds the sets whose corners are tried one by one against a zonotope region.
const maxCornerGenerators = 12

// Standing says how a set lies to the unsafe regions.
type Standing struct {
	// Region is the nearest region, or -1 if the model has none.
	Region int
	// Margin is a lower bound on the distance from it, by the set's box.
	Margin float64
	// Inside says that the whole set is unsafe, by Depth at least.
	Inside bool
	Depth  float64
}

// Place finds how a bounded set lies to the unsafe regions. It calls inside,
// if not nil, for every region that holds the whole set. It leaves the loaded gap as it is.
func (a *Analyzer) Place(set zonotope.Set, inside func(region int, depth float64)) Standing {
	bounds := set.Box
	if a.channels > a.n {
		bounds = a.helper().arrival
		a.chart(bounds, set)
	}
	standing, rulesMet := Standing{Region: -1, Margin: math.Inf(1)}, 0
	for r := range a.model.Unsafe {
		region := &a.model.Unsafe[r]
		margin := clearance(region.Faces, bounds)
		if margin < standing.Margin && !standing.Inside {
			standing.Region = r
		}
		if standing.Margin = min(standing.Margin, margin); margin > 0 {
			continue
		}
		if region.Rule {
			rulesMet++
		}
		if depth := depthIn(region.Faces, bounds); depth >= 0 && (region.Shape == nil || a.shapeHolds(a.shapes[r], set)) {
			standing.Region, standing.Inside, standing.Depth = r, true, depth
			if inside != nil {
				inside(r, depth)
			}
		}
	}
	if !standing.Inside && rulesMet > 1 && a.breaksSomeRule(set) {
		if standing.Inside = true; inside != nil {
			inside(standing.Region, 0)
		}
	}
	return standing
}

// depthIn returns how far channel values lie within all the faces at least.
func depthIn(faces []models.Face, bounds zonotope.Box) float64 {
	depth := math.Inf(1)
	for _, f := range faces {
		side := bounds[f.Channel]
		depth = min(depth, 0-(max(f.Scale*side.Lo, f.Scale*side.Hi)+f.Offset))
	}
	return depth
}

// shapeHolds reports whether every corner of a set lies in a zonotope.
func (a *Analyzer) shapeHolds(shape, set zonotope.Set) bool {
	z := set.Zonotope()
	if len(z.Generators) > maxCornerGenerators {
		return false
	}
	h, corner, point := a.helper(), make([]float64, a.n), make(zonotope.Box, a.n)
	for signs := range 1 << len(z.Generators) {
		copy(corner, z.Center)
		for k, g := range z.Generators {
			floats.AddScaled(corner, float64(signs>>k&1*2-1), g)
		}
		for i, x := range corner {
			point[i] = zonotope.Point(x)
		}
		h.load(&Gap{Start: zonotope.Set{Box: point}, End: shape})
		if !h.Join().Joined {
			return false
		}
	}
	return true
}

// breaksSomeRule reports whether no point of the set obeys all the rules at once.
func (a *Analyzer) breaksSomeRule(set zonotope.Set) bool {
	q := query{precision: math.Inf(1)}
	for _, region := range a.model.Unsafe {
		if f := region.Faces[0]; region.Rule {
			q.faces = append(q.faces, models.Face{Channel: f.Channel, Scale: -f.Scale, Offset: -f.Offset})
		}
	}
	h := a.helper()
	return h.load(&Gap{Start: set}) && h.solve(&q).lower >= 0
}
