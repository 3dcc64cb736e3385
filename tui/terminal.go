package tui

import (
	"cmp"
	"strings"

	"github.com/muesli/termenv"
)

func variables(environment []string) map[string]string {
	values := map[string]string{}
	for _, entry := range environment {
		name, value, _ := strings.Cut(entry, "=")
		values[name] = value
	}
	return values
}

// isPlain reports whether a terminal has neither colour nor Unicode: vt100 is one, and vte-256color is not.
func isPlain(term string) bool {
	return term == "dumb" || len(term) > 2 && strings.HasPrefix(term, "vt") && term[2]-'0' <= 9
}

// ColorProfile returns the colours that a terminal's environment asks for. Later entries win.
func ColorProfile(environment []string) termenv.Profile {
	values := variables(environment)
	switch term := values["TERM"]; {
	case values["NO_COLOR"] != "", isPlain(term):
		return termenv.Ascii
	case strings.Contains(term, "256"), values["COLORTERM"] != "", values["WT_SESSION"] != "",
		strings.Contains(term, "kitty"), strings.Contains(term, "ghostty"), term == "alacritty", term == "foot":
		return termenv.ANSI256
	}
	return termenv.ANSI
}

// NeedsASCII reports whether a terminal's environment rules out Unicode, by its type or by a locale that is not UTF-8.
func NeedsASCII(environment []string) bool {
	values := variables(environment)
	locale := strings.ToLower(cmp.Or(values["LC_ALL"], values["LC_CTYPE"], values["LANG"]))
	_, encoding, named := strings.Cut(locale, ".")
	return isPlain(values["TERM"]) || locale == "c" || locale == "posix" || named && !strings.HasPrefix(encoding, "utf")
}
