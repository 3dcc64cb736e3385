package main

import (
	"errors"
	"os"

	"github.com/charmbracelet/lipgloss"
	"github.com/spf13/cobra"

	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/runner"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/tui"
)

// screenFlags are for the commands that open the app.
type screenFlags struct{ ascii bool }

func (f *screenFlags) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.ascii, "ascii", false, "draw with ASCII characters only")
}

func (f *screenFlags) plain() bool { return f.ascii || tui.NeedsASCII(os.Environ()) }

// show runs the app on a job, or on its home screen if there is none.
func (f *screenFlags) show(cmd *cobra.Command, job *trace.Job) error {
	if !isTerminal(cmd.OutOrStdout()) {
		return errors.New("this screen needs a terminal; in a script use `gapwatch check MODEL LOG` or `gapwatch online`. See `gapwatch --help`")
	}
	renderer := lipgloss.NewRenderer(os.Stdout)
	renderer.SetColorProfile(tui.ColorProfile(os.Environ()))
	return tui.Run(cmd.Context(), tui.Config{Renderer: renderer, ASCII: f.plain(), Start: job})
}

// job opens a log to be drawn. Without regrid, steps are those that check reports.
func (s offlineSetup) job(cmd *cobra.Command, path string, regrid bool) (trace.Job, error) {
	file := logfile.New(path, cmd.InOrStdin()).Rereadable()
	if regrid {
		s.model = file.Regrid(s.model, s.reading, &s.options)
	}
	job, err := runner.FileJob(s.model, file, s.reading)
	job.Options = s.options
	return job, err
}

func newView() *cobra.Command {
	var flags offlineFlags
	var screen screenFlags
	cmd := &cobra.Command{
		Use: "view MODEL LOG", Short: "Step through a log", Args: arguments(2, 2),
		Long: "Step through a log. Press ? for the keys. With --json it prints what `check` does.",
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.json {
				return runCheck(cmd, &flags, args)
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
