package logs

import (
	"fmt"
	"strings"

	"github.com/gapwatch/gapwatch/internal/textfile"
)

// unit converts to its kind's base unit as scale·x + offset.
type unit struct {
	kind          string
	scale, offset float64
}

func lookupUnit(name string) (unit, bool) {
	name = strings.NewReplacer(" ", "", "°", "deg", "º", "deg", "µ", "u", "μ", "u").Replace(strings.ToLower(strings.Trim(name, "()[]. ")))
	for _, known := range []struct {
		names string
		unit
	}{
		{"s sec secs second seconds", unit{"time", 1, 0}},
		{"ms msec millis millisecond milliseconds", unit{"time", 1e-3, 0}},
		{"us usec micros microsecond microseconds", unit{"time", 1e-6, 0}},
		{"ns nsec nanos nanosecond nanoseconds", unit{"time", 1e-9, 0}},
		{"min mins minute minutes", unit{"time", 60, 0}},
		{"h hr hrs hour hours", unit{"time", 3600, 0}},
		{"d day days", unit{"time", 86400, 0}},
		{"m meter meters metre metres", unit{"length", 1, 0}},
		{"km", unit{"length", 1000, 0}},
		{"cm", unit{"length", 0.01, 0}},
		{"mm", unit{"length", 0.001, 0}},
		{"ft feet foot", unit{"length", 0.3048, 0}},
		{"mi mile miles", unit{"length", 1609.344, 0}},
		{"m/s mps m/sec", unit{"speed", 1, 0}},
		{"km/h kph kmh km/hr", unit{"speed", 1 / 3.6, 0}},
		{"mph mi/h", unit{"speed", 0.44704, 0}},
		{"ft/s", unit{"speed", 0.3048, 0}},
		{"kn kt knots", unit{"speed", 1852.0 / 3600, 0}},
		{"degc c celsius", unit{"temperature", 1, 0}},
		{"k kelvin", unit{"temperature", 1, -273.15}},
		{"degf f fahrenheit", unit{"temperature", 5.0 / 9, -160.0 / 9}},
	} {
		if name != "" && strings.Contains(" "+known.names+" ", " "+name+" ") {
			return known.unit, true
		}
	}
	return unit{}, false
}

// conversion returns the map from a column's unit to the model's, and a note
// if the two differ. Units that it does not know are left as they are.
func conversion(from, to string) (convert unit, note string, err error) {
	convert = unit{scale: 1}
	if from == "" || to == "" || from == to {
		return convert, "", nil
	}
	source, knownSource := lookupUnit(from)
	target, knownTarget := lookupUnit(to)
	both := fmt.Sprintf("is in %s and the model is in %s", textfile.Quote(from), textfile.Quote(to))
	switch {
	case !knownSource || !knownTarget:
		return convert, both + "; its numbers are taken as they are", nil
	case source.kind != target.kind:
		return convert, "", fmt.Errorf("%s, which measures something else", both)
	case source == target:
		return convert, "", nil
	}
	return unit{source.kind, source.scale / target.scale, (source.offset - target.offset) / target.scale}, both + "; its numbers are converted", nil
}
