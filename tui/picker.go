package tui

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/runner"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
)

type pickerEntry struct {
	label, path string
	folder      bool
}

// picker chooses a model and then a log.
type picker struct {
	*session
	dir     string
	entries []pickerEntry
	menu    menu
	model   *models.Model // nil until chosen
	err     error
}

func newPicker(s *session) *picker {
	p := &picker{session: s}
	if p.dir, p.err = os.Getwd(); p.err == nil {
		p.enter(p.dir)
	}
	return p
}

func (p *picker) busy() bool   { return false }
func (p *picker) typing() bool { return false }
func (p *picker) close()       {}

func (p *picker) enter(dir string) {
	found, err := os.ReadDir(dir)
	if p.err = err; err != nil {
		return
	}
	var files []pickerEntry
	folders := []pickerEntry{{"../", filepath.Dir(dir), true}}
	for _, entry := range found {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch info, err := os.Stat(path); {
		case err != nil || strings.HasPrefix(name, "."):
		case info.IsDir():
			folders = append(folders, pickerEntry{name + "/", path, true})
		case info.Mode().IsRegular() && strings.EqualFold(filepath.Ext(name), ".toml") == (p.model == nil):
			files = append(files, pickerEntry{name, path, false})
		}
	}
	for _, name := range models.BuiltinNames() {
		if p.model == nil {
			files = append(files, pickerEntry{name + " (built in)", name, false})
		}
	}
	p.dir, p.entries, p.menu = dir, slices.Concat(files, folders), menu{}
}

func (p *picker) update(msg tea.Msg) tea.Cmd {
	if press, ok := msg.(tea.KeyMsg); ok {
		switch {
		case key.Matches(press, p.keys.back) && p.model == nil:
			return goHome
		case key.Matches(press, p.keys.back):
			p.model = nil
			p.enter(p.dir)
		case key.Matches(press, p.keys.left) || press.Type == tea.KeyBackspace:
			p.enter(filepath.Dir(p.dir))
		}
	}
	if !p.menu.update(p.keys, msg, len(p.entries)) {
		return nil
	}
	switch entry := p.entries[p.menu.index]; {
	case entry.folder:
		p.enter(entry.path)
	case p.model == nil:
		if p.model, p.err = models.Load(entry.path); p.err == nil {
			p.enter(p.dir)
		}
	default:
		var job trace.Job
		if job, p.err = runner.FileJob(p.model, logfile.New(entry.path, nil), logs.Options{}); p.err == nil {
			return show(func() screen { return newViewer(p.session, job) })
		}
	}
	return nil
}

func (p *picker) draw(c *canvas) {
	title := "Step 1 of 2: choose a model"
	if p.model != nil {
		title = "Step 2 of 2: choose a log for " + p.model.Name
	}
	c.text(c.text(1, 0, c.width, "gapwatch  ", accent), 0, c.width, title, strong)
	list, below := c.whole().inset(0, 1).splitTop(c.height - 5)
	inside := c.box(list, p.dir)
	p.menu.each(inside, len(p.entries), func(i, y int) {
		c.pointer(inside.x+1, y, inside.right(), p.entries[i].label, i == p.menu.index)
	})
	if p.err != nil {
		c.paragraph(below.inset(1, 0), strings.ReplaceAll(p.err.Error(), p.dir+string(filepath.Separator), ""), danger)
	} else if p.model == nil {
		c.paragraph(below.inset(1, 0), "No model yet? `gapwatch fit` makes one from a dense log, and `gapwatch model new` writes one to edit.", faint)
	}
	c.hints(hint{"↑↓", "choose"}, hint{"enter", "open"}, hint{"←", "folder up"}, hint{"esc", "back"}, hint{"q", "quit"})
}
