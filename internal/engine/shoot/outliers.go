package shoot

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/engine/tube"
)

// This file chooses the readings that a run takes for outliers.

// ignore has a visit disregard the readings that a tube shows to be outliers.
func (r *Run) ignore(v *Visit, t *tube.Tube) {
	v.Ignored = nil
	for state, side := range t.Log.Samples[v.Sample].State.Box {
		if r.Doubted(state) && (t.Log.Wrong(v.Sample, state) || side.Distance(t.At(v.Sample)[state]) > r.Model.States[state].Bias) {
			v.Ignored = append(v.Ignored, state)
		}
	}
}

// overlook tries each of the last few readings as one more outlier, or as the outlier in another's place.
func (r *Run) overlook() bool {
	for i := len(r.Visits) - 1; i >= max(0, len(r.Visits)-someRows); i-- {
		for state, side := range r.Log.Samples[r.Visits[i].Sample].State.Box {
			if !r.Doubted(state) || !side.Measured() || slices.Contains(r.Visits[i].Ignored, state) {
				continue
			}
			tried := r.copied()
			tried.Visits[i].Ignored = append(tried.Visits[i].Ignored, state)
			for j := 0; j < len(tried.Visits) && !tried.few(state); j++ {
				if j != i && max(j-i, i-j) < r.Model.States[state].Outliers.Among {
					tried.Visits[j].Ignored = slices.DeleteFunc(tried.Visits[j].Ignored, func(s int) bool { return s == state })
				}
			}
			if tried.few(state) && tried.solve() {
				*r = *tried
				return true
			}
		}
	}
	return false
}

// few reports whether it ignores no more readings of a state than may be outliers.
func (r *Run) few(state int) bool {
	allowed, readings := r.Model.States[state].Outliers, 0
	var wrong []int
	for _, v := range slices.Concat(r.earlier, r.Visits, r.later) {
		if !r.Log.Samples[v.Sample].State.Box[state].Measured() {
			continue
		} else if readings++; slices.Contains(v.Ignored, state) {
			wrong = append(wrong, readings)
		}
		if first := len(wrong) - 1 - allowed.Most; first >= 0 && readings-wrong[first] < allowed.Among {
			return false
		}
	}
	return true
}

func (r *Run) fewOutliers() bool {
	for state := range r.Model.States {
		if r.Doubted(state) && !r.few(state) {
			return false
		}
	}
	return true
}
