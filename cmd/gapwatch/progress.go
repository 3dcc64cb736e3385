package main

import (
	"fmt"
	"io"
	"os"
	"sync"

	"golang.org/x/term"
)

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// progress is a line that counts on a terminal, and is silent elsewhere.
type progress struct {
	mutex   sync.Mutex
	out     io.Writer
	what    string
	showing bool
}

func newProgress(out io.Writer, what string) *progress {
	if !isTerminal(out) {
		out = io.Discard
	}
	return &progress{out: out, what: what}
}

func (p *progress) show(done, total int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.showing = true
	fmt.Fprintf(p.out, "\r%d of %d %s", done, total, p.what)
}

func (p *progress) clear() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.showing {
		p.showing = false
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
