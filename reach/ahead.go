package reach

import (
	"context"
	"math"

	"github.com/gapwatch/gapwatch/zonotope"
)

const (
	// aheadCells caps the memory of one look ahead.
	aheadCells = 1 << 22
	// aheadSweeps is the work that each step adds to the allowance for exact
	// tests, in steps of a sweep. It keeps a look ahead linear in time.
	aheadSweeps = 300
	// aheadCredit is the allowance at the start, in steps of a sweep.
	aheadCredit = 1 << 14
)

// Ahead returns the first step, counted from the gap's start, at which the
// forward set may meet an unsafe region, and that region. It stops short, with
// region -1, at the gap's MaxSteps or where its memory would pass 64 MiB.
// Forward then serves every step up to the one returned.
func (a *Analyzer) Ahead(ctx context.Context, gap Gap) (step, region int, err error) {
	a.gap, a.done = Gap{Start: gap.Start}, ctx.Done()
	a.startOver(&gap)
	a.work = int64(aheadCredit * a.cost)
	for limit := min(gap.MaxSteps, aheadCells/a.channels); ; a.advance() {
		a.work += int64(aheadSweeps * a.cost)
		if region = a.mayMeet(); region >= 0 || a.steps >= limit || a.steps%1024 == 1023 && a.cancelled() {
			return a.steps, region, ctx.Err()
		}
	}
}

func (a *Analyzer) mayMeet() int {
	for r := range a.model.Unsafe {
		region := &a.model.Unsafe[r]
		if clearance(region.Faces, a.at(a.steps)) > 0 {
			continue
		}
		q := query{faces: region.Faces, shape: a.shapes[r], at: a.steps, length: a.steps, free: true, precision: math.Inf(1)}
		if a.solve(&q).lower <= 0 {
			return r
		}
	}
	return -1
}

// End closes the gap of the last call to Ahead with a sample at a step, so that
// Join and Arrival can be asked without computing the tube again.
func (a *Analyzer) End(ctx context.Context, end zonotope.Set, step int) error {
	if step > a.stepLimit() {
		return ErrTooLong
	}
	for a.done = ctx.Done(); a.steps < step; a.advance() {
		if a.steps%1024 == 1023 && a.cancelled() {
			return ctx.Err()
		}
	}
	a.gap.End, a.gap.MinSteps, a.gap.MaxSteps = end, step, step
	a.solver.forget()
	a.screenLengths()
	return nil
}
