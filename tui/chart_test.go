package tui

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"

	"github.com/gapwatch/gapwatch/zonotope"
)

const drifting = "time = 'euler'\nstep = 1\nstates = ['x', 'fixed']\nsafe = ['x < 10']\n[inputs]\nu = [-1, 1]\n[equations]\nx = 'u'\nfixed = 0\n"

// checked returns an app that has finished with a log, and its first frame as plain text.
func checked(t *testing.T, model, log string, width, height int) (*app, string) {
	t.Helper()
	job := textJob(t, model, log)
	a, stop := start(t, &job, width, height)
	t.Cleanup(stop)
	a.tasks.Wait()
	return a, ansi.Strip(a.View())
}

func TestEdgesAreDrawnToAnEighth(t *testing.T) {
	a, stop := start(t, nil, 80, 24)
	defer stop()
	s := scale{rect: rect{0, 0, 1, 4}, frame: zonotope.Interval{Hi: 32}}
	a.canvas.clear()
	s.shade(&a.canvas, 0, layer{zonotope.Interval{Lo: 2, Hi: 32}, onForecast}, layer{zonotope.Interval{Lo: 13, Hi: 27}, onBand})
	for row, want := range []cell{{mark{'▃', bandInk}, bare, bare}, filled(onBand), {mark{'▅', cutout}, onBand, bare}, filled(onForecast)} {
		if got := a.canvas.at(0, row); got != want {
			t.Errorf("row %d is %c %v, not %c %v", row, got.char, got, want.char, want)
		}
	}
	if a.canvas.overlay(0, 1, mark{cursorMark, accent}); a.canvas.at(0, 1).ground != onBand {
		t.Error("the cursor erases the band")
	}
}

func TestAStepsColumnShowsIt(t *testing.T) {
	for span := 1; span < 200; span++ {
		w := window{from: 7, span: span}
		for step := w.from; step <= w.to(); step++ {
			if from, to := w.steps(w.column(step, 98), 98); step < from || step > to {
				t.Fatalf("of %d steps, the column of %d shows %d to %d", span, step, from, to)
			}
		}
	}
}

func TestAxesHaveSeveralEvenTicks(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		size := math.Pow(10, 8*r.Float64()-4)
		values := zonotope.Interval{Lo: 100 * size * r.NormFloat64()}
		values.Hi = values.Lo + size
		s := newScale(rect{height: leastPane + r.IntN(50)}, values)
		var rows []int
		for k := math.Ceil(s.frame.Lo / s.tick); s.tick > 0 && k*s.tick < s.frame.Hi; k++ {
			row, _ := s.row(k * s.tick)
			rows = append(rows, row)
		}
		even := len(rows) >= 2
		for i := 2; i < len(rows); i++ {
			even = even && rows[i]-rows[i-1] == rows[1]-rows[0]
		}
		if !even || s.frame.Hull(values) != s.frame || s.height > 8 && s.frame.Radius() > 1.6*values.Radius() {
			t.Fatalf("%v in %d rows is framed as %v, with ticks in rows %v", values, s.height, s.frame, rows)
		}
	}
}

func TestASafeBandLeavesItsLimitWhole(t *testing.T) {
	for height := leastHeight; height < 40; height++ {
		_, frame := checked(t, drifting, "time,x,fixed\n0,-30,3\n40,4.99,3\n50,4.99,3\n60,4.99,3\n", 80, height)
		lines := strings.Split(frame, "\n")
		limit := lines[slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, " 10┤") })]
		if !strings.Contains(frame, "✓ SAFE") || strings.ContainsAny(limit, "▁▂▃▄▅▆▇█░━") || strings.Count(limit, "╌") < 55 {
			t.Fatalf("the limit is touched or hidden:\n%s", frame)
		}
	}
}

func TestASafeLogOpensWholeAndWithoutItsConstants(t *testing.T) {
	log := "time,x,fixed\n"
	for minute := range 50 {
		log += fmt.Sprintf("09:%02d:00,-99,3\n", minute)
	}
	a, frame := checked(t, drifting, log, 160, 48)
	if v, _ := a.top().(*viewer); v.span != 49*60+1 || strings.Contains(frame, "─ fixed") || strings.Count(frame, "fixed") != 1 || !strings.Contains(frame, "09:45") {
		t.Errorf("%d steps are on screen:\n%s", v.span, frame)
	}
	for _, keys := range []string{"g", "09:03:30", "enter"} {
		send(a, press(keys))
	}
	if frame = ansi.Strip(a.View()); !strings.Contains(frame, "Step 210 · 09:03:30") {
		t.Errorf("g went astray:\n%s", frame)
	}
}

