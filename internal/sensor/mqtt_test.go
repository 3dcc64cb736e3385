package sensor_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/gapwatch/gapwatch/internal/online"
	"github.com/gapwatch/gapwatch/internal/sensor"
	"github.com/gapwatch/gapwatch/internal/testkit"
	"github.com/gapwatch/gapwatch/monitor"
)

// broker is a real Mosquitto on loopback: open on one port, and with TLS and a password on another.
type broker struct {
	t                 *testing.T
	dir, open, secure string
	process           *exec.Cmd
}

func freePort(t *testing.T) string {
	t.Helper()
	listener := testkit.Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

func (b *broker) write(name string, content []byte) {
	testkit.Check(b.t, os.WriteFile(filepath.Join(b.dir, name), content, 0o600))
}

func newBroker(t *testing.T) *broker {
	t.Helper()
	b := &broker{t: t, dir: t.TempDir(), open: freePort(t), secure: freePort(t)}
	public, private, err := ed25519.GenerateKey(nil)
	testkit.Check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	b.write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: testkit.Must(x509.CreateCertificate(rand.Reader, template, template, public, private))(t)}))
	b.write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: testkit.Must(x509.MarshalPKCS8PrivateKey(private))(t)}))
	testkit.Check(t, exec.CommandContext(t.Context(), testkit.Program(t, "mosquitto_passwd"), "-b", "-c", filepath.Join(b.dir, "passwords"), "car", "secret").Run())
	b.write("config", fmt.Appendf(nil, "user %s\nper_listener_settings true\nlistener %s 127.0.0.1\nallow_anonymous true\n"+
		"listener %s 127.0.0.1\ncertfile %[4]s/cert.pem\nkeyfile %[4]s/key.pem\npassword_file %[4]s/passwords\n", testkit.Must(user.Current())(t).Username, b.open, b.secure, b.dir))
	b.start()
	t.Cleanup(b.stop)
	return b
}

func (b *broker) start() {
	b.process = exec.CommandContext(b.t.Context(), testkit.Program(b.t, "mosquitto"), "-c", filepath.Join(b.dir, "config"))
	testkit.Check(b.t, b.process.Start())
	listening := func() bool {
		conn, err := new(net.Dialer).DialContext(b.t.Context(), "tcp", "127.0.0.1:"+b.secure)
		return err == nil && conn.Close() == nil
	}
	if !testkit.Eventually(listening) {
		b.t.Fatal("the broker did not start")
	}
}

func (b *broker) stop() {
	_ = b.process.Process.Kill() // it may have ended with the test
	_ = b.process.Wait()
}

// answer runs a sensor that sees a steady gap.
func (b *broker) answer() {
	subscribed := make(chan struct{}, 8)
	reply := func(client mqtt.Client, m mqtt.Message) {
		var request struct{ Step int }
		if json.Unmarshal(m.Payload(), &request) == nil {
			client.Publish("car7/reply", 0, false, fmt.Sprintf(`{"step": %d, "values": {"gap": 25, "speed": 20, "lead_speed": [19.9, 20.1]}}`, request.Step))
		}
	}
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://127.0.0.1:" + b.open).SetOrderMatters(false).SetMaxReconnectInterval(time.Second).
		SetOnConnectHandler(func(client mqtt.Client) {
			client.Subscribe("car7/request", 0, reply).Wait()
			subscribed <- struct{}{}
		}))
	if token := client.Connect(); token.Wait() {
		testkit.Check(b.t, token.Error())
	}
	<-subscribed
	b.t.Cleanup(func() { client.Disconnect(0) })
}

func TestABrokerThatRestartsHalfway(t *testing.T) {
	for name, c := range map[string]struct {
		speed float64
		want  monitor.Verdict
	}{"the clock waits": {0, monitor.Safe}, "in real time": {20, monitor.PossiblyUnsafe}} {
		t.Run(name, func(t *testing.T) {
			b, model := newBroker(t), testkit.Model(t, "car-following")
			b.answer()
			t.Setenv("GAPWATCH_MQTT_CA", filepath.Join(b.dir, "cert.pem"))
			t.Setenv("GAPWATCH_MQTT_USERNAME", "car")
			t.Setenv("GAPWATCH_MQTT_PASSWORD", "secret")
			source := testkit.Must(sensor.DialMQTT(t.Context(), model, "mqtts://127.0.0.1:"+b.secure+"/car7", sensor.Timing{Speed: c.speed, Timeout: time.Minute, Latency: 10}))(t)
			session := online.NewSession(model, source, online.Options{OnlineOptions: monitor.OnlineOptions{Latency: 10}}, func(online.Event) error { return nil })
			runUntil := func(samples int) {
				for session.Samples < samples || session.Status().Unproved {
					testkit.Check(t, session.Step(t.Context(), false))
				}
			}
			runUntil(5)
			b.stop()
			for c.speed > 0 && !session.Status().Unproved {
				testkit.Check(t, session.Step(t.Context(), false))
			}
			b.start()
			runUntil(session.Samples + 5)
			if testkit.Check(t, session.Finish(t.Context(), nil)); session.Verdict != c.want {
				t.Errorf("got %+v", session.Summary)
			}
		})
	}
}

func TestABrokerIsRefusedWithoutTrustOrCredentials(t *testing.T) {
	b, model := newBroker(t), testkit.Model(t, "car-following")
	dial := func(address, want string) {
		_, err := sensor.DialMQTT(t.Context(), model, address, sensor.Timing{Timeout: time.Minute})
		testkit.WantError(t, err, want)
	}
	dial("mqtts://127.0.0.1:"+b.secure, "certificate")
	t.Setenv("GAPWATCH_MQTT_CA", filepath.Join(b.dir, "cert.pem"))
	dial("mqtts://127.0.0.1:"+b.secure, "not Authorized")
	dial("mqtt://car:secret@127.0.0.1:"+b.open, "GAPWATCH_MQTT_PASSWORD")
	dial("http://127.0.0.1:"+b.open, "unknown scheme")
}
