package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/gapwatch/gapwatch/internal/testkit"
)

const (
	right, down, end = "\x1b[C", "\x1b[B", "\x1b[F"
	escape, enter    = "\x1b", "\r"
	clearLine, ctrlC = "\x15", "\x03"
)

func open(t *testing.T, dir string, args ...string) *testkit.Terminal {
	t.Helper()
	cmd := gapwatch(t, args...)
	cmd.Dir = dir
	return testkit.StartTerminal(t, 80, 24, cmd)
}

func quit(t *testing.T, term *testkit.Terminal, key string) {
	t.Helper()
	term.Type(key)
	if code := term.ExitCode(); code != 0 {
		t.Errorf("exit code %d:\n%s", code, term.Screen())
	}
}

func TestViewARealLog(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	term := open(t, dir, "view", "car-following", testkit.Shared(t, "real/town-5pct.csv"))
	term.Await("✓ SAFE", "car-following · town-5pct.csv", "gap (m)", "cleared: gap > 10", "agrees with the log", "q quit")
	term.Type("g0"+enter, "Step 0 · 0 s", "sample 1 of 86, line 2")
	term.Type(right, "Step 1 · 0.1 s", "between samples 1 and 2")
	term.Type("]", "Step 21 · 2.1 s", "line 3")
	term.Type("n", "Events · 1 of")
	term.Type(enter, "Why was this cleared? 1 of 4", "Going only by the sample")
	term.Type(enter+enter, "3 of 4", "that sample")
	term.Type(enter+enter+"\t", "lead_speed (m/s)")
	term.Type("e"+clearLine+"gapp > 13"+enter, "did you mean `gap`?")
	term.Type(clearLine+"gap > 13"+enter, "what if", "▲ POSSIBLY UNSAFE")
	term.Type("g165.7"+enter, "gap may fall to 12.84 m", "witness")
	term.Type("x"+clearLine+"bands.csv"+enter, "Wrote bands.csv and bands-witness.csv")
	term.Type("x"+enter, "Wrote figure.svg")
	term.Type("e"+clearLine+enter, "✓ SAFE")
	term.Type("rr", "refine none", "▲ POSSIBLY UNSAFE")
	term.Type("\x1b[<0;12;23M\x1b[<0;12;23m", "Step 0 · 0 s") // a click on the start of the strip
	term.Type("p", "against")
	term.Type("?", "Keys and marks")
	term.Resize(30, 8)
	term.Await("Window too small")
	quit(t, term, "q")
	if files := testkit.Must(os.ReadDir(dir))(t); len(files) != 3 {
		t.Errorf("exported %v", files)
	}
}

func TestAnUnmeasuredStateIsShownAsInferred(t *testing.T) {
	t.Parallel()
	term := open(t, "", "view", "car-following", testkit.Shared(t, "real/town-no-lead.csv"))
	term.Await("✓ SAFE")
	term.Type("\t", "lead_speed (m/s) · inferred")
	quit(t, term, ctrlC)
}

func TestFromHomeToADemoAndToOwnFiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "a\x1b[31m.csv"), []byte("time,gap\n0,5\n"), 0o600))
	term := open(t, dir)
	term.Await("Demos", "A real alarm")
	term.Type(enter, "▲ POSSIBLY UNSAFE", "gap may fall to", "✓ cleared")
	term.Type(escape, "Demos")
	term.Type(end+enter, "choose a model")
	term.Type(down+down+down+enter, "choose a log for car-following", "a?[31m.csv")
	term.Type(enter, "✖ VIOLATED")
	quit(t, term, "q")
}

func TestLive(t *testing.T) {
	t.Parallel()
	term := open(t, "", "live", "car-following", "--simulate", "--speed", "0.001")
	term.Type(" ", "paused")
	term.Type(".", "1 of 1 steps sampled", "next sample in", "SAFE so far", "true run")
	term.Type(".", "1 of 2 steps sampled")
	term.Type("s", "2 of 3 steps sampled")
	term.Type("Fs", "≠ INCONSISTENT")
	term.Type("h", "Step 2 · 0.2 s")
	quit(t, term, "q")
}

func TestPlainTerminals(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ flag, env, forbidden string }{
		"ascii":      {"--ascii", "", `[^\x00-\x7f]`},
		"C locale":   {"--ascii=false", "LC_ALL=C", `[^\x00-\x7f]`},
		"dumb":       {"--ascii=false", "TERM=dumb", `[^\x00-\x7f]`},
		"vte":        {"--ascii=false", "TERM=vte-256color", `\+---`},
		"no colour":  {"--ascii=false", "NO_COLOR=1", `\x1b\[[\d;]*[349]\d[;m]`},
		"16 colours": {"--ascii=false", "TERM=xterm", `[34]8;[25];`},
		"no queries": {"--ascii=false", "", `\x1b\]1[01];\?|\x1b\[6n|\x1b\[c`},
	} {
		t.Run(name, func(t *testing.T) {
			cmd := gapwatch(t, "demo", c.flag)
			cmd.Env = strings.Fields(c.env)
			term := testkit.StartTerminal(t, 200, 60, cmd)
			term.Await("POSSIBLY UNSAFE", "lead_speed (m/s)")
			term.Type("p", "reachable now")
			term.Type("?", "Keys and marks")
			if found := regexp.MustCompile(c.forbidden).FindString(term.Raw()); found != "" {
				t.Errorf("the output holds %q", found)
			}
			quit(t, term, "q")
		})
	}
}

func TestASignalRestoresTheTerminal(t *testing.T) {
	t.Parallel()
	cmd := gapwatch(t, "demo", "cruise-live")
	term := testkit.StartTerminal(t, 80, 24, cmd)
	term.Await("next sample in")
	testkit.Check(t, cmd.Process.Signal(syscall.SIGTERM))
	term.ExitCode()
}

func TestCheckShowsProgressAndStopsAtCtrlC(t *testing.T) {
	t.Parallel()
	term := open(t, "", "check", "car-following", testkit.DriveFile(t, 10), "-")
	term.Await("drive.csv: safe", "1 of 2 logs checked")
	term.Type(ctrlC)
	if code := term.ExitCode(); code != exitInterrupted {
		t.Errorf("exit code %d", code)
	}
}

func TestServe(t *testing.T) {
	t.Parallel()
	ssh := testkit.Program(t, "ssh")
	server := open(t, t.TempDir(), "serve", "--public", "--listen", "127.0.0.1:0", "--host-key", "key", "car-following", testkit.DriveFile(t, 10))
	server.Await("Host key: SHA256:")
	port := regexp.MustCompile(`ssh -p (\d+)`).FindStringSubmatch(server.Screen())[1]
	visitor := testkit.StartTerminal(t, 80, 24, exec.CommandContext(t.Context(), ssh, "-F", os.DevNull, "-p", port,
		"-o", "PubkeyAuthentication=no", "-o", "StrictHostKeyChecking=no", "-o", "UserKnownHostsFile="+os.DevNull, "127.0.0.1"))
	visitor.Await("drive.csv")
	quit(t, visitor, "q")
	server.Type(ctrlC)
	server.ExitCode()
}
