// Package fitrun extends one run through a timeline as its samples come in. Where no run
// can go on, it says which readings conflict, and starts again from the later sample.
package fitrun

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/facts"
	"github.com/gapwatch/gapwatch/internal/engine/search"
	"github.com/gapwatch/gapwatch/internal/engine/timeline"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// strideNodes is the most nodes that a run is extended by at once. It spreads the cost of a window, and keeps its storage in the cache.
	strideNodes = 256
	// overlapNodes is how far back each extension may revise the run, whose end was chosen without knowing what came next.
	overlapNodes = 8
	// refinementsPerWindow is how often a continuous window is refined before a wider one is tried.
	refinementsPerWindow = 2
	// afterGivingUp divides the work limit once the log is known not to end as safe. Each further failure doubles it, mostHalvings times.
	afterGivingUp, mostHalvings = 64, 6
)

// Break is a place that the run could not be extended to.
type Break struct {
	// Entry is the first that it does not reach.
	Entry int
	// Conflict is nil if that is not proved. Forward then is too; else it bounds the channels along the entry's gap.
	Conflict *Conflict
	Forward  zonotope.Box
	// Stage is the length of its stages.
	Stage float64
	// Overflows says that its bounds are not finite.
	Overflows bool
}

// Tracker holds how far a timeline has been worked through.
type Tracker struct {
	Line *timeline.Timeline
	// WorkLimit bounds the work for each entry.
	WorkLimit int64
	// Hasty goes on from a start that its doubted readings leave unbounded, since no more will come.
	Hasty bool
	// Fitted counts the entries that are final, and Breaks lists those among them that the run did not reach.
	Fitted int
	Breaks []Break

	budget     *chain.Budget
	searcher   *search.Searcher
	timings    []facts.Timing
	propagated int
	stride     int
	gaveUp     int
	// restart, if not nil, bounds the states that the next entry leaves out, since it has to begin.
	restart   zonotope.Box
	inference inference
	excerpts  *excerpts
	diagnoses int64 // the work left for them
}

// New returns a tracker at the start of a timeline.
func New(line *timeline.Timeline, budget *chain.Budget, workLimit int64) *Tracker {
	t := &Tracker{Line: line, WorkLimit: workLimit, budget: budget, searcher: search.New(line, budget)}
	t.Reset()
	return t
}

// Reset goes back to the start of the timeline.
func (t *Tracker) Reset() {
	t.Fitted, t.propagated, t.stride, t.Breaks, t.restart, t.diagnoses = 0, 0, strideNodes, nil, nil, diagnosisWork
	t.inference.widths, t.gaveUp = t.inference.widths[:0], 0
}

// Rewind has the entries from one on worked out again, since they now allow more.
func (t *Tracker) Rewind(entry int) {
	t.Fitted, t.propagated = min(t.Fitted, entry), min(t.propagated, entry)
	for i := entry; i < t.Line.Count; i++ {
		t.Line.At(i).Run.Found = false
	}
}

// Advance makes the entries before one final. It fails only with an [*UnboundedError].
func (t *Tracker) Advance(to int) error {
	for t.Fitted < to && !t.budget.Cancelled() {
		if t.propagated == t.Fitted && (t.Fitted == 0 || t.restart != nil) {
			if begun, err := t.begin(t.Fitted); err != nil {
				return err
			} else if !begun {
				continue
			}
		}
		end, reached := t.propagate(to)
		if t.Fitted < end && !t.extend(end) {
			continue
		}
		if !reached && !t.budget.Cancelled() {
			t.breakAt(end)
		}
	}
	return nil
}

// propagate bounds a stride of entries, up to end. reached is false if the entry at end cannot be reached.
func (t *Tracker) propagate(to int) (end int, reached bool) {
	nodes := 0
	for end = t.Fitted; end < to && (nodes < t.stride || !t.Line.Parts(end, to)); end++ {
		if end == t.propagated {
			if t.infer(end); !t.Line.Propagate(end) {
				return end, false
			}
			t.propagated++
		}
		nodes += max(1, t.Line.At(end).Stages)
	}
	return end, true
}

// window returns the entries up to end, from some before those that are new.
func (t *Tracker) window(back, end int) timeline.Window {
	from := t.Line.First(t.Fitted, back)
	for from > t.Line.First(from, 1) && !t.Line.Parts(from, end) {
		from--
	}
	w := t.Line.Window(from, end-1, t.timings)
	t.timings = w.Timings
	return w
}

func (t *Tracker) keep(found *search.Found) bool {
	if found != nil {
		t.Line.Keep(&found.Window, found.Starts, &found.Run, found.Modes, found.Outliers)
		t.Fitted = found.To + 1
	}
	return found != nil
}

