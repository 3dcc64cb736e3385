// Package tui holds gapwatch's screens. They draw what the monitors report, and do no mathematics.
package tui

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"

	"github.com/gapwatch/gapwatch/internal/present/bystep"
)

const (
	leastWidth, leastHeight = 60, 20
	// A terminal that does not know its size says 0.
	usualWidth, usualHeight = 80, 24
	// A larger window is drawn at this size, which caps what a visitor can make a server allocate.
	mostWidth, mostHeight = 400, 150
	frameTime             = 50 * time.Millisecond
)

// Config says where the app runs and what it opens on.
type Config struct {
	// Renderer decides the colours. Each terminal needs its own.
	Renderer *lipgloss.Renderer
	ASCII    bool

	// Start, if not nil, is opened instead of the home screen. Only the gapwatch command can make one.
	Start *bystep.Job
	// Data, if not nil, is a log that is opened without a model instead.
	Data *Data
	// Guest, if not nil, runs the app for a remote visitor instead of on this process's terminal.
	Guest *Guest
}

// Guest is a visitor's terminal. A visitor cannot open or write files, and their work is capped.
type Guest struct {
	Input  io.Reader
	Output io.Writer
	Sizes  <-chan tea.WindowSizeMsg
	// Logs are offered beside the demos.
	Logs []bystep.Job
}

// Run shows the app until the user quits or the context ends. It restores the
// terminal, and returns once its monitors and sensors have stopped.
func Run(ctx context.Context, config Config) error {
	ctx, cancel := context.WithCancel(ctx)
	a := newApp(ctx, config)
	defer a.tasks.Wait()
	defer cancel()
	options := []tea.ProgramOption{tea.WithContext(ctx), tea.WithAltScreen(), tea.WithMouseCellMotion(), tea.WithoutSignalHandler()}
	if guest := config.Guest; guest != nil {
		options = append(options, tea.WithInput(guest.Input), tea.WithOutput(guest.Output), tea.WithFPS(int(time.Second/frameTime)))
	}
	program := tea.NewProgram(a, options...)
	if config.Guest != nil {
		a.tasks.Go(func() { forwardSizes(ctx, config.Guest.Sizes, program) })
	}
	if _, err := program.Run(); err != nil && (ctx.Err() == nil || errors.Is(err, tea.ErrProgramPanic)) {
		return err
	}
	// The fault in what a command was given is its result. One in what the user opened later is not.
	if opened, ok := a.first.(interface{ failure() error }); ok && slices.Contains(a.screens, a.first) {
		return opened.failure()
	}
	return nil
}

func forwardSizes(ctx context.Context, sizes <-chan tea.WindowSizeMsg, program *tea.Program) {
	for {
		select {
		case size := <-sizes:
			program.Send(size)
		case <-ctx.Done():
			return
		}
	}
}

// session is what all screens of one app share.
type session struct {
	ctx     context.Context
	keys    keyMap
	palette *palette
	guest   *Guest
	tasks   sync.WaitGroup
	budget  budget
}

// screen is one of the app's sub-models.
type screen interface {
	update(tea.Msg) tea.Cmd
	draw(*canvas)
	// busy says that it changes by itself, and so needs ticks.
	busy() bool
	// typing says that letters are text rather than commands.
	typing() bool
	close()
}

type (
	tickMsg struct{}
	// showMsg opens a screen over the present one, and backMsg closes that again and then goes on, if it says how.
	showMsg struct{ open func() screen }
	backMsg struct{ then func() tea.Cmd }
	// openedMsg is the first message that a screen gets.
	openedMsg struct{}
	// resultMsg hands what a task has found to the screen that started it, whether or not that shows.
	resultMsg func() tea.Cmd
)

func show(open func() screen) tea.Cmd { return func() tea.Msg { return showMsg{open} } }

// task does slow work aside, and passes its result to use on the app's own goroutine.
func task[T any](work func() (T, error), use func(T, error) tea.Cmd) tea.Cmd {
	return func() tea.Msg {
		result, err := work()
		return resultMsg(func() tea.Cmd { return use(result, err) })
	}
}

func goBack() tea.Msg { return backMsg{} }

// open returns the screen for a job.
func (s *session) open(job bystep.Job) screen {
	if job.IsFleet() {
		return newFleetScreen(s, job)
	}
	return newViewer(s, job)
}

// app is the root model. It only routes.
type app struct {
	*session
	// screens starts with the home screen, and ends with the one that shows.
	screens []screen
	first   screen // the one that the app was started on, or nil
	canvas  canvas
	ticking bool
}

func newApp(ctx context.Context, config Config) *app {
	a := &app{session: &session{ctx: ctx, keys: newKeyMap(), palette: newPalette(config.Renderer, config.ASCII), guest: config.Guest}}
	if a.screens, a.canvas.palette = []screen{newHome(a.session)}, a.palette; config.Start != nil {
		a.first = a.open(*config.Start)
	} else if config.Data != nil && a.guest == nil {
		a.first = newDataScreen(a.session, *config.Data)
	}
	if a.first != nil {
		a.screens = append(a.screens, a.first)
	}
	return a
}

func (a *app) top() screen { return a.screens[len(a.screens)-1] }

func (a *app) Init() tea.Cmd { return a.tick(a.top().update(openedMsg{})) }

func (a *app) tick(cmd tea.Cmd) tea.Cmd {
	if a.ticking || !a.top().busy() {
		return cmd
	}
	a.ticking = true
	return tea.Batch(cmd, tea.Tick(frameTime, func(time.Time) tea.Msg { return tickMsg{} }))
}

func (a *app) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		a.canvas.resize(min(cmp.Or(max(0, msg.Width), usualWidth), mostWidth), min(cmp.Or(max(0, msg.Height), usualHeight), mostHeight))
	case tickMsg:
		a.ticking = false
	case showMsg:
		a.screens = append(a.screens, msg.open())
		return a, a.tick(a.top().update(openedMsg{}))
	case backMsg:
		if len(a.screens) > 1 {
			a.top().close()
			a.screens = a.screens[:len(a.screens)-1]
		}
		if msg.then != nil {
			return a, a.tick(msg.then())
		}
	case resultMsg:
		return a, a.tick(msg())
	case tea.KeyMsg:
		if msg.Type == tea.KeyRunes && len(msg.Runes) > 1 && !msg.Paste {
			return a, a.typeAhead(msg.Runes)
		}
		if msg.Type == tea.KeyCtrlC || key.Matches(msg, a.keys.quit) && !a.top().typing() {
			return a, tea.Quit
		}
	}
	return a, a.tick(a.top().update(msg))
}

// typeAhead handles keys that came in one read, as they do over a slow link.
func (a *app) typeAhead(runes []rune) tea.Cmd {
	cmds := make([]tea.Cmd, len(runes))
	for i := range runes {
		_, cmds[i] = a.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: runes[i : i+1]})
	}
	return tea.Batch(cmds...)
}

func (a *app) View() string {
	c := &a.canvas
	if c.clear(); c.width < leastWidth || c.height < leastHeight {
		c.paragraph(c.whole(), fmt.Sprintf("Window too small: %dx%d. gapwatch needs %dx%d. Press q to quit.", c.width, c.height, leastWidth, leastHeight), plain)
	} else {
		a.top().draw(c)
	}
	return c.render()
}