func TestARulesKeyJumpsToItsNearestApproach(t *testing.T) {
	a, frame := checked(t, strings.Replace(drifting, "'x < 10'", "'x < 10', 'x > -20'", 1), "time,x,fixed\n0,0,3\n10,0,3\n20,-9,3\n30,-9,3\n", 80, 24)
	if !strings.Contains(frame, "1 ✓ x < 10  safe, margin 4.9") || !strings.Contains(frame, "2 ✓ x > -20  safe, margin 5.9") {
		t.Errorf("the rules are not listed:\n%s", frame)
	}
	for key, want := range map[string]string{"1": "Step 5 ·", "2": "Step 25 ·"} {
		if send(a, press(key)); !strings.Contains(ansi.Strip(a.View()), want) {
			t.Errorf("%s does not go to %s\n%s", key, want, ansi.Strip(a.View()))
		}
	}
}

func TestAnExplanationStartsFromAReadingOfItsState(t *testing.T) {
	a, _ := checked(t, drifting, "time,x,fixed\n0,5,3\n4,,3\n14,,3\n20,5,3\n", 160, 48)
	send(a, press("enter"))
	if frame := ansi.Strip(a.View()); !strings.Contains(frame, "up to the one at 0 s") {
		t.Errorf("got:\n%s", frame)
	}
	send(a, press("enter"))
	if frame := ansi.Strip(a.View()); !strings.Contains(frame, "the next reading, at 20 s") {
		t.Errorf("got:\n%s", frame)
	}
}

func TestEachMarkMeansOneThingAndIsInTheHelp(t *testing.T) {
	a, stop := startWith(t, Config{ASCII: true}, 80, 24)
	defer stop()
	meanings := map[rune]string{}
	for _, entry := range a.palette.marks() {
		char := toASCII(entry.char)
		if other, taken := meanings[char]; taken && !strings.HasPrefix(entry.text, "a sample") {
			t.Errorf("%c means %q and %q", char, other, entry.text)
		}
		meanings[char] = entry.text
	}
	viewing, _ := checked(t, drifting, "time,x,fixed\n0,5,3\n", 80, 24)
	send(viewing, press("?"))
	viewing.View()
	send(viewing, press("?"))
	for _, entry := range viewing.palette.marks() {
		if !strings.Contains(ansi.Strip(viewing.View()), entry.text) {
			t.Errorf("the help lacks %q", entry.text)
		}
	}
}

func TestALongMessageIsNotCutOff(t *testing.T) {
	rule := "x" + strings.Repeat(" + 0*fixed", 60) + " < 9.875"
	a, frame := checked(t, strings.Replace(drifting, "x < 10", rule, 1), "time,x,fixed\n0,5,3\n20,5,3\n", 80, 24)
	if send(a, press("m")); !strings.Contains(frame, "Press m") || !strings.Contains(ansi.Strip(a.View()), "at 10 s.") {
		t.Errorf("got:\n%s\nand then:\n%s", frame, ansi.Strip(a.View()))
	}
}

func TestTheForecastHasNoBackgroundOfItsOwn(t *testing.T) {
	a, stop := start(t, nil, 80, 24)
	defer stop()
	const setsBackground = "48;5;"
	if p := a.palette; strings.Contains(p.start[forecastInk][onForecast], setsBackground) || !strings.Contains(p.start[bandInk][onBand], setsBackground) {
		t.Errorf("the forecast is drawn with %q, and the band with %q", p.start[forecastInk][onForecast], p.start[bandInk][onBand])
	}
}

func TestANonlinearExplanationShowsTheBandThatItSpeaksOf(t *testing.T) {
	a, _ := checked(t, strings.Replace(drifting, "x = 'u'", "x = 'u - 0.01*sqrt(abs(x))'", 1), "time,x,fixed\n0,1,3\n14,1,3\n", 160, 48)
	for _, want := range [][2]string{{"anywhere in this band", "unsafe runs"}, {"is not linear", "unsafe runs"}, {"leaves the solid band", agreedName}} {
		send(a, press("enter"))
		if frame := ansi.Strip(a.View()); !strings.Contains(frame, want[0]) || !strings.Contains(frame, want[1]) {
			t.Errorf("want %q:\n%s", want, frame)
		}
	}
}
