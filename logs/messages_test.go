package logs_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
	"github.com/gapwatch/gapwatch/logs"
)

// FuzzMessages takes each line as a message.
func FuzzMessages(f *testing.F) {
	f.Add("{\"temp\": 4.1, \"battery\": 90}\n4.5\n{\"temp\": \"<3\"}\n[1, 2")
	f.Add("{\"ts\": \"2025-03-17T09:40:00Z\", \"a\": {\"temp\": 4}}\n{\"ts\": 1742204460, \"rh\": null}\n[{\"ts\": 3, \"temp\": 1}]")
	model := testkit.Model(f, room)
	f.Fuzz(func(t *testing.T, text string) {
		messages, arrival := testkit.Must(logs.NewMessages(model, logs.Options{}))(t), time.Unix(1_742_204_400, 0)
		for line := range strings.Lines(text) {
			arrival = arrival.Add(time.Second)
			samples, _ := messages.Decode(logs.Message{Payload: []byte(line), Arrival: arrival})
			for _, s := range samples {
				if len(s.State.Box) != len(model.States) || s.First > s.Last {
					t.Fatalf("%q gives %+v", line, s)
				}
			}
		}
	})
}

func TestArrivalsDoNotTellSeriesApart(t *testing.T) {
	t.Parallel()
	messages := testkit.Must(logs.NewMessages(testkit.Model(t, room), logs.Options{}))(t)
	for minute := range 10 { // a logger that wakes for three readings, and sends them together
		payload := fmt.Appendf(nil, `[{"time": %d, "temp": 4}, {"time": %d, "temp": 4}, {"time": %d, "temp": 4}]`, 60*minute, 60*minute+1, 60*minute+2)
		samples, err := messages.Decode(logs.Message{Payload: payload, Arrival: time.Unix(1_742_204_400+60*int64(minute), 0)})
		if err != nil || len(samples) != 3 {
			t.Fatalf("minute %d gives %d samples: %v", minute, len(samples), err)
		}
	}
}
