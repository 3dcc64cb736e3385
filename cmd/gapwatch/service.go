package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gapwatch/gapwatch/internal/base/numtext"
	"github.com/gapwatch/gapwatch/internal/feed/alert"
	"github.com/gapwatch/gapwatch/internal/feed/metrics"
	"github.com/gapwatch/gapwatch/internal/feed/store"
	"github.com/gapwatch/gapwatch/internal/present/bystep"
	"github.com/gapwatch/gapwatch/models"
)

// lastPosts is how long alerts may still go out after the run has ended.
const lastPosts = 2 * time.Second

// serviceFlags are for a monitor that is left to run.
type serviceFlags struct{ state, webhook, metrics string }

func (f *serviceFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.state, "state", "", "keep the run in the folder `DIR`, and go on from there after a restart; with --subscribe or --follow FILE")
	cmd.Flags().StringVar(&f.webhook, "webhook", "", "POST each alarm, inconsistent, unproved and cleared event to `URL`; a token comes from GAPWATCH_WEBHOOK_TOKEN")
	cmd.Flags().StringVar(&f.metrics, "metrics", "", "serve /metrics for Prometheus, and /healthz, at `ADDRESS`; a bare port means loopback")
}

// serve runs a job with what the flags ask for around it. complain gets what the user should know of that.
func (f *sourceFlags) serve(cmd *cobra.Command, modelName string, job *bystep.Job, complain func(string), run func() error) (err error) {
	if f.state != "" && f.subscribe == "" && !keepsItsRows(f.follow) {
		return errors.New("--state needs --subscribe or --follow FILE: only a broker or a file keeps what comes while the monitor is away")
	}
	var outbox *alert.Outbox
	var waiting func() int
	if f.webhook != "" {
		if outbox, err = alert.New(f.webhook, strings.TrimSpace(os.Getenv("GAPWATCH_WEBHOOK_TOKEN"))); err != nil {
			return err
		}
		outbox.Complain, waiting, job.Online.Tell, job.Passive.Tell = complain, outbox.Waiting, outbox.Tell, outbox.Tell
	}
	if f.state != "" {
		kept, openErr := store.Open(f.state, judging(cmd, modelName, job.Model), outbox)
		if openErr != nil {
			return openErr
		}
		// A run that was not stored must not end as its verdict says.
		defer func() { err = cmp.Or(kept.Close(), err) }()
		if job.Passive.Keeper = kept; f.subscribe != "" {
			job.Publisher = f.subscription.Lasting(kept)
		}
	}
	if f.metrics != "" {
		server, serveErr := metrics.Serve(cmd.Context(), f.metrics, waiting)
		if serveErr != nil {
			return serveErr
		}
		defer server.Close()
		if job.Passive.Board = server.Show; job.Source != nil {
			job.Online.Watch = server.ShowAsked(job.Model.Step / cmp.Or(f.speed, 1))
		}
	}
	if outbox != nil {
		defer posting(cmd, outbox, f.state != "")()
	}
	return run()
}

// keepsItsRows reports whether what is to be followed can be read again, as a pipe cannot. A missing file gets its own error later.
func keepsItsRows(path string) bool {
	info, err := os.Stat(path)
	return path != "" && path != "-" && (err != nil || info.Mode().IsRegular())
}

// posting starts an outbox. The function that it returns gives the last alerts a little time, and stops it.
func posting(cmd *cobra.Command, outbox *alert.Outbox, stored bool) (finish func()) {
	ctx, stop := context.WithCancel(context.WithoutCancel(cmd.Context()))
	var worker sync.WaitGroup
	worker.Go(func() { outbox.Run(ctx) })
	postingGrace.Store(int64(lastPosts))
	return func() {
		const look = 20 * time.Millisecond
		for deadline := time.Now().Add(lastPosts); time.Now().Before(deadline); {
			if time.Sleep(look); outbox.Waiting() == 0 {
				break
			}
		}
		stop()
		if worker.Wait(); outbox.Waiting() > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "gapwatch: the webhook has not taken %s; %s\n", numtext.Count(outbox.Waiting(), "alert"),
				map[bool]string{true: "the next run goes on trying", false: "--state would keep them for the next run"}[stored])
		}
	}
}

// judging sums up what the verdicts of a run rest on: the model's files, and the flags that change it or the reading of messages.
func judging(cmd *cobra.Command, modelName string, model *models.Model) string {
	sum := sha256.New()
	text, _ := models.BuiltinSource(modelName)
	fmt.Fprintf(sum, "%q", text)
	for _, path := range model.Files() {
		content, _ := os.ReadFile(path) // it has just been read
		fmt.Fprintf(sum, "%q", content)
	}
	free := strings.Fields("state webhook metrics json ascii timeout steps record max-devices latency max-sleep work-limit refine")
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if value := flag.Value.String(); flag.Name == "subscribe" { // the broker may move
			fmt.Fprintf(sum, "%q", strings.SplitN(value, "/", 4)[3:])
		} else if !slices.Contains(free, flag.Name) {
			fmt.Fprintf(sum, "%q%q", flag.Name, value)
		}
	})
	return hex.EncodeToString(sum.Sum(nil))
}
