package worlds

import (
	"fmt"
	"math"
	"strings"
)

// condition is a text whose limits move, as it is made stricter, so that it holds less often.
type condition func(stricter float64) string

// comparison draws one whose limit lies just beside the run's extreme, or else beside what it does at some time.
func (w *World) comparison(extreme bool) condition {
	text, value, scale := w.quantity()
	if zone, is := strings.CutPrefix(text, "distance"); is && w.chance(0.4) {
		side := pick(w, "inside", "outside", "outside")
		return func(float64) string { return side + zone }
	}
	sign := pick(w, 1.0, -1)
	limit := sign * value(w.Run.States[w.random.IntN(len(w.Run.States))])
	for k := 0; extreme && k < len(w.Run.States); k++ {
		limit = max(limit, sign*value(w.Run.States[k]))
	}
	limit += pick(w, 1.0, 1, -1) * w.beside() * scale
	return func(stricter float64) string {
		return fmt.Sprintf("%s %s %v", text, map[float64]string{1: "<", -1: ">"}[sign], sign*(limit-stricter*scale))
	}
}

func (w *World) test(extreme bool) condition {
	if mode := w.random.IntN(len(w.modes)); w.Has(Modes) && w.chance(0.2) {
		return func(float64) string { return fmt.Sprint("mode == m", mode) }
	}
	return w.comparison(extreme)
}

// seconds draws a duration of a few steps, which need not be a whole number of them.
func (w *World) seconds() float64 {
	return math.Round(pick(w, 1, 2, 3, 0.5+3*w.random.Float64())*w.step*1e3) / 1e3
}

func (w *World) formula(depth int) condition {
	if depth == 0 {
		return w.test(w.chance(0.5))
	}
	left, right := w.formula(depth-1), w.formula(w.random.IntN(depth))
	from := pick(w, 0, 0, w.step, 4*w.step) // a late window reaches past a log's end, from where an inner one may look back in
	window := fmt.Sprintf("[%v:%v]", from, from+w.seconds())
	operator := pick(w, "always", "eventually", "historically", "once", "until", "since", "and", "or", "not")
	return func(s float64) string {
		switch operator {
		case "not":
			return fmt.Sprintf("not (%s)", left(-s))
		case "and", "or":
			return fmt.Sprintf("(%s) %s (%s)", left(s), operator, right(s))
		case "until", "since":
			return fmt.Sprintf("(%s) %s%s (%s)", left(s), operator, window, right(s))
		}
		return fmt.Sprintf("%s%s (%s)", operator, window, left(s))
	}
}

var ruleForms = []string{"limit", "limit", "either limit", "region", "never for", "in total", "if then", "formula"}

// drawRule draws one of every form.
func (w *World) drawRule() {
	form := pick(w, ruleForms...)
	if w.Has(Track) && form == "region" {
		form = "limit"
	}
	w.Features = append(w.Features, Feature(form))
	plain, other, a, b, seconds, formula := w.comparison(true), w.comparison(false), w.test(w.chance(0.5)), w.test(false), w.seconds(), w.formula(1+w.random.IntN(2))
	w.rule = func(s float64) string {
		if form == "region" {
			return fmt.Sprintf("unsafe = [{ name = \"region\", where = %s }]", list([]string{flipped(plain(s)), other(-s)}))
		}
		return "safe = " + list([]string{map[string]string{
			"limit":        plain(s),
			"either limit": plain(s) + " or " + b(s),
			"never for":    fmt.Sprintf("never not (%s) for %v s", a(s), seconds),
			"in total":     fmt.Sprintf("never not (%s) for %v s in total", a(s), seconds),
			"if then":      fmt.Sprintf("if %s then %s within %v s", b(-s), a(s), seconds),
			"formula":      formula(s),
		}[form]})
	}
}

func flipped(comparison string) string {
	return strings.NewReplacer("<", ">", ">", "<").Replace(comparison)
}
