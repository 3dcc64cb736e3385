package logs

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

// Besides real separators there are two for tables aligned with blanks.
const (
	anyBlanks  = ' '
	wideBlanks = 0 // two or more, so that a cell may hold one
)

func separators() []byte { return []byte{'\t', ';', ',', '|', anyBlanks, wideBlanks} }

var wideGap = regexp.MustCompile(`\s{2,}|\t`)

// splitCells appends the trimmed cells of a line to cells. It reports false if
// a quote is still open at the end. Doubled quotes stay doubled: no number has one.
func splitCells(cells [][]byte, text []byte, separator byte) ([][]byte, bool) {
	switch separator {
	case wideBlanks:
		text, separator = wideGap.ReplaceAll(bytes.TrimSpace(text), []byte("\t")), '\t'
	case anyBlanks:
		text = bytes.TrimSpace(bytes.ReplaceAll(text, []byte("\t"), []byte(" ")))
	}
	for more := true; more; {
		text = bytes.TrimLeft(text, " ")
		from := 0
		if len(text) > 0 && text[0] == '"' {
			if from = closingQuote(text); from < 0 {
				return append(cells, text), false
			}
		}
		cell := text
		end := bytes.IndexByte(text[from:], separator)
		if more = end >= 0; more {
			cell, text = text[:from+end], text[from+end+1:]
		}
		if cell = bytes.TrimSpace(cell); from > 0 && len(cell) == from+1 {
			cell = bytes.TrimSpace(cell[1:from])
		}
		cells = append(cells, cell)
	}
	return cells, true
}

func closingQuote(text []byte) int {
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			if i+1 == len(text) || text[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

func trimEmpty(cells [][]byte) [][]byte {
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	return cells
}

var (
	// thousands matches numbers that could be grouped rather than decimal.
	thousands     = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	groupedPoint  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?$`)
	groupedComma  = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?$`)
	decimalNumber = regexp.MustCompile(`^[-+]?\d*([.,])\d+([eE][-+]?\d+)?$`)
)

// decimals records which decimal marks a table has shown beyond doubt.
type decimals struct{ point, comma bool }

func (d *decimals) learn(cell []byte) {
	if thousands.Match(cell) {
		return
	}
	if match := decimalNumber.FindSubmatch(cell); match != nil {
		d.point, d.comma = d.point || match[1][0] == '.', d.comma || match[1][0] == ','
	}
}

// number reads a cell that is not empty.
func (d *decimals) number(cell []byte) (float64, error) {
	if !d.comma {
		if value, ok := parseFloat(cell); ok {
			return value, nil
		}
	}
	text := strings.TrimSpace(textfile.PlainPunctuation(string(cell)))
	if thousands.MatchString(text) {
		if comma := strings.Contains(text, ","); comma && (!d.comma || d.point) || !comma && d.comma {
			return 0, fmt.Errorf("%s is ambiguous in this file: its mark may be a decimal mark or may separate thousands", textfile.Quote(text))
		}
	}
	switch {
	case decimalNumber.MatchString(text):
		text = strings.Replace(text, ",", ".", 1)
	case groupedPoint.MatchString(text):
		text = strings.NewReplacer(",", "", "'", "", " ", "").Replace(text)
	case groupedComma.MatchString(text):
		text = strings.NewReplacer(".", "", "'", "", " ", "", ",", ".").Replace(text)
	}
	if value, ok := parseFloat([]byte(text)); ok {
		return value, nil
	}
	return 0, fmt.Errorf("%s is not a finite number", textfile.Quote(string(cell)))
}
