package monitor_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/gapwatch/gapwatch/logs"
	"github.com/gapwatch/gapwatch/models"
	"github.com/gapwatch/gapwatch/monitor"
	"github.com/gapwatch/gapwatch/zonotope"
)

func ExampleCheck() {
	model, err := models.Load("car-following")
	if err != nil {
		log.Fatal(err)
	}
	const trip = "time,speed,gap,lead_speed\n0,20,20,20\n3,20,20,20\n9,20,20,20\n"
	samples, err := logs.NewReader("trip.csv", strings.NewReader(trip), model, logs.Options{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := monitor.Check(context.Background(), model, samples, monitor.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range report.Findings {
		fmt.Printf("%s: %s, before line %d, with a witness of %d steps\n", f.Verdict, f.Rule, f.Line, len(f.Witness.Inputs))
	}
	// Output: possibly-unsafe: gap > 10, before line 4, with a witness of 60 steps
}

func ExampleOnline() {
	model, err := models.Load("car-following")
	if err != nil {
		log.Fatal(err)
	}
	online := monitor.NewOnline(model, monitor.OnlineOptions{})
	for step := 0; step < 80; {
		// A device would sleep until this step, and then read its sensors.
		reading := zonotope.Box{{Lo: 19.8, Hi: 20.2}, {Lo: 39.5, Hi: 40.5}, {Lo: 19.8, Hi: 20.2}}
		decision, err := online.Observe(context.Background(), step, zonotope.Set{Box: reading})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("step %d is %s; sleep until step %d\n", step, decision.Verdict, decision.Next)
		step = decision.Next
	}
	// Output:
	// step 0 is safe; sleep until step 30
	// step 30 is safe; sleep until step 60
	// step 60 is safe; sleep until step 90
}
