package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"

	"github.com/gapwatch/gapwatch/internal/feed/pushed"
	"github.com/gapwatch/gapwatch/monitor"
)

const wardModel = "time = 'continuous'\nstates = ['temp']\nsafe = ['temp < 12', 'never temp > 8 for 30 min in total']\ninputs = { u = [-0.01, 0.01] }\nequations = { temp = 'u' }\nsensors = { temp = 0.2 }\n"

// ward is a monitor of a fleet with a receiver of its alerts.
type ward struct {
	t       *testing.T
	args    []string
	metrics string
	process *exec.Cmd
	output  *bytes.Buffer

	mutex  sync.Mutex
	seen   map[string]bool
	alerts map[string][]string
}

func newWard(t *testing.T, broker *testkit.Broker, model string) *ward {
	t.Helper()
	return wardOf(t, model, "--subscribe", broker.URL("ward/+"), "--speed", "0")
}

func wardOf(t *testing.T, model string, source ...string) *ward {
	t.Helper()
	w := &ward{t: t, metrics: testkit.FreePort(t), seen: map[string]bool{}, alerts: map[string][]string{}}
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var a struct {
			ID, Event, Device string
			Time              float64
			Finding           struct{ Verdict, Rule string }
		}
		if json.NewDecoder(r.Body).Decode(&a) != nil {
			return
		}
		w.mutex.Lock()
		defer w.mutex.Unlock()
		if !w.seen[a.ID] {
			w.seen[a.ID], w.alerts[a.Device] = true, append(w.alerts[a.Device], fmt.Sprint(a.Event, " ", a.Time, a.Finding))
		}
	}))
	t.Cleanup(receiver.Close)
	w.args = append([]string{"online", model, "--json", "--state", filepath.Join(t.TempDir(), "state"), "--webhook", receiver.URL, "--metrics", w.metrics}, source...)
	return w
}

func (w *ward) start() {
	w.process, w.output = gapwatch(w.t, w.args...), &bytes.Buffer{}
	w.process.Stdout, w.process.Stderr = w.output, w.output
	testkit.Check(w.t, w.process.Start())
}

func (w *ward) end(signal os.Signal) (lastLine string) {
	_ = w.process.Process.Signal(signal) // it may have ended
	_ = w.process.Wait()
	lines := strings.Split(strings.TrimSpace(w.output.String()), "\n")
	return lines[len(lines)-1]
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	answer, err := http.DefaultClient.Do(testkit.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil))(t))
	if err != nil {
		return ""
	}
	defer answer.Body.Close()
	body, _ := io.ReadAll(answer.Body)
	return string(body)
}

// await waits until some records are counted, and no alert waits. Each time round it calls again.
func (w *ward) await(records int, again func()) (text string) {
	w.t.Helper()
	counted := 0
	if !testkit.Eventually(func() bool {
		again()
		text, counted = fetch(w.t, "http://127.0.0.1:"+w.metrics+"/metrics"), 0
		for _, match := range regexp.MustCompile(`(?m)^gapwatch_records_total.* (\d+)$`).FindAllStringSubmatch(text, -1) {
			counted += testkit.Must(strconv.Atoi(match[1]))(w.t)
		}
		return counted >= records && strings.Contains(text, "gapwatch_alerts_waiting 0")
	}) {
		w.t.Fatalf("%d of %d records are counted: %s", counted, records, w.end(os.Kill))
	}
	return text
}

func wardReading(device, minute int) string {
	temp := 5 + float64(device%10)*0.45 + 2*math.Sin(float64(minute+device)/25)
	return fmt.Sprintf(`{"time": %q, "temp": %.2f}`, time.Date(2025, 3, 17, 0, minute, 0, 0, time.UTC).Format(time.RFC3339), temp)
}

func wardFile(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "ward.toml")
	testkit.Check(t, os.WriteFile(path, []byte(wardModel), 0o600))
	return path
}

// subscribed starts a ward, and waits until it has its session.
func (w *ward) subscribed(broker *testkit.Broker) {
	broker.Client(nil).Publish("ward/probe", 1, true, wardReading(0, 0)).Wait()
	w.start()
	w.await(1, func() {})
}

func TestKillsChangeNothing(t *testing.T) {
	t.Parallel()
	const devices, minutes, kills = 100, 150, 50
	broker, model, random := testkit.StartBroker(t), wardFile(t), rand.New(rand.NewPCG(1, 1))
	steady, killed, publisher := newWard(t, broker, model), newWard(t, broker, model), broker.Client(nil)
	killed.subscribed(broker)
	steady.start()
	steady.await(1, func() {})
	published := make(chan struct{})
	go func() {
		defer close(published)
		for minute := range minutes {
			for device := range devices {
				publisher.Publish(fmt.Sprint("ward/", device), 1, false, wardReading(device, minute)).Wait()
			}
			time.Sleep(80 * time.Millisecond)
		}
	}()
	for range kills {
		time.Sleep(time.Duration(random.IntN(500)) * time.Millisecond)
		killed.end(os.Kill)
		killed.start()
	}
	<-published
	var summaries [2]pushed.FleetSummary
	for i, w := range []*ward{steady, killed} {
		w.await(1+devices*minutes, func() {})
		testkit.Check(t, json.Unmarshal([]byte(w.end(os.Interrupt)), &summaries[i]))
	}
	if !reflect.DeepEqual(summaries[0], summaries[1]) || summaries[0].Samples != 1+devices*minutes || summaries[0].Verdict != monitor.Violated {
		t.Errorf("never stopped: %+v\nkilled: %+v", summaries[0], summaries[1])
	}
	if !reflect.DeepEqual(steady.alerts, killed.alerts) || len(steady.alerts) < devices/2 {
		t.Errorf("never stopped: %v\nkilled: %v", steady.alerts, killed.alerts)
	}
}

