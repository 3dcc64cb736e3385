package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gapwatch/gapwatch/internal/base/numtext"
	"github.com/gapwatch/gapwatch/internal/base/textfile"
	"github.com/gapwatch/gapwatch/internal/feed/polled"
	"github.com/gapwatch/gapwatch/internal/feed/pushed"
	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/monitor"
)

func newOnline() *cobra.Command {
	var flags sourceFlags
	cmd := &cobra.Command{
		Use: "online MODEL SOURCE", Short: "Monitor online, sampling only when needed, and print events", Args: arguments(1, 1),
		Long: "Monitor online, sampling only when needed, and print events. Ctrl-C ends with a summary.\n\n" + sourceHelp,
		Example: `  gapwatch online acc --simulate --latency 5
  gapwatch online car-following --sensor ./read-radar --record drive.csv
  gapwatch online fridge.toml --follow fridge.csv
  gapwatch online fridge.toml --subscribe mqtt://localhost/fridges/+/state`,
		RunE: func(cmd *cobra.Command, args []string) error { return runOnline(cmd, &flags, args[0]) },
	}
	flags.register(cmd)
	return cmd
}

// eventPrinter writes events as lines of text or of JSON. Notes go to standard error.
type eventPrinter struct {
	cmd  *cobra.Command
	json bool
}

func (p eventPrinter) print(e polled.Event) error {
	text := textfile.Printable(e.Message)
	if e.Device != "" {
		text = textfile.Printable(e.Device) + ": " + text
	}
	switch {
	case e.Kind == polled.Note:
		fmt.Fprintln(p.cmd.ErrOrStderr(), "gapwatch: note:", text)
		return nil
	case !p.json:
		_, err := fmt.Fprintf(p.cmd.OutOrStdout(), "%12s  %-12s  %s\n", e.When, e.Kind, text)
		return err
	case e.Kind == polled.SensorError:
		fmt.Fprintln(p.cmd.ErrOrStderr(), "gapwatch:", text)
	}
	return printJSON(p.cmd, e)
}

func runOnline(cmd *cobra.Command, flags *sourceFlags, modelName string) error {
	if flags.simulate {
		flags.steps = cmp.Or(flags.steps, defaultSteps)
	}
	job, err := flags.job(cmd, modelName)
	if err != nil {
		return err
	}
	// A closed pipe becomes a write error, so that the sensor is still ended.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	var verdict monitor.Verdict
	complain := func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), "gapwatch:", text) }
	err = flags.serve(cmd, modelName, &job, complain, func() (err error) {
		if printer := (eventPrinter{cmd, flags.json}); job.Source != nil {
			verdict, err = printer.ask(job)
		} else {
			verdict, err = printer.listen(job)
		}
		return err
	})
	if flags.steps > 0 || flags.replay != "" || flags.follow == "-" { // a run with an end that was not reached is not a safe one
		return cmp.Or(err, exitFor(verdict), cmd.Context().Err())
	}
	return cmp.Or(err, exitFor(verdict))
}

// ask runs the monitor on a source that answers requests.
func (p eventPrinter) ask(job bystep.Job) (monitor.Verdict, error) {
	source, err := job.Source(p.cmd.Context())
	if err != nil {
		return 0, err
	}
	sampleSteps := []int{}
	session := polled.NewSession(job.Model, source, job.Online, func(e polled.Event) error {
		if p.json && e.Kind == polled.Sampled {
			sampleSteps = append(sampleSteps, e.Step)
		}
		return p.print(e)
	})
	switch err = session.Run(p.cmd.Context()); {
	case err != nil:
	case p.json:
		err = printJSON(p.cmd, struct {
			polled.Summary
			SampleSteps []int `json:"sample_steps"`
		}{session.Summary, sampleSteps})
	default:
		_, err = fmt.Fprintf(p.cmd.OutOrStdout(), "%s: %s in %s (%.1f%% of sampling every step)\n", session.Verdict,
			numtext.Count(session.Samples, "sample"), numtext.Count(session.Steps, "step"), 100*float64(session.Samples)/float64(max(1, session.Steps)))
	}
	return session.Verdict, err
}

// listen runs the monitor on a source that sends when it likes.
func (p eventPrinter) listen(job bystep.Job) (monitor.Verdict, error) {
	furtherGrace.Store(int64(pushed.Finishing))
	ctx, summary := p.cmd.Context(), pushed.FleetSummary{}
	var err error
	if job.Publisher != nil {
		fleet := pushed.NewFleet(job.Model, job.Passive, p.print)
		err = fleet.Run(ctx, job.Publisher)
		summary = fleet.Summary()
	} else if feed, openErr := job.Feed(ctx); openErr == nil {
		session := pushed.NewSession(job.Model, job.Passive.Options, p.print)
		err = session.Run(ctx, session.Keeping(job.Passive.Keeper, feed))
		summary.Summary = session.Summary
	} else {
		err = openErr
	}
	if err == nil && p.json {
		err = printJSON(p.cmd, summary)
	} else if err == nil {
		_, err = io.WriteString(p.cmd.OutOrStdout(), fleetInWords(summary))
	}
	if err == nil && summary.RecordError != "" && summary.Verdict == monitor.Safe { // a worse verdict has its own exit code
		err = errors.New("the recording is not whole: " + summary.RecordError)
	}
	return summary.Verdict, err
}

func fleetInWords(s pushed.FleetSummary) (text string) {
	for _, d := range s.Devices {
		if d.Verdict != monitor.Safe {
			text += fmt.Sprintf("%s: %s, after %s\n", textfile.Printable(d.Device), d.Verdict, numtext.Count(d.Samples, "sample"))
		}
	}
	text += fmt.Sprintf("%s: %s", s.Verdict, numtext.Count(s.Samples, "sample"))
	if s.Devices != nil {
		text += " from " + numtext.Count(len(s.Devices), "device")
	}
	if s.Samples > 0 {
		text += fmt.Sprintf(", of which %d would have been enough", s.Enough)
	}
	if s.Ledger.Lost() > s.Refused {
		text += "; " + numtext.Count(s.Ledger.Lost()-s.Refused, "record") + " lost"
	}
	if s.Refused > 0 {
		text += "; " + numtext.Count(s.Refused, "message") + " of further devices not checked"
	}
	return text + "\n"
}
