package tui

import (
	"slices"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/gapwatch/gapwatch/internal/runner"
	"github.com/gapwatch/gapwatch/internal/trace"
)

func (v *viewer) press(msg tea.KeyMsg) (cmd tea.Cmd) {
	k := &v.keys
	switch {
	case v.prompt != nil:
		return v.editPrompt(msg)
	case v.helping:
		v.helping = false
	case key.Matches(msg, k.help):
		v.helping = true
	case v.walk != nil:
		v.stepWalk(msg)
	case key.Matches(msg, k.back):
		return goHome
	case v.live() && v.steer(msg):
	case key.Matches(msg, k.jump):
		v.ask("Go to time (s):", "", v.goTo)
	case key.Matches(msg, k.export):
		v.askExport()
	case key.Matches(msg, k.rule, k.method):
		v.whatIf(key.Matches(msg, k.rule))
	case v.arrange(msg):
	default:
		v.trace.Read(func(t *trace.View) { cmd = v.navigate(t, msg) })
	}
	return cmd
}

// steer passes a key to the live run, and reports whether it was one for that.
func (v *viewer) steer(msg tea.KeyMsg) bool {
	k := &v.keys
	bindings := []key.Binding{
		runner.TogglePause: k.play, runner.SingleStep: k.step, runner.Faster: k.faster, runner.Slower: k.slower,
		runner.SampleNow: k.sample, runner.Push: k.push, runner.Jolt: k.jolt,
	}
	command := runner.Command(slices.IndexFunc(bindings, func(b key.Binding) bool { return key.Matches(msg, b) }))
	switch pace := v.control.Pace(); {
	case command < 0:
		return false
	case v.settled:
		v.notice = "The run has ended."
		return true
	case command >= runner.Push && !pace.Simulated:
		v.notice = "Faults can only be injected into a simulation."
	case command == runner.Push:
		v.notice = "Fault: the system now heads for the limit, as hard as the model allows."
	case command == runner.Jolt:
		v.notice = "Fault: the state jumped as the model cannot. The next sample will tell."
	case command < runner.SampleNow && pace.RealTime:
		v.notice = "A real sensor keeps its own time. Scroll back with ← to look around."
	}
	v.control.Send(command)
	v.following = v.following || command != runner.TogglePause || !v.control.Pace().Paused
	return true
}

// arrange changes what the chart shows, and reports whether the key was one for that.
func (v *viewer) arrange(msg tea.KeyMsg) bool {
	k, channels := &v.keys, len(v.job.Model.Channels)
	switch {
	case key.Matches(msg, k.nextChannel):
		v.channel = (v.channel + 1) % channels
	case key.Matches(msg, k.previousChannel):
		v.channel = (v.channel + channels - 1) % channels
	case key.Matches(msg, k.axis):
		v.upright, v.mode = (v.upright+1)%channels, phase
	case key.Matches(msg, k.stack) && v.wasStacked:
		v.mode = single
	case key.Matches(msg, k.stack):
		v.mode = stacked
	case key.Matches(msg, k.phase) && v.mode == phase:
		v.mode = automatic
	case key.Matches(msg, k.phase):
		v.mode = phase
	case key.Matches(msg, k.witness):
		v.hideWitness = !v.hideWitness
		v.notice = map[bool]string{true: "Witnesses are hidden.", false: "An alarm's witness, a run that fits the samples and is unsafe, is drawn as a line."}[v.hideWitness]
	case key.Matches(msg, k.truth):
		v.showTruth = !v.showTruth
		v.notice = map[bool]string{false: "The true run is hidden.", true: "The true run is drawn where it is known. The monitor never sees it."}[v.showTruth]
	default:
		return false
	}
	if v.upright == v.channel {
		v.upright = (v.upright + 1) % channels
	}
	return true
}

func (v *viewer) navigate(t *trace.View, msg tea.KeyMsg) tea.Cmd {
	k, target := &v.keys, v.cursor
	switch {
	case key.Matches(msg, k.left):
		target--
	case key.Matches(msg, k.right):
		target++
	case key.Matches(msg, k.pageLeft):
		target -= max(2, v.span/8)
	case key.Matches(msg, k.pageRight):
		target += max(2, v.span/8)
	case key.Matches(msg, k.first):
		target = t.First
	case key.Matches(msg, k.last):
		target = t.Last + 1
	case key.Matches(msg, k.previousSample) && len(t.Stamps) > 0:
		target = t.Stamps[max(0, t.SampleAt(v.cursor-1))].First
	case key.Matches(msg, k.nextSample) && len(t.Stamps) > 0:
		target = t.Stamps[min(len(t.Stamps)-1, t.SampleAt(v.cursor)+1)].First
	case key.Matches(msg, k.next):
		v.stepEvent(t, 1)
		return nil
	case key.Matches(msg, k.previous):
		v.stepEvent(t, -1)
		return nil
	case key.Matches(msg, k.enter):
		return v.startWalk(t)
	case key.Matches(msg, k.play):
		if v.playing = !v.playing; v.cursor >= t.Last {
			target = t.First
		}
	case key.Matches(msg, k.zoomIn):
		v.zoom(t, v.span/2)
	case key.Matches(msg, k.zoomOut):
		v.zoom(t, v.span*2)
	case key.Matches(msg, k.zoomAll):
		v.zoom(t, extent(t))
	}
	if target != v.cursor {
		v.moveCursor(t, target)
	}
	return nil
}

// moveCursor also takes in hand the event that the cursor lands in, if any.
func (v *viewer) moveCursor(t *trace.View, step int) {
	v.moveTo(t, step)
	if v.event = eventBefore(t, v.cursor); v.event >= 0 && t.Events[v.event].To < v.cursor {
		v.event = -1
	}
}

// eventBefore returns the last event that starts at or before a step, or -1.
func eventBefore(t *trace.View, step int) int {
	after, _ := slices.BinarySearchFunc(t.Events, step+1, func(e trace.Event, step int) int { return e.From - step })
	return after - 1
}

func (v *viewer) stepEvent(t *trace.View, direction int) {
	count := len(t.Events)
	switch {
	case count == 0:
		v.notice = "There are no events: no sample or band came near a limit."
	case v.event >= 0:
		v.selectEvent(t, (v.event+direction+count)%count)
	default:
		v.selectEvent(t, (eventBefore(t, v.cursor)+max(0, direction)+count)%count)
	}
}

func (v *viewer) selectEvent(t *trace.View, index int) {
	e := &t.Events[index]
	v.moveTo(t, min(e.At, t.Last))
	if v.event, v.playing = index, false; e.Channel >= 0 && v.mode != phase {
		v.channel = e.Channel
	}
}

func (v *viewer) point(t *trace.View, msg tea.MouseMsg) {
	turn := wheel(msg)
	if turn == 0 && msg.Button != tea.MouseButtonLeft || v.walk != nil || v.helping || v.span == 0 {
		return
	}
	v.touched, v.notice = true, ""
	switch event := v.events.itemAt(msg.X, msg.Y); {
	case event >= 0 && turn != 0:
		v.stepEvent(t, turn)
	case event >= 0 && event < len(t.Events):
		v.selectEvent(t, event)
	case turn < 0:
		v.zoom(t, v.span*2/3)
	case turn > 0:
		v.zoom(t, v.span*3/2+1)
	case v.plot.contains(msg.X, msg.Y):
		step, _ := v.steps(msg.X-v.plot.x, v.plot.width)
		v.moveCursor(t, step)
	case v.strip.contains(msg.X, msg.Y):
		v.moveCursor(t, t.First+(msg.X-v.strip.x)*extent(t)/v.strip.width)
	}
}
