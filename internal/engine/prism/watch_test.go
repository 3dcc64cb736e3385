package prism_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/gapwatch/gapwatch/internal/base/geo"
	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/internal/engine/prism"
	"github.com/gapwatch/gapwatch/zonotope"
)

// watchOf follows fixes along the equator, given as seconds and metres east, with a zone that begins 1,000 m to the north.
// A third number is how much later a fix may be.
func watchOf(t *testing.T, speed float64, rule string, fixes ...[3]float64) *prism.Watch {
	t.Helper()
	zones, south := filepath.Join(t.TempDir(), "z.geojson"), geo.At(0, 0).Moved(0, 1000).Lat
	testkit.Check(t, os.WriteFile(zones, fmt.Appendf(nil, `{"type": "Polygon", "coordinates": [[[-1, %[1]g], [1, %[1]g], [1, 1], [-1, 1], [-1, %[1]g]]]}`, south), 0o600))
	w := prism.New(testkit.Model(t, fmt.Sprintf("safe = [%q]\n[track]\nmax_speed = %g\nerror = 0\nzones = %q\n", rule, speed, zones)), 1e9)
	for _, f := range fixes {
		w.Add(prism.Fix{Point: geo.At(0, 0).Moved(f[1], 0), When: zonotope.Interval{Lo: f[0], Hi: f[0] + f[2]}})
	}
	w.End()
	return w
}

func TestTheEllipseJustTouchesTheZone(t *testing.T) {
	// The way to the zone and back is 2,500 m: twice the long side of a triangle of 750 and 1,000.
	for speed, breaches := range map[float64]int{24.9: 0, 25.1: 1} {
		if w := watchOf(t, speed, "outside *", [3]float64{0, 0}, [3]float64{100, 1500}); len(w.Breaches) != breaches || breaches > 0 && w.Breaches[0].Path == nil {
			t.Errorf("at %g m/s: %+v", speed, w.Breaches)
		}
	}
}

func TestWhatIsLeftOfAGapCanBeSpentInside(t *testing.T) {
	for rule, breaches := range map[string]int{"never inside * for 61 s": 0, "never inside * for 59 s": 1, "never inside * for 61 s in total": 0} {
		if w := watchOf(t, 50, rule, [3]float64{0, 0}, [3]float64{100, 1500}); len(w.Breaches) != breaches {
			t.Errorf("%s: %+v", rule, w.Breaches)
		}
	}
}

func TestAJumpIsProvedOutOfReach(t *testing.T) {
	if w := watchOf(t, 10, "outside *", [3]float64{0, 0}, [3]float64{100, 1500}); len(w.Breaks) != 1 || !w.Breaks[0].Proved || math.Abs(w.Breaks[0].Excess-500) > 1 {
		t.Errorf("got %+v", w.Breaks)
	}
}

func TestAWitnessBreaksItsRuleBeforeItEnds(t *testing.T) {
	// Only a run of 101 s or more has a time whose whole window lies within it.
	w := watchOf(t, 1, "once[90:101] (inside *)", [3]float64{0, 0, 2}, [3]float64{100, 0, 2})
	if len(w.Breaches) != 1 {
		t.Fatalf("got %+v", w.Breaches)
	}
	if b := w.Breaches[0]; b.Path != nil && b.At > b.Path[len(b.Path)-1].Time {
		t.Errorf("it breaks the rule at %g s, on the path %+v", b.At, b.Path)
	}
}
