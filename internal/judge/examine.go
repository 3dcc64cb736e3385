package judge

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/search"
	"github.com/gapwatch/gapwatch/internal/system"
	"github.com/gapwatch/gapwatch/internal/timeline"
	"github.com/gapwatch/gapwatch/models"
)

const (
	// deepEnough is the share of the deepest that a witness might be, from which no deeper one is looked for.
	deepEnough = 0.8
	// deeperTries is how many wider windows are tried for one.
	deeperTries = 2
	// branchShare is the part of the work that one search by cases may take, while a wider window is still to come.
	branchShare = 16
)

// Question is about one region in one gap.
type Question struct {
	Gap, Region int
	Watched     Span
	Method      Method
	// Continues says that an alarm with a witness of some Depth reaches up to the gap. While that goes on, no other is needed.
	Continues bool
	Depth     float64
}

// Outcome is the answer to a question.
type Outcome struct {
	// Margin is a proved lower bound on the distance from the region, and ForwardMargin the one that the boxes give.
	Margin, ForwardMargin float64
	// Meets spans the nodes whose boxes meet the region, and Alarm those that were not ruled out.
	Meets, Alarm Span
	// Witness, if not nil, is Depth inside the region at node At.
	Witness *Witness
	At      int
	Depth   float64
	// Certain says that every run enters the region.
	Certain bool
	// Spurious says that the alarm is the method's: Exact rules it out.
	Spurious bool

	// nearest is where the last window's runs came nearest.
	nearest approach
}

// examination is the state of one question.
type examination struct {
	*Judge
	Question
	Outcome
	profile
	entry   *timeline.Entry
	region  *models.Region
	forward []float64 // by node: its box's clearance
	// forMargin says that the gap is known to be safe.
	forMargin bool
}

func (j *Judge) examination(q Question) *examination {
	x := &examination{Judge: j, Question: q, entry: j.Line.At(q.Gap), region: &j.Line.Model.Unsafe[q.Region]}
	x.Watched = Span{max(0, q.Watched.First), min(q.Watched.Last, x.entry.Stages)}
	x.Meets, x.Alarm, x.ForwardMargin, x.forward = noSpan(), noSpan(), math.Inf(1), make([]float64, x.entry.Stages+1)
	for node := range x.forward {
		d := system.Clearance(x.region.Faces, x.entry.Bounds(node))
		if x.forward[node] = d; node != x.Watched.clamp(node) || x.Watched.Empty() {
			continue
		}
		if x.ForwardMargin = min(x.ForwardMargin, d); d <= 0 {
			x.Meets = x.Meets.with(node)
		}
	}
	x.Margin, x.nearest.value = x.ForwardMargin, math.Inf(1)
	return x
}

// Examine looks for runs through the log that enter a region within a gap.
func (j *Judge) Examine(q Question) Outcome {
	if q.Method != Exact {
		return j.examineCoarsely(q)
	}
	x := j.examination(q)
	if j.budget.Left = j.WorkLimit; !x.Meets.Empty() {
		x.refine()
	}
	return x.Outcome
}

func (x *examination) withSpareWork(do func()) {
	restore := x.budget.Lend(x.spare / 2)
	before := x.budget.Left
	do()
	x.spare -= before - max(0, x.budget.Left) + 1
	restore()
}

// refine bounds the distance at every node, for every length.
func (x *examination) refine() {
	x.Margin = math.Inf(1)
	for length := x.entry.Stages; length >= x.shortest() && length >= x.Watched.First; length-- {
		if x.budget.Exhausted() { // the boxes stand for all the lengths that are left
			x.Margin = min(x.Margin, x.ForwardMargin)
			if !x.Meets.Empty() {
				x.Alarm = x.Alarm.with(x.Meets.First).with(x.Meets.Last)
			}
			break
		}
		x.start(length)
		if x.settled() {
			x.Margin = min(x.Margin, x.least())
			continue
		}
		x.widen()
		x.findEdges()
		x.Margin = min(x.Margin, x.least())
	}
	if math.IsInf(x.Margin, 1) { // no length was possible, so nothing better is known
		x.Margin = max(x.ForwardMargin, math.SmallestNonzeroFloat64)
	}
	if x.Witness != nil {
		x.Certain = x.unavoidable(x.At) || x.unavoidable((x.Alarm.First+x.Alarm.Last)/2)
	}
}

func (x *examination) shortest() int { return int(x.entry.Timing.Length.Lo) }

// settled reports whether the bounds for the length in hand are good enough.
func (x *examination) settled() bool {
	least := x.least()
	return least > 0 && (!x.forMargin || least >= CloseEnough*x.Nearest)
}

// covered reports whether a witness in hand stands for this length too.
func (x *examination) covered() bool {
	depth := x.Outcome.Depth
	if x.Witness == nil {
		if depth = x.Question.Depth; !x.Continues || x.lower[x.watched.First] > 0 {
			return false
		}
	}
	return x.spare <= 0 || deepEnough*-x.least() <= depth
}

