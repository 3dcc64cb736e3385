package monitor

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
)

// Options tunes [Check]. The zero value is the default.
type Options struct {
	Method reach.Method
	// Horizon is how many steps past the last sample are checked too.
	Horizon int
	// WorkLimit replaces [reach.DefaultWorkLimit] if it is positive.
	WorkLimit int64
	// Workers is the number of goroutines for hard gaps; 0 means one for each processor.
	Workers int
	// Observe, if not nil, is called for each gap in order, on Check's goroutine.
	// The bands that it gets make a check much slower.
	Observe func(GapReport)
}

// Check monitors a log offline. It streams the samples, goes on after a
// finding, and after an inconsistency starts again from the later sample.
// A fault in a sample is a [*SampleError]; errors of the source come back as they are.
func Check(ctx context.Context, model *models.Model, source logs.Source, options Options) (Report, error) {
	if options.Horizon < 0 {
		return Report{}, errors.New("the horizon must not be negative")
	}
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	ctx, cancel := context.WithCancel(ctx)
	c := &checker{model: model, options: options, window: newWindow(source, model), margins: newMargins(), narrowBudget: narrowBudget}
	c.pool = pool{model: model, options: options, finish: c.finish}
	c.analyzer = c.pool.analyzer()
	defer c.pool.close()
	defer cancel()
	if err := c.run(ctx); err != nil {
		return Report{}, err
	}
	c.pool.drain(0)
	margin := c.margins.least(ctx, c.analyzer, options.Method == reach.Exact)
	if ctx.Err() != nil {
		return Report{}, ctx.Err()
	}
	report := Report{Samples: c.window.samples, Refinements: c.refinements, Margin: margin, Findings: c.findings.findings}
	slices.SortStableFunc(report.Findings, func(a, b Finding) int { return cmp.Compare(a.FromStep, b.FromStep) })
	for _, f := range report.Findings {
		report.Verdict = max(report.Verdict, f.Verdict)
	}
	return report, nil
}

func (c *checker) run(ctx context.Context) error {
	if err := c.window.fill(reachOut); err != nil {
		return err
	}
	if c.window.count == 0 {
		return ErrNoSamples
	}
	if err := c.begin(); err != nil {
		return err
	}
	i := 0
	for ; i+1 < c.window.count; i++ {
		if err := c.cross(ctx, i); err != nil {
			return err
		}
		if err := c.window.fill(i + 1 + reachOut); err != nil {
			return err
		}
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if c.options.Horizon > 0 || c.oldest == i {
		return c.tail(ctx, i, c.options.Horizon)
	}
	return nil
}

func (c *checker) finish(j *job) {
	c.margins.refined = min(c.margins.refined, j.margin)
	if len(j.Refinements) > 0 {
		c.refinements++
	}
	for _, f := range j.Findings {
		c.findings.add(f)
	}
	if j.observed {
		c.options.Observe(j.GapReport)
	}
}
