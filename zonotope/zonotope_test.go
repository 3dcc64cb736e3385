package zonotope_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/zonotope"
)

func ExampleZonotope_Outline() {
	diamond := zonotope.Zonotope{Center: []float64{0, 0}, Generators: [][]float64{{1, 1}, {-1, 1}}}
	fmt.Println(diamond.Outline())
	// Output: [[0 -2] [2 0] [0 2] [-2 0]]
}

func ExampleSet_Least() {
	diamond := zonotope.Zonotope{Center: []float64{0, 0}, Generators: [][]float64{{1, 1}, {-1, 1}}}.Set()
	box := zonotope.Set{Box: diamond.Box}
	fmt.Printf("%.3f %.3f\n", diamond.Least([]float64{1, 1}), box.Least([]float64{1, 1}))
	// Output: -2.000 -4.000
}

func TestSupportAndOutlineAgreeWithTheCorners(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	vector := func() []float64 { return []float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()} }
	for range 200 {
		z := zonotope.Zonotope{Center: vector(), Generators: [][]float64{vector(), vector(), vector(), vector()}}
		set, direction, least := z.Set(), vector(), math.Inf(1)
		for signs := range 16 {
			corner := append([]float64(nil), z.Center...)
			for k, g := range z.Generators {
				floats.AddScaled(corner, float64(signs>>k&1*2-1), g)
			}
			for i, x := range corner {
				if !set.Box[i].Contains(x) {
					t.Fatalf("corner %v is outside the box %v", corner, set.Box)
				}
			}
			least = min(least, floats.Dot(direction, corner))
		}
		point, onOutline := make([]float64, 3), math.Inf(1)
		set.Minimizer(point, direction)
		for _, corner := range z.Project(direction, vector()).Outline() {
			onOutline = min(onOutline, corner[0])
		}
		if bound := set.Least(direction); bound > least || !floats.EqualApprox([]float64{bound, floats.Dot(direction, point), onOutline}, []float64{least, least, least}, 1e-12) {
			t.Fatalf("the least corner is %g; got bound %g, point %v, outline %g", least, bound, point, onOutline)
		}
	}
}

func TestAxisGeneratorsMakeABox(t *testing.T) {
	set := zonotope.Zonotope{Center: []float64{1, 2}, Generators: [][]float64{{0.5, 0}, {0.25, 0}}}.Set()
	if set.Shape != nil || set.Box[1] != zonotope.Point(2) || math.Abs(set.Box[0].Lo-0.25) > 1e-12 {
		t.Errorf("got %+v", set)
	}
}

func TestOverReachHoldsEveryRun(t *testing.T) {
	mid, radius := [][]float64{{0.9, 0.3}, {-0.3, 0.9}}, [][]float64{{0.05, 0}, {0, 0.02}}
	start := zonotope.Zonotope{Center: []float64{1, 0}, Generators: [][]float64{{0.1, 0.1}}}
	hull := start.OverReach(mid, radius, 5).BoxHull()
	for choices := range 1 << 11 {
		sign := func(bit int) float64 { return float64(choices>>bit&1*2 - 1) }
		x, y := 1+0.1*sign(10), 0.1*sign(10)
		for step := range 5 {
			x, y = (0.9+0.05*sign(2*step))*x+0.3*y, -0.3*x+(0.9+0.02*sign(2*step+1))*y
		}
		if _, meets := hull.Intersect(zonotope.Box{zonotope.Point(x), zonotope.Point(y)}); !meets || hull[0].Radius() > 0.3 {
			t.Fatalf("(%g, %g) and %v", x, y, hull)
		}
	}
}
