package logs

import (
	"bytes"
	"errors"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/models"
)

// Options says how to read a log.
type Options struct {
	// Columns maps a state, an input, "time" or "step" (or one of them with
	// "_lo" or "_hi") to a table's header, or to a column number from 1. An
	// empty value says that no column is to be used.
	Columns map[string]string
	// TimeError is how far each timestamp may be off, in seconds.
	TimeError float64
}

// Reader streams the samples of a .mlog, a .mbeh or a table, told apart by content.
type Reader struct {
	lines    *lineQueue
	parse    func(*Sample) error
	table    *table
	samples  int
	earliest int // no later sample can come before this step
	closer   io.Closer
}

// Open opens a log file. Close it when done.
func Open(path string, model *models.Model, options Options) (*Reader, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	reader, err := NewReader(path, file, model, options)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	reader.closer = file
	return reader, nil
}

// setLine matches the start of a line of a .mlog or .mbeh.
var setLine = regexp.MustCompile(`^\s*(\[\s*\[|\[[^\]]*\]\s*;\s*\[|([-+.\d]+|\[[^\]]*\])\s*:\s*\[)`)

// NewReader reads a log's head. The name stands for it in errors.
func NewReader(name string, r io.Reader, model *models.Model, options Options) (*Reader, error) {
	lines, err := textfile.NewLines(name, r)
	if err != nil {
		return nil, err
	}
	reader := &Reader{lines: &lineQueue{Lines: lines}}
	first, err := reader.lines.firstContent()
	if err != nil {
		return nil, err
	}
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
	if setLine.Match(first[:min(len(first), 1<<16)]) || (extension == ".mlog" || extension == ".mbeh") && !bytes.Contains(bytes.ToLower(first), []byte("time")) {
		reader.parse = newSetParser(reader.lines, model, options).read
		return reader, nil
	}
	if reader.table, err = newTable(reader.lines, model, options); err != nil {
		return nil, err
	}
	reader.parse = reader.table.read
	return reader, nil
}

// Read implements [Source].
func (r *Reader) Read(s *Sample) error {
	switch err := r.parse(s); {
	case r.samples == 0 && errors.Is(err, io.EOF):
		return textfile.Errorf(r.lines.Name, r.lines.Number, "the log has no samples")
	case err != nil:
		return err
	case s.Last < r.earliest:
		return r.lines.errorf("time runs backwards: step %d comes after step %d", s.Last, r.earliest)
	case s.Last-s.First > MaxTimestampWidth:
		return r.lines.errorf("the timestamp is %d steps wide; the limit is %d", s.Last-s.First, MaxTimestampWidth)
	}
	r.earliest = max(r.earliest, s.First)
	s.First, s.Line = r.earliest, r.lines.current
	r.samples++
	return nil
}

// Name returns the log's name.
func (r *Reader) Name() string { return r.lines.Name }

// Notes lists what the reader decided that the user should know, such as a
// state without a column or a converted unit.
func (r *Reader) Notes() []string {
	if r.table == nil {
		return nil
	}
	return r.table.notes
}

// Close closes the file that [Open] opened.
func (r *Reader) Close() error {
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}

// headLines is how many lines of a table are looked at to find its layout.
const headLines = 1000

type line struct {
	text   []byte
	number int
}

// lineQueue lets a reader look at the head of a stream before it parses it.
type lineQueue struct {
	*textfile.Lines
	ahead   []line
	current int // the number of the last line that next returned
}

// peek reads until count lines are ahead, or the text ends.
func (q *lineQueue) peek(count int) error {
	for size := 0; len(q.ahead) < count && size < textfile.MaxLine; {
		text, err := q.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		q.ahead, size = append(q.ahead, line{slices.Clone(text), q.Number}), size+len(text)
	}
	return nil
}

// firstContent returns the first line that is not blank or a comment.
func (q *lineQueue) firstContent() ([]byte, error) {
	for i := range headLines {
		if err := q.peek(i + 1); err != nil {
			return nil, err
		}
		if i == len(q.ahead) {
			return nil, textfile.Errorf(q.Name, max(1, q.Number), "the log is empty")
		}
		if text := q.ahead[i].text; bytes.IndexByte(text, 0) >= 0 {
			return nil, textfile.Errorf(q.Name, q.Number, "this is not a text file")
		} else if !ignorable(text) {
			return []byte(textfile.PlainPunctuation(string(text))), nil
		}
	}
	return nil, nil
}

func (q *lineQueue) next() ([]byte, error) {
	if len(q.ahead) > 0 {
		first := q.ahead[0]
		q.ahead, q.current = q.ahead[1:], first.number
		return first.text, nil
	}
	text, err := q.Next()
	q.current = q.Number
	return text, err
}

func (q *lineQueue) errorf(format string, args ...any) error {
	return textfile.Errorf(q.Name, q.current, format, args...)
}

// ignorable reports whether a line is blank or a comment.
func ignorable(text []byte) bool {
	if len(text) > 0 && text[0] >= '0' && text[0] <= '9' {
		return false
	}
	text = bytes.TrimSpace(text)
	// A spreadsheet's #N/A or #REF! is a broken cell, not a comment.
	comment := len(text) > 0 && (text[0] == '#' && !spreadsheetError.Match(text) || text[0] == '%') || bytes.HasPrefix(text, []byte("//"))
	return len(text) == 0 || comment || textfile.Fence(text) || string(text) == "\x1a"
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#{4,}[,;\t])`)
