package logs

import (
	"math"
	"slices"
)

// instant is a time in seconds, in two parts so that a Unix time keeps its nanoseconds.
type instant struct {
	whole    int64
	fraction float64 // from 0 to below 1
}

func (a instant) since(b instant) float64 {
	return float64(a.whole-b.whole) + (a.fraction - b.fraction)
}

func (a instant) plus(seconds float64) instant {
	sum := a.fraction + seconds
	whole := math.Floor(sum)
	return instant{a.whole + int64(whole), sum - whole}
}

func (a instant) float() float64 { return float64(a.whole) + a.fraction }

// timeUnit is a whole number of seconds, or a whole part of one.
type timeUnit struct {
	name             string
	seconds, inverse int64
}

func (u timeUnit) size() float64 { return float64(u.seconds) / float64(u.inverse) }

func timeUnits() []timeUnit {
	return []timeUnit{{"ns", 1, 1e9}, {"us", 1, 1e6}, {"ms", 1, 1e3}, {"s", 1, 1}, {"min", 60, 1}, {"h", 3600, 1}, {"days", secondsPerDay, 1}}
}

func lookupTimeUnit(name string) (timeUnit, bool) {
	u, known := lookupUnit(name)
	if i := slices.IndexFunc(timeUnits(), func(t timeUnit) bool { return t.size() == u.scale }); known && u.kind == "time" && i >= 0 {
		return timeUnits()[i], true
	}
	return timeUnit{}, false
}

// count is a number as it was written, with all its digits.
type count struct {
	instant
	// resolution is the value of its last digit.
	resolution float64
}

// parseCount reads a plain decimal that is not negative.
func parseCount(text []byte, mark byte) (c count, ok bool) {
	i := 0
	for ; i < len(text) && text[i]-'0' <= 9 && c.whole < math.MaxInt64/10; i++ {
		c.whole = c.whole*10 + int64(text[i]-'0')
	}
	if i == len(text) || text[i] != mark || i == 0 {
		c.resolution = 1
		return c, i == len(text) && i > 0
	}
	digits, scale := int64(0), int64(1)
	for _, digit := range text[i+1:] {
		if digit-'0' > 9 {
			return c, false
		} else if scale < 1e15 {
			digits, scale = digits*10+int64(digit-'0'), scale*10
		}
	}
	c.fraction, c.resolution = float64(digits)/float64(scale), 1/float64(scale)
	return c, true
}

// in returns the instant that a count of some unit is.
func (c count) in(u timeUnit) instant {
	if u.seconds == 1 && u.inverse == 1 {
		return c.instant
	}
	if u.inverse > 1 {
		return instant{whole: c.whole / u.inverse}.plus((float64(c.whole%u.inverse) + c.fraction) / float64(u.inverse))
	}
	// Ten minutes are no finite decimal of a day. A round time that the digits cannot tell from the one written is the one meant.
	const coarsest = 0.01
	seconds := c.fraction * float64(u.seconds)
	blur := (c.resolution/2 + 0x1p-52*c.float()) * float64(u.seconds)
	for _, perSecond := range [...]float64{1, 10, 100, 1000} {
		if round := math.Round(seconds*perSecond) / perSecond; blur <= coarsest && math.Abs(round-seconds) <= blur {
			seconds = round
			break
		}
	}
	return instant{whole: c.whole * u.seconds}.plus(seconds)
}