// extend tries to take the run up to end, and reports whether it did. If not it has shortened the stride, or dealt with one entry.
func (t *Tracker) extend(end int) bool {
	t.budget.Left = t.limit()
	back := 0
	for nodes := 0; t.Fitted-back > t.Line.Oldest; back++ {
		if nodes += max(1, t.Line.At(t.Fitted-back-1).Stages); nodes > overlapNodes {
			break
		}
	}
	w := t.window(back, end)
	if t.Line.JoinAtStart(&w); t.keep(t.searcher.Try(w)) {
		t.stride = min(strideNodes, t.stride+1+t.stride/2)
		return true
	}
	if end == t.Fitted+1 {
		return t.insist(end)
	}
	nodes := 0
	for i := t.Fitted; i < end; i++ {
		nodes += max(1, t.Line.At(i).Stages)
	}
	if shorter := min(t.stride, nodes) / 4; t.stride > 1 {
		t.stride = max(1, shorter)
		return false
	}
	return t.insist(t.Fitted+1) && t.Fitted == end
}

// insist revises more and more of the run's past, until it reaches one more entry or is proved not to.
func (t *Tracker) insist(end int) bool {
	for back, refinements := 0, 0; !t.budget.Exhausted(); {
		w := t.window(back, end)
		whole := w.From == t.Line.First(w.From, 1)
		found, joinable, possible := t.attempt(w, whole)
		switch {
		case found:
			return true
		case !possible:
			t.breakAt(end - 1)
			return false
		case (whole || joinable && refinements < refinementsPerWindow) && t.refine(w):
			refinements++
		case whole:
			t.budget.Left = 0
		default:
			back, refinements = 2*back+1, 0
		}
	}
	t.giveUp(end)
	return false
}

// attempt searches a window. It reports whether it extended the run, and else whether that is not ruled out for the run as it is before the window, and for any run.
func (t *Tracker) attempt(w timeline.Window, whole bool) (found, joinable, possible bool) {
	defer t.budget.Lend(t.share(whole))()
	t.searcher.Quick = !whole && w.Drifts() || t.Line.Continuous()
	joined := w
	joined.Timings = slices.Clone(w.Timings)
	t.Line.JoinAtStart(&joined)
	result := t.searcher.Any(joined)
	// A window that starts at the oldest entry kept is not tied to what came before.
	if tied := joined.Starts || t.Line.At(w.From).Begins || w.From > t.Line.Oldest; tied && t.keep(result.Found) {
		return true, true, true
	}
	if joinable = !math.IsInf(result.Lower, 1); joined.Starts && (!joinable || !w.Exact()) {
		result = t.searcher.Any(w)
	}
	return false, joinable, !math.IsInf(result.Lower, 1)
}

// refine shortens the longest stages of a continuous window, and reports whether it could.
func (t *Tracker) refine(w timeline.Window) (refined bool) {
	longest := 0.0
	for i := w.From; i <= w.To; i++ {
		if t.Line.At(i).Stages > 0 {
			longest = max(longest, t.Line.At(i).Stage.Length)
		}
	}
	for i := w.From; i <= w.To; i++ {
		if 2*t.Line.At(i).Stage.Length > longest {
			work := t.Line.Refine(i, 2, 0, w.From, w.To)
			t.budget.Spend(work)
			refined = refined || work > 0
		}
	}
	return refined
}

// share returns the work for one window. All but the last leave most of it for those that follow.
func (t *Tracker) share(last bool) int64 {
	if last && !t.Line.Continuous() {
		return t.budget.Left
	} else if last {
		return t.budget.Left / 2
	}
	return t.budget.Left / 16
}

func (t *Tracker) limit() int64 {
	if t.gaveUp == 0 {
		return t.WorkLimit
	}
	return t.WorkLimit / afterGivingUp >> min(t.gaveUp-1, mostHalvings)
}

// giveUp goes on with a run that need not join the one before.
func (t *Tracker) giveUp(end int) {
	e := t.Line.At(end - 1)
	t.gaveUp++
	t.Breaks, t.budget.Left = append(t.Breaks, Break{Entry: end - 1, Overflows: !e.Forward(e.Stages).Bounded()}), t.limit()
	if !t.keep(t.searcher.Any(t.Line.Window(end-1, end-1, nil)).Found) {
		t.Line.At(end-1).Run.Found, t.Fitted = false, end
	}
}

// breakAt records that no run reaches an entry, which then begins anew.
func (t *Tracker) breakAt(i int) {
	e := t.Line.At(i)
	b := Break{Entry: i, Conflict: t.Diagnose(i), Stage: e.Stage.Length}
	for node := range e.Farthest() + 1 {
		b.Forward = append(b.Forward, e.Forward(node)...)
	}
	t.Breaks, t.Fitted, t.propagated = append(t.Breaks, b), i, i
	if t.restart = slices.Clone(e.Forward(e.Farthest())[:t.Line.States]); e.Begins {
		t.skip(i)
	}
}

// skip passes over an entry that no state fits at all.
func (t *Tracker) skip(i int) {
	e := t.Line.At(i)
	e.Void, e.Run.Found, t.Fitted, t.propagated = true, false, i+1, i+1
	t.restart = slices.Clone(e.Forward(0)[:t.Line.States])
}
