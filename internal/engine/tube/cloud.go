package tube

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gapwatch/gapwatch/internal/engine/chain"
)

// keptOrder is how many generators for each state a cloud keeps. At twice that, the rest are boxed.
const keptOrder = 24

// cloud is a zonotope that follows the moves, so that boxes do not wrap. Its first generators are the sides of the box that it began as.
type cloud struct {
	n          int
	centre     []float64
	generators []float64
	// radius holds each state's.
	radius []float64

	spare, nextCentre, blur []float64
}

func (c *cloud) restart(x box) {
	n := len(x)
	c.n, c.centre, c.radius, c.generators = n, chain.Sized(c.centre, n), chain.Sized(c.radius, n), chain.Zeroed(c.generators, n*n)
	for i, side := range x {
		c.centre[i], c.radius[i] = side.Mid(), side.Radius()+chain.Epsilon*side.Magnitude()
		c.generators[i*n+i] = c.radius[i]
	}
}

// advance takes a move, and returns its work.
func (c *cloud) advance(m *move) int {
	n, width := c.n, c.n+len(m.drive)
	next, centre, blur := chain.Sized(c.spare, len(c.generators)), chain.Sized(c.nextCentre, n), chain.Sized(c.blur, n)
	c.nextCentre, c.blur = c.centre, blur
	for i := range n {
		gain, size := m.gain[i*width:][:width], m.rest[i].Magnitude()
		for at := 0; at < len(next); at += n {
			sum := 0.0
			for j, g := range c.generators[at : at+n] {
				sum += gain[j] * g
			}
			next[at+i] = sum
		}
		centre[i] = floats.Dot(gain[:n], c.centre) + m.rest[i].Mid()
		for j := range n {
			size += math.Abs(gain[j]) * (math.Abs(c.centre[j]) + c.radius[j])
		}
		for j, u := range m.drive {
			centre[i], size = centre[i]+gain[n+j]*u.Mid(), size+math.Abs(gain[n+j])*u.Magnitude()
		}
		blur[i] = m.rest[i].Radius() + float64(2*width+8)*chain.Epsilon*size
	}
	for j, u := range m.drive {
		for i := 0; u.Lo < u.Hi && i < n; i++ {
			next = append(next, m.gain[i*width+n+j]*u.Radius())
		}
	}
	if c.centre, c.generators, c.spare = centre, next, c.generators; len(next) > 2*keptOrder*n*n {
		c.reduce(blur)
	}
	for i, size := range blur {
		c.generators = append(c.generators, make([]float64, n)...)
		c.generators[len(c.generators)-n+i] = size * (1 + float64(len(next))*chain.Epsilon)
	}
	clear(c.radius)
	for at := 0; at < len(c.generators); at += n {
		for i, g := range c.generators[at : at+n] {
			c.radius[i] += math.Abs(g)
		}
	}
	floats.Scale(1+float64(len(c.generators))*chain.Epsilon, c.radius)
	return (n + 1) * len(c.generators)
}

// reduce adds to a box the generators that lose least by it (Girard, HSCC 2005).
func (c *cloud) reduce(boxed []float64) {
	n := c.n
	type ranked struct {
		at   int
		loss float64
	}
	var all []ranked
	for at := n * n; at < len(c.generators); at += n {
		sum, most := 0.0, 0.0
		for i, g := range c.generators[at : at+n] {
			share := math.Abs(g) / (c.radius[i] + chain.Underflow)
			sum, most = sum+share, max(most, share)
		}
		all = append(all, ranked{at, sum - most})
	}
	slices.SortFunc(all, func(a, b ranked) int { return cmp.Compare(b.loss, a.loss) })
	kept := c.spare[:0]
	kept = append(kept, c.generators[:n*n]...)
	for rank, g := range all {
		if rank < keptOrder*n {
			kept = append(kept, c.generators[g.at:g.at+n]...)
			continue
		}
		for i := range boxed {
			boxed[i] += math.Abs(c.generators[g.at+i])
		}
	}
	c.generators, c.spare = kept, c.generators
}

func (c *cloud) side(i int) interval {
	return chain.Outwards(c.centre[i]-c.radius[i], c.centre[i]+c.radius[i], 2*chain.Epsilon*(math.Abs(c.centre[i])+c.radius[i]))
}

// outgrows reports whether a box within it is so much smaller that it is the better start.
func (c *cloud) outgrows(x box) bool {
	const smaller = 0.25
	share := 1.0
	for i, side := range x {
		share *= min(1, (side.Radius()+chain.Noise*side.Magnitude()+chain.Underflow)/c.radius[i])
	}
	return !(share > smaller)
}
