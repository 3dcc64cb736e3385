package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gapwatch/gapwatch/cmd/gapwatch/internal/quietstart"
	"github.com/gapwatch/gapwatch/internal/dev/testkit"
)

// TestMain puts this test program on the PATH as gapwatch.
func TestMain(m *testing.M) {
	if err := quietstart.Restore(); err != nil {
		panic(err)
	}
	testscript.Main(m, map[string]func(){"gapwatch": main})
}

func gapwatch(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	return exec.CommandContext(t.Context(), "gapwatch", args...)
}

// exits runs gapwatch, as in `exits 3 check ...`, and requires that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if failure, ok := errors.AsType[*exec.ExitError](ts.Exec("gapwatch", args[1:]...)); ok {
		code = failure.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
	})
}

func TestAFittedModelBoundsTheHiddenHeaterReadings(t *testing.T) {
	t.Parallel()
	const sensorError = 0.3
	log, dir := testkit.Shared(t, "real/heater-1s.txt"), t.TempDir()
	model, blanked, bands := filepath.Join(dir, "heater.toml"), filepath.Join(dir, "blanked.csv"), filepath.Join(dir, "bands.csv")
	rows := strings.Split(strings.TrimSpace(string(testkit.Must(os.ReadFile(log))(t))), "\n")
	text := rows[0] + "\n"
	for i, row := range rows[1:] {
		cells := strings.Split(row, ",")
		if i%10 > 0 {
			cells[3], cells[4] = "", ""
		}
		text += strings.Join(cells, ",") + "\n"
	}
	testkit.Check(t, os.WriteFile(blanked, []byte(text), 0o600))
	for _, args := range [][]string{
		{"fit", log, "--states", "temperature_1,temperature_2", "--inputs", "heater_1,heater_2", "--sensor-error", fmt.Sprint(sensorError), "-o", model},
		{"check", model, log, blanked},
		{"plot", model, blanked, "--bands", bands},
	} {
		if output, err := gapwatch(t, args...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", args, err, output)
		}
	}
	var table [][]float64
	for _, row := range strings.Fields(string(testkit.Must(os.ReadFile(bands))(t)))[1:] {
		var numbers []float64
		for cell := range strings.SplitSeq(row, ",") {
			numbers = append(numbers, testkit.Must(strconv.ParseFloat(cell, 64))(t))
		}
		table = append(table, numbers)
	}
	for state := range 2 {
		lo, hi, width := 2+4*state, 3+4*state, 0.0
		for _, row := range table {
			width += (row[hi] - row[lo]) / float64(len(table))
		}
		if t.Logf("state %d: mean width %.2f", state, width); width >= 3 {
			t.Error("the band is too wide")
		}
		for _, s := range testkit.Samples(t, testkit.Model(t, model), log) {
			reading := s.State.Box[state]
			if reading.Lo > max(table[s.First][hi], table[s.Last][hi]) || reading.Hi < min(table[s.First][lo], table[s.Last][lo]) {
				t.Errorf("the reading %v of line %d is outside the band", reading, s.Line)
			}
		}
	}
}
