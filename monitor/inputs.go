package monitor

import (
	"math"
	"slices"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/zonotope"
)

// inputTracker follows logged inputs from sample to sample.
type inputTracker struct {
	model *models.Model
	// first holds the inputs at the latest sample's step, and later those after
	// it. They are nil until an input is logged, and are replaced, never changed.
	first, later zonotope.Box
	// recent holds the logged values whose timestamps may still be the present step.
	recent []logs.Sample
}

// news reports whether a sample says anything about inputs that is not known already.
func (t *inputTracker) news(s *logs.Sample) bool {
	for k, value := range s.Inputs {
		if value.Bounded() && (!t.model.Inputs[k].Held || t.later == nil || t.later[k] != value) {
			return true
		}
	}
	return false
}

// update takes in a sample's inputs, and returns a finding for one that is out of range.
func (t *inputTracker) update(s *logs.Sample) (finding *Finding) {
	if s.Inputs == nil && t.later == nil {
		return nil
	}
	if t.later == nil {
		t.later = t.model.InputRanges()
	}
	t.recent = slices.DeleteFunc(t.recent, func(old logs.Sample) bool { return old.Last < s.First })
	first, later, logged := slices.Clone(t.later), slices.Clone(t.later), slices.Clone(s.Inputs)
	for k, value := range logged {
		input := t.model.Inputs[k]
		if !value.Bounded() {
			continue
		}
		if distance := value.Distance(input.Range); distance > 0 {
			finding = &Finding{
				Verdict: Inconsistent, Reason: InputOutOfRange, Region: -1, State: input.Name, Amount: math.Copysign(distance, value.Lo-input.Range.Hi),
				FromStep: s.First, ToStep: s.Last, AtStep: s.First, FromLine: s.Line, Line: s.Line,
			}
		} else {
			logged[k] = value.Intersect(input.Range)
		}
		if first[k] = logged[k]; input.Held {
			later[k] = logged[k]
		}
		// Two rows may fall in one step, and then either value may have been in force.
		for _, old := range t.recent {
			if old.Inputs[k].Bounded() {
				first[k] = first[k].Hull(old.Inputs[k])
			}
		}
	}
	t.remember(s, logged, first)
	t.first, t.later = first, later
	return finding
}

func (t *inputTracker) remember(s *logs.Sample, logged, first zonotope.Box) {
	// A row of exactly the same step keeps the inputs that this one leaves out.
	for _, old := range t.recent {
		for k, value := range old.Inputs {
			if old.First == s.Last && old.Last == s.First && value.Bounded() && (logged == nil || !logged[k].Bounded()) {
				first[k] = t.first[k]
			}
		}
	}
	if logged == nil {
		return
	}
	if last := len(t.recent) - 1; last >= 0 && t.recent[last].First == s.First && t.recent[last].Last == s.Last {
		for k, old := range t.recent[last].Inputs {
			if !logged[k].Bounded() {
				logged[k] = old
			} else if old.Bounded() {
				logged[k] = logged[k].Hull(old)
			}
		}
		t.recent = t.recent[:last]
	}
	t.recent = append(t.recent, logs.Sample{First: s.First, Last: s.Last, Inputs: logged})
}
