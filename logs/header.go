package logs

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

// heading is one cell of a header row.
type heading struct {
	text, name, unit string
	// key and fullKey are the name and the whole text without case, spaces or punctuation.
	key, fullKey string
	// shortKey and suffix read a heading such as time_ms or speed_kmh as a name and a unit, if it is one.
	shortKey, suffix string
}

var unitInHeading = regexp.MustCompile(`^(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\s(?:/|in)\s(.+))$`)

func nameKey(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(text))
}

func newHeading(cell string) heading {
	text := strings.TrimSpace(textfile.PlainPunctuation(norm.NFC.String(cell)))
	h := heading{text: text, name: text}
	if match := unitInHeading.FindStringSubmatch(text); match != nil {
		h.name, h.unit = match[1], strings.TrimSpace(match[2]+match[3]+match[4])
	}
	h.key, h.fullKey = nameKey(h.name), nameKey(text)
	if cut := strings.LastIndexAny(h.name, "_ /"); h.unit == "" && cut > 0 {
		if _, known := lookupUnit(h.name[cut+1:]); known {
			h.shortKey, h.suffix = nameKey(h.name[:cut]), h.name[cut+1:]
		}
	}
	return h
}

// headings reads a line as a header, which may stand behind a comment mark.
func headings(text []byte, separator byte) []heading {
	if trimmed := bytes.TrimLeft(text, "#%/ "); len(trimmed) > 0 && trimmed[0] != separator {
		text = trimmed
	}
	cells, _ := splitCells(nil, text, separator)
	var found []heading
	for _, cell := range trimEmpty(cells) {
		// Blanks part "Time (s)" in two.
		if last := len(found) - 1; separator == anyBlanks && last >= 0 && len(cell) > 0 && (cell[0] == '(' || cell[0] == '[') {
			found[last] = newHeading(found[last].text + " " + string(cell))
			continue
		}
		found = append(found, newHeading(string(cell)))
	}
	return found
}

// columnNumber reads a mapping's value as a column number from 1.
func columnNumber(value string) (int, bool) {
	number, err := strconv.Atoi(value)
	return number, err == nil
}

// matching returns the columns that answer to a name, by the strictest test that any passes.
func matching(header []heading, name string, taken map[int]string) []int {
	wanted := newHeading(name)
	for _, matches := range []func(heading) bool{
		func(h heading) bool { return h.name == wanted.text || h.text == wanted.text },
		func(h heading) bool { return h.key == wanted.fullKey || h.fullKey == wanted.fullKey },
		func(h heading) bool { return h.shortKey == wanted.fullKey },
	} {
		var found []int
		for i, h := range header {
			if taken[i] == "" && wanted.fullKey != "" && matches(h) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			return found
		}
	}
	return nil
}

func timeNames() []string {
	return []string{"time", "timestamp", "datetime", "elapsed_time", "elapsed", "seconds", "t"}
}

// layout is where a table's header is and how its cells are parted.
type layout struct {
	separator byte
	header    []heading // nil if there is none
	at        int       // the header's index among the lines ahead, or -1
	firstRow  int       // the index of the first line that looks like data
}

// numeric reports whether a cell holds a number or a time.
func numeric(cell []byte) bool {
	var marks decimals
	_, err := marks.number(cell)
	return err == nil || decimalNumber.Match(cell) || looksLikeClock(cell)
}

// dataRow returns the separator under which a line has most numbers, and their count.
func dataRow(text []byte) (separator byte, numbers int) {
	for _, candidate := range separators() {
		cells, _ := splitCells(nil, text, candidate)
		count := 0
		for _, cell := range cells {
			if numeric(cell) {
				count++
			}
		}
		if blanks := candidate == anyBlanks || candidate == wideBlanks; blanks && 2*count <= len(cells) {
			continue // words with some numbers among them
		}
		// A semicolon or tab beats the commas of decimals.
		if count > numbers && (numbers < 2 || separator != ';' && separator != '\t') {
			separator, numbers = candidate, count
		}
	}
	return separator, numbers
}

// findLayout takes as the header the line that names most of what is wanted.
// Of equals it takes the last above the numbers, since titles and comments come before a header.
func findLayout(lines []line, wanted []string) layout {
	const rowsToBeSure = 20
	keys := map[string]bool{}
	for _, name := range wanted {
		keys[newHeading(name).fullKey] = true
	}
	delete(keys, "")
	best, bestScore, rows := layout{at: -1, firstRow: -1}, 0, 0
	for i, l := range lines {
		candidate, score := asHeader(l.text, keys)
		separator, numbers := dataRow(l.text)
		if numbers > 1 && score < 2 && !ignorable(l.text) {
			if best.firstRow < 0 && best.at < 0 {
				best.separator = separator
			}
			if best.firstRow < 0 {
				best.firstRow = i
			}
			cells, _ := splitCells(nil, l.text, best.separator)
			if rows++; rows > rowsToBeSure || bestScore > 1 && len(trimEmpty(cells)) <= len(best.header) && len(cells) >= len(best.header) {
				break
			}
		} else if score > 0 && score >= bestScore && best.firstRow < 0 || score > max(1, bestScore) {
			best, bestScore = candidate, score
			best.at = i
		}
	}
	return best
}

// asHeader reads a line with the separator under which it names most of the keys.
func asHeader(text []byte, keys map[string]bool) (best layout, bestScore int) {
	for _, separator := range separators() {
		header := headings(text, separator)
		// Blanks find names inside other headings, as in "Set Speed", so a real separator wins.
		if separator == anyBlanks && len(best.header) > 1 {
			break
		}
		if score := headerScore(header, keys); score > bestScore || score == bestScore && separator == wideBlanks && len(header) > 1 {
			best, bestScore = layout{separator: separator, header: header, firstRow: -1}, score
		}
	}
	return best, bestScore
}

func headerScore(header []heading, keys map[string]bool) (score int) {
	for _, h := range header {
		if keys[h.key] || keys[h.fullKey] || keys[h.shortKey] {
			score++
		}
	}
	return score
}
