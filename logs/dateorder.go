package logs

import (
	"cmp"
	"slices"

	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/internal/words"
)

// dateEvidence is what a file's dates have shown of their order.
type dateEvidence struct {
	first, last stamp
	example     string
	changes     int
	// possible lists the orders in which all so far are dates.
	possible []string
	// yearsPass says that the last number changed alone, as days do and years do not.
	yearsPass bool
}

func (e *dateEvidence) add(s stamp, cell []byte) {
	if e.example == "" {
		e.first, e.example, e.possible = s, string(cell), []string{"dmy", "mdy", "ymd"}
	} else if s.date != e.last.date {
		e.changes++
		e.yearsPass = e.yearsPass || s.shortYear && s.date[0] == e.last.date[0] && s.date[2] != e.last.date[2]
	}
	e.last, e.possible = s, slices.DeleteFunc(e.possible, func(order string) bool {
		_, valid := s.day(order)
		return !valid || order == "ymd" && !s.shortYear
	})
}

// orders returns those that are still open. A year first is taken seriously only once the dates suggest it.
func (e *dateEvidence) orders() []string {
	open := slices.Clone(e.possible)
	if !e.yearsPass && len(open) > 1 {
		open = slices.DeleteFunc(open, func(order string) bool { return order == "ymd" })
	}
	if e.first.dotted && slices.Contains(open, "dmy") {
		open = slices.DeleteFunc(open, func(order string) bool { return order == "mdy" })
	}
	return open
}

// findDateOrder reads on until the dates show whether day or month comes first. It
// returns "" if that does not matter, because the dates are in order or all the same.
func (t *table) findDateOrder() (string, error) {
	next, err := t.doc.pass()
	var e dateEvidence
	line, columns := 0, t.plan.time
	for r, count := (record{}), 0; err == nil && next(&r) == nil; count++ { // the last pass reports errors
		for _, cell := range [2][]byte{r.cell(columns.lo), r.cell(columns.date)} {
			if s, ok := parseStamp(cell); ok && s.hasDate && !s.ordered && r.line >= t.first.start && (e.example == "" || s.date != e.last.date) {
				e.add(s, cell)
				line = cmp.Or(line, r.line)
			}
		}
		if e.example == "" && count > 2*headLines || e.example != "" && len(e.possible) <= 1 {
			break
		}
	}
	switch open := e.orders(); {
	case len(open) == 1 || len(open) > 1 && t.in.growing:
		return e.choose(open, t, line)
	case len(open) == 0 && e.example != "":
		return "", t.in.errorf(line, "the dates from %s on fit no one order of day and month", textfile.Quote(e.example))
	case e.changes > 0:
		return e.choose(open, t, line)
	}
	return "", err
}

func (e *dateEvidence) choose(open []string, t *table, line int) (string, error) {
	if len(open) == 1 {
		return open[0], nil
	}
	days := func(order string) int64 {
		from, _ := e.first.day(order)
		to, _ := e.last.day(order)
		return max(to-from, from-to)
	}
	slices.SortStableFunc(open, func(a, b string) int { return cmp.Compare(days(a), days(b)) })
	var choices []Choice
	for _, order := range open {
		first := map[string]string{"dmy": "day", "mdy": "month", "ymd": "year"}[order]
		choices = append(choices, Choice{flagDateOrder, order, first + " first: the first and last dates are " + words.Count(int(days(order)), "day") + " apart"})
	}
	return "", t.in.errorf(line, "%w", ask(choices, "the date %s is ambiguous: no date in the file shows the order of day and month", textfile.Quote(e.example)))
}
