package tui

import (
	"io"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"

	"github.com/gapwatch/gapwatch/internal/present/bystep"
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
	selected
	bright // on a coloured ground
	// These three have the colours of the grounds.
	forecastInk
	bandInk
	doubtInk
	// cutout is the terminal's own background, for a block that is taken out of a ground.
	cutout
	inks
)

// Of two grounds in one place, the later one shows.
const (
	bare ground = iota
	onForecast
	onBand
	onDoubt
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

func colour(of256, of16 string) lipgloss.CompleteColor {
	return lipgloss.CompleteColor{TrueColor: of256, ANSI256: of256, ANSI: of16}
}

func newPalette(renderer *lipgloss.Renderer, ascii bool) *palette {
	if renderer == nil {
		renderer = lipgloss.DefaultRenderer()
	}
	p := &palette{ascii: ascii, coloured: renderer.ColorProfile() != termenv.Ascii}
	style := p.inColour
	if !p.coloured && !ascii {
		renderer, style = lipgloss.NewRenderer(io.Discard), inMonochrome
		renderer.SetColorProfile(termenv.ANSI)
	}
	for i := range inks {
		for g := range grounds {
			p.start[i][g], p.end[i][g], _ = strings.Cut(style(renderer.NewStyle(), i, g).Render("x"), "x")
		}
	}
	return p
}

func (p *palette) inColour(style lipgloss.Style, i ink, g ground) lipgloss.Style {
	tones := [grounds]lipgloss.CompleteColor{onForecast: colour("246", "8"), onBand: colour("26", "4"), onDoubt: colour("130", "3"), onDanger: colour("160", "1")}
	colours := map[ink]lipgloss.CompleteColor{
		faint: colour("244", "8"), accent: colour("32", "6"), good: colour("34", "2"), warning: colour("172", "3"), danger: colour("167", "1"), odd: colour("170", "5"),
		bright: colour("231", "15"), forecastInk: tones[onForecast], bandInk: tones[onBand], doubtInk: tones[onDoubt],
	}
	if p.ascii { // letters are thin, and need more light than blocks
		colours[forecastInk], colours[bandInk], colours[doubtInk] = colour("246", "7"), colour("33", "12"), colours[warning]
	}
	switch {
	case i == cutout:
		return style.Foreground(tones[g]).Reverse(true)
	case g == onDanger || p.fine(g) && g != bare:
		// Marks stand out from a ground in lighter shades.
		colours[warning], colours[danger], colours[odd] = colour("220", "11"), colour("210", "9"), colour("219", "13")
		style = style.Background(tones[g])
	}
	if shade, has := colours[i]; has {
		style = style.Foreground(shade)
	}
	return style.Bold(i.bold()).Reverse(i == selected)
}

// inMonochrome draws what stands on the band in reverse.
func inMonochrome(style lipgloss.Style, i ink, g ground) lipgloss.Style {
	return style.Bold(i.bold()).Reverse(i == selected || g == onBand && i != bandInk)
}

func (i ink) bold() bool {
	return i == strong || i == accent || i == good || i == warning || i == odd || i == bright
}

// fine says whether a ground is solid, and so can fill part of a cell.
// The forecast is a stipple: that takes its tone from the terminal's background, be it light or dark.
func (p *palette) fine(g ground) bool {
	return !p.ascii && g != onForecast && (p.coloured || g == onBand)
}

// The marks of a chart. Each has a shape of its own, so colour only repeats the meaning.
const (
	forecastMark  = '░'
	bandMark      = '█'
	doubtMark     = '▒'
	breachMark    = '╳'
	limitMark     = '╌'
	zoneMark      = '╱'
	cursorMark    = '┊'
	modeMark      = '■'
	maybeModeMark = '□'
)

// mark is a character with its ink.
type mark struct {
	char rune
	ink  ink
}

// filled returns a cell that is all of one ground.
func filled(g ground) cell {
	m := [grounds]mark{{' ', plain}, {forecastMark, forecastInk}, {bandMark, bandInk}, {doubtMark, doubtInk}, {breachMark, bright}}[g]
	return cell{m, g, g}
}

func kindMark(kind bystep.Kind) mark {
	return [...]mark{
		bystep.None: {'─', faint}, bystep.Sampled: {'•', accent}, bystep.Outlier: {'×', odd}, bystep.Cleared: {'✓', good}, bystep.Unproved: {'?', warning},
		bystep.Alarm: {'▲', warning}, bystep.Inconsistent: {'≠', odd}, bystep.Violated: {'✖', danger},
	}[kind]
}

func verdictKind(verdict monitor.Verdict) bystep.Kind {
	return [...]bystep.Kind{bystep.Cleared, bystep.Alarm, bystep.Inconsistent, bystep.Violated}[verdict]
}

func verdictMark(verdict monitor.Verdict) mark { return kindMark(verdictKind(verdict)) }
