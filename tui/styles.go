package tui

import (
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"

	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/monitor"
)

// ink is the style of a cell's character, and ground that of its background.
type (
	ink    uint8
	ground uint8
)

const (
	plain ink = iota
	strong
	faint
	accent
	good
	warning
	danger
	odd
	band
	selected
	bright // on a coloured ground
	inks
)

const (
	bare ground = iota
	onBand
	onDanger
	grounds
)

// palette holds the escape codes for every ink on every ground. Its colours are
// mid-tones that read on light and dark terminals alike, so none is ever queried.
type palette struct {
	start, end [inks][grounds]string
	ascii      bool
	coloured   bool
}

func newPalette(renderer *lipgloss.Renderer, ascii bool) *palette {
	if renderer == nil {
		renderer = lipgloss.DefaultRenderer()
	}
	colour := func(of256, of16 string) lipgloss.CompleteColor {
		return lipgloss.CompleteColor{TrueColor: of256, ANSI256: of256, ANSI: of16}
	}
	blue, red, base := colour("25", "12"), colour("160", "1"), renderer.NewStyle()
	styles := [inks]lipgloss.Style{
		plain: base, strong: base.Bold(true), faint: base.Foreground(colour("244", "8")), selected: base.Reverse(true),
		accent: base.Foreground(colour("32", "6")).Bold(true), good: base.Foreground(colour("34", "2")).Bold(true),
		warning: base.Foreground(colour("172", "3")).Bold(true), danger: base.Foreground(colour("167", "1")),
		odd: base.Foreground(colour("170", "5")).Bold(true), band: base.Foreground(blue), bright: base.Foreground(colour("231", "15")).Bold(true),
	}
	p := &palette{ascii: ascii, coloured: renderer.ColorProfile() != termenv.Ascii}
	for i, style := range styles {
		for g, styled := range [grounds]lipgloss.Style{style, style.Background(blue), style.Background(red)} {
			p.start[i][g], p.end[i][g], _ = strings.Cut(styled.Render("x"), "x")
		}
	}
	return p
}

// solid says whether bands are drawn in blocks of colour, on which other marks can stand.
func (p *palette) solid() bool { return p.coloured && !p.ascii }

// The marks of a chart. Each has a shape of its own, so colour only repeats the meaning.
const (
	sampleMark    = '┃'
	forwardMark   = '░'
	doomedMark    = '▒'
	agreedMark    = '▓' // where bands are not solid
	breachMark    = '╳'
	limitMark     = '╌'
	zoneMark      = '╱'
	cursorMark    = '┊'
	spanMark      = '∙'
	modeMark      = '■'
	maybeModeMark = '□'
)

// mark is a character with its ink.
type mark struct {
	char rune
	ink  ink
}

func kindMark(kind trace.Kind) mark {
	return [...]mark{
		trace.None: {'─', faint}, trace.Sampled: {'•', accent}, trace.Cleared: {'✓', good}, trace.Unproved: {'?', warning},
		trace.Alarm: {'▲', warning}, trace.Inconsistent: {'≠', odd}, trace.Violated: {'✖', danger},
	}[kind]
}

func verdictMark(verdict monitor.Verdict) mark {
	return kindMark([...]trace.Kind{trace.Cleared, trace.Alarm, trace.Inconsistent, trace.Violated}[verdict])
}

// toASCII stands in for a character on a terminal that has no others.
func toASCII(char rune) rune {
	const (
		from = "┃░▒▓█╳╌╱┊─━│┤┬└╭╮╰╯•✓▲≠✖▸·…←→↑↓×∙■□"
		to   = "I.%##X-/:-=|+++++++ov!#X>-~<>^vx'=_"
	)
	if char < 0x80 {
		return char
	}
	index := 0
	for _, candidate := range from {
		if candidate == char {
			return rune(to[index])
		}
		index++
	}
	return '?'
}

// agreed is the mark of a cell that lies wholly in the band.
func (p *palette) agreed() mark {
	if p.solid() {
		return mark{'█', band}
	}
	return mark{agreedMark, band}
}
