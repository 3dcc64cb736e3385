package shoot

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
	"github.com/gapwatch/gapwatch/internal/engine/tube"
	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// accuracy is the error allowed to a stage's solution, relative to its move. The referee allows twenty times that.
	accuracy = 5e-8
	// mostPieces bounds the steps of Runge and Kutta in one stage.
	mostPieces = 1 << 12
	// evaluationWork is that of one equation at one point.
	evaluationWork = 15
)

// step sets next to the state after a stage, in some steps of Runge and Kutta if it is continuous.
func (r *Run) step(next, x, u []float64, mode int, length float64, pieces int) {
	rows := r.Laws[mode].Rows
	if !r.Continuous() {
		for i, row := range rows {
			next[i] = row.At(x, u)
		}
		r.Budget.Spend(evaluationWork * len(x))
		return
	}
	h, at, sum, rates := length*r.Model.Step/float64(pieces), r.scratch[0], r.scratch[1], r.scratch[2]
	copy(next, x)
	for range pieces {
		copy(at, next)
		clear(sum)
		for _, stage := range [4][2]float64{{1, 0.5}, {2, 0.5}, {2, 1}, {1, 0}} {
			for i, row := range rows {
				rates[i] = row.At(at, u)
			}
			for i, rate := range rates {
				sum[i], at[i] = sum[i]+stage[0]*rate, next[i]+stage[1]*h*rate
			}
		}
		for i := range next {
			next[i] += h / 6 * sum[i]
		}
	}
	r.Budget.Spend(4 * evaluationWork * len(x) * pieces)
}

// advance works out the state after a row. A state that it cannot work out is NaN.
func (r *Run) advance(k int) {
	row, next, rough := &r.Rows[k], r.Rows[k+1].X, r.scratch[3]
	r.step(next, row.X, row.U, row.Mode, r.Times[k+1]-r.Times[k], 1)
	for row.pieces = 2; r.Continuous(); row.pieces *= 2 {
		const gain = 15 // halving the steps leaves a sixteenth of the error
		copy(rough, next)
		r.step(next, row.X, row.U, row.Mode, r.Times[k+1]-r.Times[k], row.pieces)
		settled := true
		for i, x := range next {
			settled = settled && math.Abs(x-rough[i]) <= gain*accuracy*(math.Abs(x-row.X[i])+r.scales[i]/100)+chain.Noise*math.Abs(x)
		}
		if settled {
			break
		} else if row.pieces == mostPieces || row.pieces > 16 && math.IsNaN(floats.Sum(next)) {
			next[0] = math.NaN()
			break
		}
	}
}

func (r *Run) simulate(from int) {
	for k := from; k < len(r.Rows)-1; k++ {
		r.advance(k)
	}
}

// stateAt returns the state at a time, which is valid until the next call, and where that is among the rows.
func (r *Run) stateAt(time float64) (x []float64, node int, lag float64) {
	first, last := tube.Around(r.Times, zonotope.Point(time))
	if first == last {
		return r.Rows[last].X, last, 0
	}
	row := &r.Rows[first]
	if x, lag = r.scratch[4], (r.Times[last]-time)/(r.Times[last]-r.Times[first]); r.Continuous() {
		r.step(x, row.X, row.U, row.Mode, time-r.Times[first], row.pieces)
		return x, last, lag
	}
	for i := range x {
		x[i] = lag*row.X[i] + (1-lag)*r.Rows[last].X[i]
	}
	return x, last, lag
}

// rates returns the change of a state in a step, under the inputs and the mode of a stage. It is valid until the next call.
func (r *Run) rates(k int, x []float64) []float64 {
	row, rates := &r.Rows[k], r.scratch[7]
	if !r.Continuous() {
		return floats.SubTo(rates, r.Rows[k+1].X, row.X)
	}
	for i, law := range r.Laws[row.Mode].Rows {
		rates[i] = r.Model.Step * law.At(x, row.U)
	}
	return rates
}
