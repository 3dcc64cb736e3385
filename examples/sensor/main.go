// Command sensor is an example for `gapwatch online car-following --sensor`. It
// answers each request with the state of two cars that it makes up; a real one
// would read its hardware there.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
)

func main() {
	for requests := bufio.NewScanner(os.Stdin); requests.Scan(); {
		var request struct {
			Step int
			Time float64
		}
		if err := json.Unmarshal(requests.Bytes(), &request); err != nil {
			log.Fatal(err)
		}
		gap := 22 + 6*math.Sin(request.Time/4)
		speed := 20 - 1.5*math.Cos(request.Time/4)
		// A number is widened by the model's sensor error. A pair is taken as it is.
		fmt.Printf(`{"step": %d, "values": {"gap": %.2f, "speed": %.2f, "lead_speed": [19.8, 20.2]}}`+"\n", request.Step, gap, speed)
	}
}
