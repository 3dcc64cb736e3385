package metrics

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/internal/feed/pushed"
	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/monitor"
)

// ShowAsked shows a sensor that is asked as one device without a name, whose steps take some seconds. It returns what takes each status.
func (s *Server) ShowAsked(stepSeconds float64) func(polled.Status) {
	var latest atomic.Pointer[polled.Status]
	latest.Store(&polled.Status{})
	s.Show(func() []pushed.DeviceStatus {
		asked := latest.Load()
		status := pushed.Status{Margin: math.Inf(1), Unproved: asked.Unproved, Alarm: asked.Alarm}
		status.Summary.Summary, status.Ledger = asked.Summary, logs.Ledger{Seen: asked.Samples, Used: asked.Samples}
		if status.Expires = time.Now(); asked.Alarm == monitor.Safe {
			const longest = 1 << 32 // seconds; a Duration holds more
			left := min(longest, float64(asked.Through+1-asked.Steps)*stepSeconds)
			status.Expires = status.Expires.Add(time.Duration(left * float64(time.Second)))
		}
		return []pushed.DeviceStatus{{Status: status}}
	})
	return func(status polled.Status) { latest.Store(&status) }
}
