package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/spf13/cobra"

	"github.com/gapwatch/gapwatch/internal/base/textfile"
	"github.com/gapwatch/gapwatch/internal/feed/logfile"
	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/internal/present/runner"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/tui"
)

// screenFlags are for the commands that open the app.
type screenFlags struct{ ascii bool }

func (f *screenFlags) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.ascii, "ascii", false, "draw with ASCII characters only")
}

func (f *screenFlags) plain() bool { return f.ascii || tui.NeedsASCII(os.Environ()) }

// show runs the app on a job, or on its home screen if there is none.
func (f *screenFlags) show(cmd *cobra.Command, job *bystep.Job) error {
	return f.run(cmd, tui.Config{Start: job})
}

func (f *screenFlags) run(cmd *cobra.Command, config tui.Config) error {
	if !isTerminal(cmd.OutOrStdout()) {
		return errors.New("this screen needs a terminal; in a script use `gapwatch check MODEL LOG` or `gapwatch online`. See `gapwatch --help`")
	}
	renderer := lipgloss.NewRenderer(os.Stdout)
	renderer.SetColorProfile(tui.ColorProfile(os.Environ()))
	config.Renderer, config.ASCII = renderer, f.plain()
	return tui.Run(cmd.Context(), config)
}

// job opens a log to be drawn. Without regrid, steps are those that check reports.
func (s offlineSetup) job(cmd *cobra.Command, path string, regrid bool) (bystep.Job, error) {
	file := logfile.New(path, cmd.InOrStdin()).Rereadable()
	if regrid {
		s.model = file.Regrid(s.model, s.reading, &s.options)
	}
	job, err := runner.FileJob(s.model, file, s.reading)
	job.Options, job.Origin = s.options, s.origin(cmd, file)
	return job, err
}

func newView() *cobra.Command {
	var flags offlineFlags
	var screen screenFlags
	cmd := &cobra.Command{
		Use: "view [MODEL] LOG", Short: "Step through a log; without a model, make one of it", Args: arguments(1, 2),
		Long: `Step through a log. Press ? for the keys. With --json it prints what ` + "`check`" + ` does.

Without a model it shows the data, asks what cannot be told from the file, and
has you pick states, bounds and rules for a model that you can save.`,
		Example: "  gapwatch view fridge.csv\n  gapwatch view car-following trip.csv",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				return viewData(cmd, &flags, &screen, args[0])
			}
			if flags.json {
				return runCheck(cmd, &flags, checkFlags{}, args)
			}
			setup, err := flags.setup(args[0])
			if err != nil {
				return err
			}
			job, err := setup.job(cmd, args[1], true)
			if err != nil {
				return err
			}
			return screen.show(cmd, &job)
		},
	}
	flags.register(cmd)
	screen.register(cmd)
	return cmd
}

// viewData opens a log that has no model.
func viewData(cmd *cobra.Command, flags *offlineFlags, screen *screenFlags, path string) error {
	_, missing := os.Stat(path)
	if _, builtin := models.BuiltinSource(path); builtin && missing != nil || strings.EqualFold(filepath.Ext(path), ".toml") {
		return fmt.Errorf("%s is a model; name a log after it: %s", path, cmd.UseLine())
	} else if missing != nil && path != "-" {
		_, err := textfile.Open(path)
		return err
	}
	reading, err := flags.logFlags.options()
	options, refineErr := flags.refineFlags.options()
	if err = cmp.Or(err, refineErr); err != nil {
		return err
	}
	file := logfile.New(path, cmd.InOrStdin()).Rereadable()
	if flags.json {
		inspection, err := file.Inspect(reading)
		if err != nil {
			return err
		}
		return printJSON(cmd, inspection)
	}
	return screen.run(cmd, tui.Config{Data: &tui.Data{File: file, Reading: reading, Options: options, Rules: flags.rules, Facts: flags.facts, Sensors: flags.withSensors, MaxSpeed: flags.maxSpeed}})
}
