package judge

import (
	"slices"

	"github.com/gapwatch/gapwatch/internal/search"
)

// Run has a row of states for each node, and a row of inputs for each but the last.
type Run struct{ States, Inputs [][]float64 }

// Witness is a stretch of a run through the whole log.
type Witness struct {
	// First is the step of the first row of States, and At that at which the run is unsafe.
	First, At int
	Run
	// Gap is the part of it within the gap in question.
	Gap Run
}

// witness cuts a run down to the nearest samples that measure every state, on each side of some stages into a gap.
func (x *examination) witness(found *search.Found, stages int) *Witness {
	return x.Judge.witness(found, x.Gap, x.Gap, found.Node(x.Gap, stages))
}

func (j *Judge) witness(found *search.Found, from, to, at int) *Witness {
	start, end := found.Node(from, 0), found.Node(to+1, 0)
	for from > found.From && !j.Line.At(from-1).Reading().Box.Bounded() {
		from--
	}
	for to < found.To && !j.Line.At(to).Reading().Box.Bounded() {
		to++
	}
	first, last := found.Node(from, 0), found.Node(to+1, 0)
	if first > 0 && j.Line.At(from-1).Stamp.Lagged {
		first--
	}
	origin := int(found.Timings[0].At.Lo)
	w := &Witness{First: origin + first, At: origin + at, Run: Run{Inputs: [][]float64{}}}
	for node := first; node <= last; node++ {
		if w.States = append(w.States, slices.Clone(found.Run.State(node))); node < last {
			w.Inputs = append(w.Inputs, append([]float64{}, found.Run.Input(node)[:len(j.Line.Model.Inputs)]...))
		}
	}
	w.Gap = Run{w.States[start-first : end-first+1], w.Inputs[start-first : end-first]}
	return w
}
