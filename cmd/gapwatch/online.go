package main

import (
	"cmp"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gapwatch/gapwatch/internal/explain"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/internal/words"
)

func newOnline() *cobra.Command {
	var flags sourceFlags
	cmd := &cobra.Command{
		Use: "online MODEL SOURCE", Short: "Monitor online, sampling only when needed, and print events", Args: arguments(1, 1),
		Long:    "Monitor online, sampling only when needed, and print events. Ctrl-C ends with a summary.\n\n" + sourceHelp,
		Example: "  gapwatch online acc --simulate --latency 5\n  gapwatch online car-following --sensor ./read-radar --record drive.csv",
		RunE:    func(cmd *cobra.Command, args []string) error { return runOnline(cmd, &flags, args[0]) },
	}
	flags.register(cmd)
	return cmd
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
	source, err := job.Source(cmd.Context())
	if err != nil {
		return err
	}
	sampleSteps := []int{}
	session := online.NewSession(job.Model, source, job.Online, func(e online.Event) (err error) {
		if e.Kind == online.Note {
			fmt.Fprintln(cmd.ErrOrStderr(), "gapwatch: note:", e.Message)
			return nil
		}
		if !flags.json {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%10s  %-12s  %s\n", explain.Time(job.Model, e.Step), e.Kind, e.Message)
			return err
		}
		if e.Kind == online.Sampled {
			sampleSteps = append(sampleSteps, e.Step)
		}
		if e.Kind == online.SensorError {
			fmt.Fprintln(cmd.ErrOrStderr(), "gapwatch:", e.Message)
		}
		return printJSON(cmd, e)
	})
	if err := session.Run(cmd.Context()); err != nil {
		return err
	}
	if flags.json {
		err = printJSON(cmd, struct {
			online.Summary
			SampleSteps []int `json:"sample_steps"`
		}{session.Summary, sampleSteps})
	} else {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: %s in %s (%.1f%% of sampling every step)\n", session.Verdict,
			words.Count(session.Samples, "sample"), words.Count(session.Steps, "step"), 100*float64(session.Samples)/float64(max(1, session.Steps)))
	}
	if flags.steps > 0 || flags.replay != "" { // a run with an end that was not reached is not a safe one
		return cmp.Or(err, exitFor(session.Verdict), cmd.Context().Err())
	}
	return cmp.Or(err, exitFor(session.Verdict))
}