// widen doubles the window until the bounds are good enough, or a witness is.
func (x *examination) widen() {
	for radius, tries := x.radius/2, 0; ; radius = 2*radius + 1 {
		w, whole := x.around(x.Gap, radius)
		step := func() { x.within(x.Line.WithLength(w, x.Gap, x.length), radius, whole) }
		if x.Witness != nil || x.Continues && x.lower[x.watched.First] <= 0 && radius > x.radius/2 {
			x.withSpareWork(step)
		} else {
			step()
		}
		if x.Witness != nil {
			tries++
		}
		if x.settled() || x.covered() || whole || tries > deeperTries || x.budget.Exhausted() {
			if x.radius = radius; x.attained < x.nearest.value {
				x.nearest = approach{x.lowestAt, x.length, radius, x.attained}
			}
			return
		}
	}
}

// within does what one window can: it raises the bounds, and looks for a run that attains them.
func (x *examination) within(w timeline.Window, radius int, whole bool) {
	steady := x.tighten(w)
	switch {
	case x.settled() || x.covered():
	case x.forMargin && (whole || steady && x.encloses(w)):
		x.Nearest = min(x.Nearest, x.attained)
	case x.forMargin && (x.encloses(w) || !w.Exact()):
	default:
		x.attain(radius+1, whole)
		if x.least() <= 0 && x.Witness == nil && x.possible && !x.convex() {
			x.byCases(w, radius, whole)
		}
	}
}

func (x *examination) convex() bool {
	return x.scan.layout.Faithful && x.region.Shape == nil && x.scan.layout.Convex()
}

func (x *examination) goal(node int) *search.Distance {
	return &search.Distance{Moment: x.moment(x.Gap, node, x.length), System: x.Line.System, Faces: x.region.Faces, Shape: x.Line.Shapes[x.Region]}
}

func (x *examination) lend(last, quick bool) (restore func()) {
	if x.searcher.Quick = quick && !last; last {
		return x.budget.Lend(x.budget.Left / 2)
	}
	return x.budget.Lend(x.budget.Left / branchShare)
}

// attain looks for a run through the whole log that comes as near as the bounds allow.
func (x *examination) attain(radius int, last bool) {
	node, length := x.lowest(), x.length
	if x.entry.Open {
		length = node
	}
	target := 0.0
	if x.lower[node] > 0 {
		target = x.Nearest
	}
	defer x.lend(last, true)()
	found := x.searcher.Minimise(x.Line.WithLength(x.joined(x.Gap, radius), x.Gap, length), x.goal(node), target).Found
	if found == nil {
		return
	}
	if x.Nearest = min(x.Nearest, found.Value); found.Value <= 0 && x.lower[node] <= 0 && (x.Witness == nil || -found.Value > x.Outcome.Depth) {
		x.Witness, x.At, x.Outcome.Depth = x.witness(found, x.goal(node).Stages), node, 0-found.Value
		x.Alarm = x.Alarm.with(node)
	}
}

// byCases rules out nodes that only the chain's extra runs bring near, the lowest first, until one is left standing.
func (x *examination) byCases(w timeline.Window, radius int, last bool) {
	restore := x.lend(last, !w.Exact())
	tried := x.lowest()
	for node := tried; x.lower[node] <= 0 && !x.budget.Exhausted(); node = x.lowest() {
		result := x.searcher.Minimise(w, x.goal(node), 0)
		if result.Lower <= 0 {
			x.lowestAt = node
			break
		}
		x.lower[node] = math.SmallestNonzeroFloat64
		if x.region.Shape == nil {
			raise(x.lower, x.travel, node, result.Lower)
		}
	}
	if restore(); x.lowest() != tried && x.least() <= 0 {
		x.attain(radius+1, last)
	}
}

// unavoidable reports whether every run is in the region at a node, or at its gap's end if that comes first.
func (x *examination) unavoidable(node int) bool {
	if x.region.Shape != nil {
		bounds := x.entry.Bounds(node)
		return node <= x.shortest() && system.Depth(x.region.Faces, bounds) >= 0 && x.shapeHolds(x.Line.Shapes[x.Region], boxOf(bounds[:x.Line.States]))
	}
	w, _ := x.around(x.Gap, x.radius)
	for length := x.shortest(); length <= x.entry.Stages; length++ {
		at := min(node, length)
		if system.Depth(x.region.Faces, x.entry.Bounds(at)) >= 0 && x.moment(x.Gap, at, length).Lag == 0 {
			continue
		}
		if x.entry.Open && w.From == x.Gap { // the tube has said all there is
			return false
		}
		if x.scan.use(x.Line.WithLength(w, x.Gap, length), x.Gap) && slices.ContainsFunc(x.region.Faces, func(face models.Face) bool {
			return x.scan.minimise(x.moment(x.Gap, at, length), []models.Face{system.Opposite(face)}, search.Aim(0)).Lower < 0
		}) {
			return false
		}
	}
	return true
}
