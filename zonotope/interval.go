package zonotope

import "math"

// Interval is the closed range from Lo to Hi. It is empty when Lo > Hi.
type Interval struct{ Lo, Hi float64 }

// Point returns the interval that holds only x.
func Point(x float64) Interval { return Interval{x, x} }

// Everything returns the whole real line, which stands for "not known".
func Everything() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// Nothing returns the empty interval that leaves a [Interval.Hull] unchanged.
func Nothing() Interval { return Interval{math.Inf(1), math.Inf(-1)} }

// Mid returns the middle of a bounded interval.
func (a Interval) Mid() float64 { return a.Lo/2 + a.Hi/2 }

// Radius returns half the width, rounded to nearest.
func (a Interval) Radius() float64 { return a.Hi/2 - a.Lo/2 }

// Magnitude returns the greatest absolute value of a non-empty interval.
func (a Interval) Magnitude() float64 {
	if -a.Lo > a.Hi {
		return -a.Lo
	}
	return a.Hi
}

// Bounded reports whether both ends are finite numbers.
func (a Interval) Bounded() bool { return a.Lo-a.Lo == 0 && a.Hi-a.Hi == 0 }

// Measured reports whether at least one end is not infinite, as in any reading.
func (a Interval) Measured() bool { return a.Lo > -math.MaxFloat64 || a.Hi < math.MaxFloat64 }

// Empty reports whether the interval holds no number.
func (a Interval) Empty() bool { return a.Lo > a.Hi }

// Contains reports whether x lies in the interval.
func (a Interval) Contains(x float64) bool { return a.Lo <= x && x <= a.Hi }

// Clamp returns the number of the interval that is nearest to x.
func (a Interval) Clamp(x float64) float64 {
	if x < a.Lo {
		return a.Lo
	}
	if x > a.Hi {
		return a.Hi
	}
	return x
}

// Intersect returns the numbers that lie in both intervals.
func (a Interval) Intersect(b Interval) Interval {
	if b.Lo > a.Lo {
		a.Lo = b.Lo
	}
	if b.Hi < a.Hi {
		a.Hi = b.Hi
	}
	return a
}

// Hull returns the least interval that holds both.
func (a Interval) Hull(b Interval) Interval {
	if b.Lo < a.Lo {
		a.Lo = b.Lo
	}
	if b.Hi > a.Hi {
		a.Hi = b.Hi
	}
	return a
}

// Distance returns the space between two intervals. It is not positive when they meet.
func (a Interval) Distance(b Interval) float64 { return max(a.Lo-b.Hi, b.Lo-a.Hi) }
