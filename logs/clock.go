package logs

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

const (
	// gridTolerance is how near a step, in steps, a time counts as that step.
	// The extra covers decimal rounding at exactly a tenth.
	gridTolerance = 0.1 + 1e-9
	secondsPerDay = 86400
)

// snap returns the step that a position is at, or the two steps around it.
func snap(position float64) (first, last int) {
	nearest := math.Floor(position + 0.5)
	if math.Abs(position-nearest) <= gridTolerance {
		return int(nearest), int(nearest)
	}
	return int(math.Floor(position)), int(math.Floor(position)) + 1
}

var (
	clockTime = regexp.MustCompile(`(?i)^(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)\s*([ap]m)?\s*(z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$`)
	datedTime = regexp.MustCompile(`^(\d{1,4})([-/.])(\d{1,2})[-/.](\d{1,4})(?:(?:T|,?\s+)(.+))?$`)
)

// calendar reads clock times and dates as seconds.
type calendar struct {
	// dayFirst and monthFirst record what the dates so far have shown of their order.
	dayFirst, monthFirst bool
	// firstDate is the first date whose order was in doubt. One such day needs no order.
	firstDate string
	days      float64 // midnights passed by clock times without a date
	last      float64
	epoch     time.Time
}

func looksLikeClock(cell []byte) bool { return clockTime.Match(cell) || datedTime.Match(cell) }

// learn notes what a cell shows of the order of day and month.
func (c *calendar) learn(cell []byte) {
	if match := datedTime.FindSubmatch(cell); match != nil && len(match[1]) <= 2 {
		c.dayFirst = c.dayFirst || atoi(string(match[1])) > 12 || match[2][0] == '.'
		c.monthFirst = c.monthFirst || atoi(string(match[3])) > 12
	}
}

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // the patterns let only digits through; absent is 0
	return n
}

func (c *calendar) seconds(text string) (float64, error) {
	match := datedTime.FindStringSubmatch(text)
	if match == nil {
		seconds, err := timeOfDay(text, false)
		if err == nil && seconds < c.last-secondsPerDay/2 && c.last < secondsPerDay {
			c.days++
		}
		c.last = seconds
		return seconds + c.days*secondsPerDay, err
	}
	date, err := c.date(match)
	if err != nil {
		return 0, err
	}
	if c.epoch.IsZero() {
		c.epoch = date
	}
	seconds := 0.0
	if match[5] != "" {
		seconds, err = timeOfDay(match[5], true)
	}
	return float64(date.Unix()-c.epoch.Unix()) + seconds, err
}

func (c *calendar) date(match []string) (time.Time, error) {
	year, month, day := atoi(match[1]), atoi(match[3]), atoi(match[4])
	text := strings.Join([]string{match[1], match[3], match[4]}, match[2])
	if len(match[1]) <= 2 {
		if c.firstDate == "" {
			c.firstDate = text
		}
		if c.dayFirst == c.monthFirst && text != c.firstDate {
			return time.Time{}, fmt.Errorf("the date %s is ambiguous: day or month may come first; write dates as 2026-12-31", textfile.Quote(text))
		}
		year, month, day = day, year, month
		if c.dayFirst {
			month, day = day, month
		}
	}
	if year < 100 {
		year += 2000
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if date.Day() != day || int(date.Month()) != month {
		return date, fmt.Errorf("%s is not a date", textfile.Quote(text))
	}
	return date, nil
}

// timeOfDay reads hours, minutes and seconds. With two parts it reads minutes
// and seconds if there is a fraction, and hours and minutes after a date.
func timeOfDay(text string, dated bool) (float64, error) {
	match := clockTime.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("%s is not a number, a clock time or a date", textfile.Quote(text))
	}
	hours, minutes := atoi(match[1]), atoi(match[2])
	seconds, _ := parseFloat([]byte(strings.Replace(match[3], ",", ".", 1)))
	if match[1] == "" && len(match[3]) == 2 {
		if !dated && match[4] == "" {
			return 0, fmt.Errorf("%s is ambiguous: it may be hours or minutes first; write hh:mm:ss", textfile.Quote(text))
		}
		hours, minutes, seconds = minutes, int(seconds), 0
	}
	if seconds >= 61 || match[1] != "" && minutes >= 60 {
		return 0, errors.New(textfile.Quote(text) + " is not a clock time")
	}
	if match[4] != "" {
		if hours %= 12; strings.EqualFold(match[4], "pm") {
			hours += 12
		}
	}
	if zone := strings.ReplaceAll(match[5], ":", ""); zone != "" && (zone[0] == '+' || zone[0] == '-') {
		sign := atoi(zone[:1] + "1")
		hours, minutes = hours-sign*atoi(zone[1:3]), minutes-sign*atoi(zone[3:])
	}
	return float64(hours)*3600 + float64(minutes)*60 + seconds, nil
}
