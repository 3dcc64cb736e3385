package fit

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

func quote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(textfile.Printable(text)) + `"`
}

func quoted(texts []string) string {
	items := make([]string, len(texts))
	for i, text := range texts {
		items[i] = quote(text)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

var bareKey = regexp.MustCompile(`^\w+$`)

func key(name string) string {
	if bareKey.MatchString(name) {
		return name
	}
	return quote(name)
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func (f *fitted) text(evidence string) string {
	var out strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&out, format+"\n", args...) }
	line("# Written by `gapwatch fit`. It explains every row of the logs that it was given.")
	line("# %s", strings.ReplaceAll(evidence, "\n", "\n# "))
	line("name = %s\ntime = \"euler\"\nstep = %s\nstates = %s", quote(f.Name), number(f.Step), quoted(f.States))
	if f.Held && len(f.Inputs) > 0 {
		line("held = %s", quoted(f.Inputs))
	}
	if len(f.Rules) > 0 {
		line("safe = %s", quoted(f.Rules))
	} else {
		line("# Say what must hold, as in:\n# safe = [%s]", quote(f.States[0]+" < 100"))
	}
	line("\n[inputs]")
	for k, input := range f.Inputs {
		line("%s = [%s, %s] # the range in the logs", key(input), number(f.inputRanges[k].Lo), number(f.inputRanges[k].Hi))
	}
	line("# What the equations leave out: the narrowest bounds found, times %s.", number(f.Widen))
	for i, state := range f.States {
		line("%s = [%s, %s]", key(state+"_disturbance"), number(f.disturbances[i].Lo), number(f.disturbances[i].Hi))
	}
	line("\n[equations] # the change in a second")
	for i, state := range f.States {
		line("%s = \"%s\"", key(state), f.equation(i))
	}
	line("\n[sensors]")
	for i, state := range f.States {
		if sensor := f.Sensors[i]; sensor.Relative > 0 {
			line("%s = \"%s%%\"", key(state), number(round(100*sensor.Relative, 12)))
		} else {
			line("%s = %s", key(state), number(sensor.Absolute))
		}
	}
	line("\n[initial] # for simulations")
	for i, state := range f.States {
		line("%s = %s", key(state), number(round(f.initial[i].Mid(), 6)))
	}
	return out.String()
}

func (f *fitted) equation(i int) string {
	text := ""
	for j, name := range slices.Concat(f.States, f.Inputs, []string{""}) {
		if rate := f.dynamics.rates[i][j]; rate != 0 {
			sign := " + "
			if rate < 0 {
				sign = " - "
			}
			text += sign + strings.TrimSuffix(number(math.Abs(rate))+"*"+name, "*")
		}
	}
	text += " + " + f.States[i] + "_disturbance"
	if rest, negative := strings.CutPrefix(text, " - "); negative {
		return "-" + rest
	}
	return strings.TrimPrefix(text, " + ")
}
