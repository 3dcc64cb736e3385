package main

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
)

// eachRelease runs a test on each folder of what a release wrote and printed. Nothing in them may be changed.
func eachRelease(t *testing.T, test func(t *testing.T, released string)) {
	t.Helper()
	for _, version := range []string{"1.0.0", "1.1.0", "1.2.0"} {
		t.Run(version, func(t *testing.T) { test(t, "testdata/release-"+version) })
	}
}

func TestReleasedCommandsAndFlagsRemain(t *testing.T) { eachRelease(t, requireCommands) }

func requireCommands(t *testing.T, released string) {
	t.Helper()
	for line := range strings.Lines(string(testkit.Must(os.ReadFile(filepath.Join(released, "commands.txt")))(t))) {
		path, flags, _ := strings.Cut(strings.TrimSpace(line), " -")
		cmd, rest, err := newRoot().Find(strings.Fields(path)[1:])
		if err != nil || len(rest) > 0 {
			t.Errorf("%s is gone: %v", path, err)
			continue
		}
		for flag := range strings.FieldsSeq(strings.TrimSuffix("-"+flags, "-")) {
			name, long := strings.CutPrefix(flag, "--")
			if long && cmd.Flags().Lookup(name) == nil || !long && cmd.Flags().ShorthandLookup(flag[1:]) == nil {
				t.Errorf("%s has lost %s", path, flag)
			}
		}
	}
}

// addFields notes the path and type of each value in some JSON, as in findings.rule:string.
func addFields(t *testing.T, fields map[string]bool, path string, value json.RawMessage) {
	t.Helper()
	switch value[0] {
	case '{':
		var object map[string]json.RawMessage
		testkit.Check(t, json.Unmarshal(value, &object))
		for key, member := range object {
			addFields(t, fields, strings.TrimPrefix(path+"."+key, "."), member)
		}
	case '[':
		var items []json.RawMessage
		testkit.Check(t, json.Unmarshal(value, &items))
		for _, item := range items {
			addFields(t, fields, path, item)
		}
	case '"':
		fields[path+":string"] = true
	case 'n':
		fields[path+":null"] = true
	case 't', 'f':
		fields[path+":bool"] = true
	default:
		fields[path+":number"] = true
	}
}

func TestReleasedFilesOpenWithTheSameExitCodesAndFields(t *testing.T) { eachRelease(t, requireRuns) }

func requireRuns(t *testing.T, released string) {
	t.Helper()
	var runs []struct {
		Args, Stdin, Fields string
		Exit, Samples       int
	}
	testkit.Check(t, json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(released, "runs.json")))(t), &runs))
	for _, run := range runs {
		t.Run(run.Args, func(t *testing.T) {
			t.Parallel()
			cmd := gapwatch(t, append(strings.Fields(run.Args), "--json")...)
			if last := len(cmd.Args) - 2; cmd.Args[last] == "OUTPUT" {
				cmd.Args[last] = filepath.Join(t.TempDir(), "output")
			}
			cmd.Dir, cmd.Stderr = released, io.Discard
			if run.Stdin != "" {
				cmd.Stdin = bytes.NewReader(testkit.Must(os.ReadFile(filepath.Join(released, run.Stdin)))(t))
			}
			output, _ := cmd.Output() // the exit code tells
			if code := cmd.ProcessState.ExitCode(); code != run.Exit {
				t.Fatalf("exit code %d, want %d:\n%.2000s", code, run.Exit, output)
			}
			fields := map[string]bool{}
			for line := range bytes.Lines(output) {
				addFields(t, fields, "", line)
			}
			for field := range strings.FieldsSeq(run.Fields) {
				if !fields[field] {
					t.Errorf("the field %s is gone", field)
				}
			}
			var first struct{ Samples int }
			testkit.Check(t, json.NewDecoder(bytes.NewReader(output)).Decode(&first))
			if run.Samples > 0 && first.Samples != run.Samples {
				t.Errorf("read %d samples, want %d", first.Samples, run.Samples)
			}
		})
	}
}
