package logs

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

// uncalculated stands for a formula with no stored result, so that it is asked about like any unknown word.
const uncalculated = "uncalculated formula"

// sheetAudit looks for what the library passes over in silence: it ends a sheet
// at the first flaw in the XML, and blanks or misplaces a cell that it cannot read.
type sheetAudit struct {
	sharedTexts int
	// row and column say how far it got. row is 0 once it has found no flaw.
	row, column int
	// unstored holds, by row, the columns of formulas without a result.
	unstored map[int][]int
}

func (a *sheetAudit) run(file *excelize.File, sheet string) error {
	content := sheetXML(file, sheet)
	if content == nil {
		return errors.New("it is missing from the archive, or is only a chart")
	}
	if a.unstored = map[int][]int{}; file.SharedStrings != nil {
		a.sharedTexts = len(file.SharedStrings.SI)
	}
	for decoder := decoderOf(file, content); ; {
		token, err := decoder.Token()
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "sheetData" {
			a.row = 0
			return nil
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "row" {
			err = a.enterRow(start)
		} else if ok && start.Name.Local == "c" {
			err = a.readCell(decoder, start)
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return errors.New(syntax.Msg) // its line is not a row
		} else if errors.Is(err, io.EOF) {
			return errors.New("it has no rows")
		} else if err != nil {
			return err
		}
	}
}

func (a *sheetAudit) enterRow(start xml.StartElement) error {
	row := a.row + 1
	for _, attribute := range start.Attr {
		if attribute.Name.Local == "r" {
			if row, _ = strconv.Atoi(attribute.Value); row <= a.row || row > excelize.TotalRows {
				return fmt.Errorf("the next row is numbered %s", textfile.Quote(attribute.Value))
			}
		}
	}
	a.row, a.column = row, 0
	return nil
}

func (a *sheetAudit) readCell(decoder *xml.Decoder, start xml.StartElement) (err error) {
	var cell struct {
		Name    string    `xml:"r,attr"`
		Kind    string    `xml:"t,attr"`
		Style   *string   `xml:"s,attr"`
		Value   *string   `xml:"v"`
		Formula *struct{} `xml:"f"`
	}
	if err := decoder.DecodeElement(&cell, &start); err != nil {
		return err
	}
	column, value := a.column+1, *cmp.Or(cell.Value, new(""))
	if cell.Name != "" {
		column, _, err = excelize.CellNameToCoordinates(cell.Name)
	}
	if err != nil || column <= a.column || a.row == 0 {
		return fmt.Errorf("the cell %s is out of place", textfile.Quote(cell.Name))
	}
	a.column = column
	if _, err := strconv.Atoi(*cmp.Or(cell.Style, new("0"))); err != nil {
		return fmt.Errorf("the cell in column %d has a style that is no number", column)
	}
	if i, err := strconv.Atoi(strings.TrimSpace(value)); cell.Kind == "s" && value != "" && (err != nil || i < 0 || i >= a.sharedTexts) {
		return fmt.Errorf("the text of the cell in column %d is missing", column)
	}
	if resultIsEmptyText := cell.Kind == "str" && cell.Value != nil; cell.Formula != nil && value == "" && !resultIsEmptyText {
		a.unstored[a.row] = append(a.unstored[a.row], column-1)
	}
	return nil
}

func decoderOf(file *excelize.File, part []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(part))
	decoder.CharsetReader = file.CharsetReader
	return decoder
}

// sheetXML follows the workbook's links to a sheet, which the library keeps to itself. It returns nil if they lead nowhere.
func sheetXML(file *excelize.File, sheet string) (content []byte) {
	var id string
	for _, listed := range file.WorkBook.Sheets.Sheet {
		if listed.Name == sheet {
			id = listed.ID
		}
	}
	for key, part := range file.Pkg.Range {
		var links struct {
			All []struct {
				ID     string `xml:"Id,attr"`
				Type   string `xml:",attr"`
				Target string `xml:",attr"`
			} `xml:"Relationship"`
		}
		name, _ := key.(string)
		if text, _ := part.([]byte); !strings.HasSuffix(name, ".rels") || decoderOf(file, text).Decode(&links) != nil {
			continue
		}
		for _, link := range links.All {
			if link.ID == id && path.Base(link.Type) == "worksheet" {
				target, absolute := strings.CutPrefix(strings.ReplaceAll(link.Target, `\`, "/"), "/")
				if !absolute {
					target = path.Join(name, "../..", target) // links are kept in a folder beside their owner
				}
				found, _ := file.Pkg.Load(path.Clean(target))
				content, _ = found.([]byte)
			}
		}
	}
	return content
}