func TestWhatAStoreCannotVouchForIsNeverSafe(t *testing.T) {
	t.Parallel()
	broker, model := testkit.StartBroker(t), wardFile(t)
	w := newWard(t, broker, model)
	refused := func(want string, further ...string) {
		t.Helper()
		cmd := gapwatch(t, slices.Concat(w.args, further)...)
		if output, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), want) {
			t.Errorf("want %q, and got %s", want, output)
		}
	}
	w.subscribed(broker)
	refused("another gapwatch is using it")
	if last := w.end(os.Interrupt); !strings.Contains(last, `"verdict":"safe"`) {
		t.Errorf("got %s", last)
	}
	refused("another model", "--safe", "temp < 30")
	broker.Stop()
	broker.Start()
	w.start()
	w.await(2, func() {})
	if w.end(os.Interrupt); !strings.Contains(w.output.String(), "has lost this monitor's session") || w.process.ProcessState.ExitCode() != 3 {
		t.Errorf("got %s", w.output)
	}
	w.start()
	if w.await(2, func() {}); !strings.HasPrefix(w.end(os.Interrupt), `{"verdict":"possibly-unsafe"`) {
		t.Errorf("the loss is forgotten: %s", w.output)
	}
	file := filepath.Join(w.args[slices.Index(w.args, "--state")+1], "state.db")
	content := testkit.Must(os.ReadFile(file))(t)
	for _, damaged := range [][]byte{bytes.ReplaceAll(content, []byte("2025-03"), []byte("2025-04")), content[:len(content)/8], nil} {
		testkit.Check(t, os.WriteFile(file, damaged, 0o600))
		refused("damaged")
	}
}

func TestAFullDiskEndsTheRun(t *testing.T) {
	t.Parallel()
	broker := testkit.StartBroker(t)
	w, publisher := newWard(t, broker, wardFile(t)), broker.Client(nil)
	w.subscribed(broker)
	w.end(os.Interrupt)
	const messages = 2000
	for i := range messages {
		publisher.Publish(fmt.Sprint("ward/", i%50*10), 1, false, wardReading(0, i/50)).Wait()
	}
	cramped := exec.CommandContext(t.Context(), "sh", append([]string{"-c", `trap '' XFSZ; ulimit -f 256; exec gapwatch "$@"`, "sh"}, w.args...)...)
	if output, _ := cramped.CombinedOutput(); cramped.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), "the run cannot be stored") {
		t.Fatalf("got %.300s", output[max(0, len(output)-300):])
	}
	w.start()
	if w.await(1+messages, func() {}); !strings.HasPrefix(w.end(os.Interrupt), `{"verdict":"safe","steps":2341,"samples":2001,`) {
		t.Errorf("with room again: %.200s", w.end(os.Interrupt))
	}
}

func TestPrometheusScrapesIt(t *testing.T) {
	t.Parallel()
	broker, promtool, dir := testkit.StartBroker(t), testkit.Program(t, "promtool"), t.TempDir()
	w, examples := newWard(t, broker, wardFile(t)), filepath.Join(testkit.Root(t), "examples", "service")
	w.subscribed(broker)
	defer w.end(os.Interrupt)
	broker.Client(nil).Publish(`ward/a "b\`, 1, false, `{"temp": 20}`).Wait()
	lint := exec.CommandContext(t.Context(), promtool, "check", "metrics")
	lint.Stdin = strings.NewReader(w.await(2, func() {}))
	for _, cmd := range []*exec.Cmd{
		lint, exec.CommandContext(t.Context(), promtool, "check", "config", examples+"/prometheus.yml"),
		exec.CommandContext(t.Context(), promtool, "test", "rules", "testdata/alerts_test.yml"),
	} {
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%s: %s", cmd, output)
		}
	}
	config, port := fmt.Sprintf("scrape_configs: [{job_name: gapwatch, scrape_interval: 1s, static_configs: [{targets: ['127.0.0.1:%s']}]}]", w.metrics), testkit.FreePort(t)
	testkit.Check(t, os.WriteFile(dir+"/config", []byte(config), 0o600))
	server := exec.CommandContext(t.Context(), testkit.Program(t, "prometheus"), "--config.file", dir+"/config", "--storage.tsdb.path", dir+"/data", "--web.listen-address", "127.0.0.1:"+port)
	testkit.Check(t, server.Start())
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()
	if !testkit.Eventually(func() bool {
		return strings.Contains(fetch(t, "http://127.0.0.1:"+port+"/api/v1/query?query="+url.QueryEscape(`gapwatch_verdict{verdict="violated"} == 1`)), `"device":"a \"b\\"`)
	}) {
		t.Error("Prometheus does not have the violation")
	}
}

func TestAReleasedStoreGoesOn(t *testing.T) {
	t.Parallel()
	w := newWard(t, testkit.StartBroker(t), "testdata/release-1.2.0/ward.toml")
	testkit.Check(t, os.CopyFS(w.args[slices.Index(w.args, "--state")+1], os.DirFS("testdata/release-1.2.0/state")))
	w.start()
	if w.await(4, func() {}); !strings.Contains(w.end(os.Interrupt), `{"device":"van","verdict":"violated","steps":121,"samples":3,`) {
		t.Errorf("got %s", w.output)
	}
}
