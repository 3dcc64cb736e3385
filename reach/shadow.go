package reach

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/zonotope"
)

// Shadow returns the forward set at a step of the gap, projected on two
// channels, with no generator dropped. It is for drawing, and ignores rounding.
func (a *Analyzer) Shadow(step int, channels [2]int) zonotope.Zonotope {
	var p, next [2][]float64
	var center [2]float64
	var generators [][]float64
	for k, c := range channels {
		p[k], next[k] = append(p[k], a.model.Channels[c].Weights...), make([]float64, a.n)
		center[k] = a.model.Channels[c].Offset
	}
	add := func(x, y float64) {
		if x != 0 || y != 0 {
			generators = append(generators, []float64{x, y})
		}
	}
	gains := make([][2]float64, a.m)
	for t := step - 1; t >= 0; t-- {
		clear(gains)
		clear(next[0])
		clear(next[1])
		for i := range a.rows {
			r := &a.rows[i]
			spread, _ := r.extent(a.at(t), a.inputsAt(t))
			add(p[0][i]*spread, p[1][i]*spread)
			for k := range p {
				r.pull(next[k], p[k][i])
				center[k] += p[k][i] * r.mid
				for _, e := range r.inputs {
					gains[e.col][k] += p[k][i] * e.mid
				}
			}
		}
		for j, u := range a.inputsAt(t) {
			add(gains[j][0]*u.Radius(), gains[j][1]*u.Radius())
			center[0], center[1] = center[0]+gains[j][0]*u.Mid(), center[1]+gains[j][1]*u.Mid()
		}
		p, next = next, p
	}
	shadow := a.start.Zonotope().Project(p[0], p[1])
	floats.Add(shadow.Center, center[:])
	shadow.Generators = append(shadow.Generators, generators...)
	return shadow
}
