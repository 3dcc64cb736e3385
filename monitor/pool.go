package monitor

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"

	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/reach"
)

// queuePerWorker bounds the jobs that wait to be reported, and so the memory.
const queuePerWorker = 8

// pool runs jobs on several goroutines, and hands them back in order. A job's
// result depends on its gap alone, so the report is the same for any number of them.
type pool struct {
	model   *models.Model
	options Options
	finish  func(*job)
	queue   []*job
	jobs    chan *job
	workers sync.WaitGroup
}

func (p *pool) analyzer() *reach.Analyzer {
	a := reach.NewAnalyzer(p.model)
	if p.options.WorkLimit > 0 {
		a.WorkLimit = p.options.WorkLimit
	}
	return a
}

// start has a worker do a job. Workers start with the first, since most logs need none.
func (p *pool) start(ctx context.Context, j *job) {
	if p.jobs == nil {
		p.jobs = make(chan *job, queuePerWorker*p.options.Workers+1)
		for range p.options.Workers {
			p.workers.Go(func() { p.work(ctx) })
		}
	}
	j.done = make(chan struct{})
	p.jobs <- j
	p.add(j)
}

func (p *pool) work(ctx context.Context) {
	a := p.analyzer()
	for j := range p.jobs {
		p.do(ctx, a, j)
	}
}

// do passes a panic on to the caller's goroutine, which may have a terminal to restore.
func (p *pool) do(ctx context.Context, a *reach.Analyzer, j *job) {
	defer close(j.done)
	defer func() {
		if cause := recover(); cause != nil {
			j.panicked = fmt.Sprintf("%v\n%s", cause, debug.Stack())
		}
	}()
	// The gap was loaded once already, so only the context can fail it, and Check reports that.
	if ctx.Err() == nil && a.Load(ctx, j.Gap) == nil {
		a.Join()
		j.run(ctx, a, p.model, p.options.Method)
	}
}

// add queues a job to be reported after those before it.
func (p *pool) add(j *job) {
	p.queue = append(p.queue, j)
	p.drain(queuePerWorker * p.options.Workers)
}

// drain reports the finished jobs at the head, and waits until at most keep are left.
func (p *pool) drain(keep int) {
	for ; len(p.queue) > 0; p.queue = p.queue[1:] {
		head := p.queue[0]
		if head.done != nil && len(p.queue) > keep {
			<-head.done
		} else if head.done != nil {
			select {
			case <-head.done:
			default:
				return
			}
		}
		if head.panicked != "" {
			panic(head.panicked)
		}
		p.queue[0] = nil
		p.finish(head)
	}
}

func (p *pool) close() {
	if p.jobs != nil {
		close(p.jobs)
		p.workers.Wait()
	}
}
