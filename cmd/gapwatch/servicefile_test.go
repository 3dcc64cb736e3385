package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
)

func wardRows(device, from, to int) (rows string) {
	for minute := from; minute < to; minute++ {
		rows += wardReading(device, minute) + "\n"
	}
	return rows
}

func TestKillsChangeNothingForAFollowedFile(t *testing.T) {
	t.Parallel()
	const kills, each = 12, 30
	model, path, random := wardFile(t), filepath.Join(t.TempDir(), "log"), rand.New(rand.NewPCG(2, 2))
	steady, killed := wardOf(t, model, "--follow", path, "--speed", "0"), wardOf(t, model, "--follow", path, "--speed", "0")
	file := testkit.Must(os.Create(path))(t)
	defer file.Close()
	for kill := range kills {
		killed.start()
		testkit.Must(file.WriteString(wardRows(5, kill*each, (kill+1)*each)))(t)
		time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
		killed.end(os.Kill)
	}
	var ends []string
	for _, w := range []*ward{steady, killed} {
		w.start()
		w.await(kills*each, func() {})
		ends = append(ends, w.end(os.Interrupt))
	}
	if ends[0] != ends[1] || len(steady.alerts[""]) == 0 || !slices.Equal(steady.alerts[""], killed.alerts[""]) {
		t.Errorf("never stopped: %s %q\nkilled: %s %q", ends[0], steady.alerts, ends[1], killed.alerts)
	}
}

func TestAFileThatHasChangedCannotEndAsSafe(t *testing.T) {
	t.Parallel()
	const hot = `{"time": "2025-03-17T00:00:00Z", "temp": 20}` + "\n"
	for name, c := range map[string]struct {
		rows, verdict string
		records       int
	}{
		"grown":     {wardRows(0, 0, 30), "safe", 30},
		"emptied":   {"", "possibly-unsafe", 1},
		"shorter":   {wardRows(0, 20, 25), "possibly-unsafe", 6},
		"rewritten": {wardRows(1, 0, 30), "possibly-unsafe", 31},
		"hot":       {hot, "violated", 2},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "log")
			w := wardOf(t, wardFile(t), "--follow", path, "--speed", "0")
			run := func(rows string, records int) string {
				testkit.Check(t, os.WriteFile(path, []byte(rows), 0o600))
				w.start()
				w.await(records, func() {})
				return w.end(os.Interrupt)
			}
			run(wardRows(0, 0, 20), 20)
			want := fmt.Sprintf(`{"verdict":%q`, c.verdict)
			if last := run(c.rows, c.records); !strings.HasPrefix(last, want) || strings.Contains(w.output.String(), "does not begin with") == (name == "grown") {
				t.Errorf("got %s", w.output)
			}
			if name == "grown" && strings.Count(w.output.String(), `"event":"sample"`) != 10 || name == "hot" && !strings.Contains(w.output.String(), `"event":"alarm"`) {
				t.Errorf("these are not the events of the new rows: %s", w.output)
			}
			if last := run(c.rows+wardRows(0, 40, 41), strings.Count(c.rows, "\n")+1); !strings.HasPrefix(last, want) {
				t.Errorf("a further run gives %s", last)
			}
		})
	}
}

func TestARestartDoesNotRenewAFilesProof(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "log")
	testkit.Check(t, os.WriteFile(path, []byte("time,temp\n0,4\n"), 0o600))
	w := wardOf(t, wardFile(t), "--follow", path, "--speed", "1000") // the proof lasts for under a second
	w.start()
	if !testkit.Eventually(func() bool {
		return strings.Contains(w.await(1, func() {}), `gapwatch_proof_left_seconds{device=""} 0`+"\n")
	}) {
		t.Fatal("the proof does not run out")
	}
	w.end(os.Interrupt)
	w.start()
	if text := w.await(1, func() {}); !strings.Contains(text, `gapwatch_verdict{device="",verdict="safe"} 0`) {
		t.Errorf("got %s", text)
	}
	if last := w.end(os.Interrupt); !strings.HasPrefix(last, `{"verdict":"possibly-unsafe"`) || len(w.alerts[""]) != 1 {
		t.Errorf("got %s, with the alerts %q", last, w.alerts)
	}
}

func TestASensorThatIsAskedHasMetrics(t *testing.T) {
	t.Parallel()
	w := &ward{t: t, metrics: testkit.FreePort(t)}
	w.args = []string{"online", wardFile(t), "--metrics", w.metrics, "--latency", "100", "--sensor", `read request; echo '{"step": 0, "values": {"temp": 4}}'; cat > /dev/null`}
	w.start()
	defer w.end(os.Interrupt)
	var text string
	if !testkit.Eventually(func() bool {
		text = fetch(t, "http://127.0.0.1:"+w.metrics+"/metrics")
		return strings.Contains(text, `verdict="safe"} 1`) && strings.Contains(text, `gapwatch_proof_left_seconds{device=""} 7`)
	}) {
		t.Errorf("got %s", text)
	}
}
