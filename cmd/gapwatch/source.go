package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/gapwatch/gapwatch/internal/logfile"
	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/internal/sensor"
	"github.com/gapwatch/gapwatch/internal/textfile"
	"github.com/gapwatch/gapwatch/internal/trace"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/reach"
)

const sourceHelp = "SOURCE is one of --simulate, --replay FILE, --sensor 'COMMAND' and --mqtt URL."

// sleepFlags tune the online monitor.
type sleepFlags struct {
	monitor.OnlineOptions
	latency, maxSleep stretch
}

func (f *sleepFlags) register(cmd *cobra.Command) {
	f.maxSleep.steps = monitor.DefaultMaxSleep
	cmd.Flags().Var(&f.latency, "latency", "an answer may take `N` steps, or a duration such as 300ms, so ask that much earlier")
	cmd.Flags().Var(&f.maxSleep, "max-sleep", "sample at least every `N` steps, or a duration, so that a wrong model is noticed")
}

// resolve sets the options in a model's steps.
func (f *sleepFlags) resolve(model *models.Model) error {
	f.Latency, f.MaxSleep = f.latency.inSteps(model, math.Ceil), f.maxSleep.inSteps(model, math.Floor)
	return cmp.Or(within("latency (in steps)", f.Latency, 0, monitor.DefaultMaxSleep), within("max-sleep (in steps)", f.MaxSleep, 1, reach.MaxSteps))
}

// sourceFlags choose where an online monitor's samples come from.
type sourceFlags struct {
	modelFlags
	logFlags
	plantFlags
	sleepFlags
	simulate                      bool
	replay, command, mqtt, record string
	speed                         float64
	timeout                       time.Duration
}

func (f *sourceFlags) register(cmd *cobra.Command) {
	f.modelFlags.register(cmd)
	f.logFlags.register(cmd)
	f.plantFlags.register(cmd, 0, "stop after `N` steps (default: no end, but 2000 for \"online --simulate\")")
	f.sleepFlags.register(cmd)
	cmd.Flags().BoolVar(&f.simulate, "simulate", false, "measure a simulation of the model")
	cmd.Flags().StringVar(&f.replay, "replay", "", "answer from `FILE`, a .mbeh or a table with a row for every step")
	cmd.Flags().StringVar(&f.command, "sensor", "", "ask a shell `COMMAND`, with a JSON line each way")
	cmd.Flags().StringVar(&f.mqtt, "mqtt", "", "ask over MQTT at `URL`, such as mqtt://localhost/car7 (topics car7/request and car7/reply)")
	cmd.Flags().StringVar(&f.record, "record", "", "keep the samples taken in `FILE` (.csv or .mlog)")
	cmd.Flags().Float64Var(&f.speed, "speed", 1, "model seconds per real second, as a `FACTOR`; at 0 the clock waits for each answer of a sensor")
	cmd.Flags().DurationVar(&f.timeout, "timeout", 10*time.Second, "give up on a sensor that is silent for this `DURATION`")
}

func (f *sourceFlags) validate() error {
	sources := 0
	for _, given := range []bool{f.simulate, f.replay != "", f.command != "", f.mqtt != ""} {
		if given {
			sources++
		}
	}
	if sources != 1 {
		return errors.New("give one source: --simulate, --replay FILE, --sensor 'COMMAND' or --mqtt URL")
	}
	return cmp.Or(within("steps", f.steps, 0, math.MaxInt), within("speed", f.speed, 0, 1e6),
		within("timeout (in seconds)", f.timeout.Seconds(), 0.001, 1e6))
}

func (f *sourceFlags) job(cmd *cobra.Command, modelName string) (trace.Job, error) {
	model, err := f.load(modelName)
	if err != nil {
		return trace.Job{}, err
	}
	if err = cmp.Or(f.validate(), f.resolve(model), notOverwriting(inputsOf(model, f.reading, f.replay), f.record)); err != nil {
		return trace.Job{}, err
	}
	return trace.Job{
		Title: textfile.Printable(cmp.Or(f.replay, f.command, f.mqtt, "simulation")), Model: model, Speed: cmp.Or(f.speed, 1),
		Online: online.Options{OnlineOptions: f.OnlineOptions, Steps: f.steps, Record: f.record},
		Source: func(ctx context.Context) (online.Source, error) { return f.open(ctx, cmd, model) },
	}, nil
}

func (f *sourceFlags) open(ctx context.Context, cmd *cobra.Command, model *models.Model) (online.Source, error) {
	timing := sensor.Timing{Speed: f.speed, Timeout: f.timeout, Latency: f.Latency}
	switch {
	case f.command != "":
		furtherGrace.Store(int64(sensor.Notice))
		return sensor.StartProcess(model, f.command, timing)
	case f.mqtt != "":
		return sensor.DialMQTT(ctx, model, f.mqtt, timing)
	case f.simulate:
		plant, err := f.plant(model)
		return online.NewSimulation(plant, f.Latency), err
	}
	options, err := f.options()
	if err != nil {
		return nil, err
	}
	reader, err := logfile.New(f.replay, cmd.InOrStdin()).Open(model, options)
	if err != nil {
		return nil, err
	}
	replay, err := online.NewReplay(reader.Name(), reader, f.Latency)
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return replay, nil
}
