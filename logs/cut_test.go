package logs_test

import (
	"testing"

	"github.com/gapwatch/gapwatch/internal/testkit"
)

func TestJSONThatIsCutShortIsRefused(t *testing.T) {
	const whole = "{\"time\": 0, \"temp\": 4}\n"
	model := testkit.Model(t, room)
	for _, last := range []string{
		`{"time": 60, "temp": 19, "ok": true}`,
		`{"id": "a", "rows": [{"time": 60, "temp": 19}, {"time": 120, "temp": 5}]}`,
		`{"time": [60, 120], "temp": [19, 5]}`,
		"[\n {\"time\": 60,\n  \"temp\": 19},\n {\"time\": 120,\n  \"temp\": 5}\n]",
	} {
		for end := 1; end < len(last); end++ {
			got, _, err := readings(model, whole+last[:end], "")
			if err == nil {
				t.Fatalf("%q is read as %s", last[:end], got)
			}
			testkit.WantError(t, err, "log:2: not valid JSON")
		}
	}
}
