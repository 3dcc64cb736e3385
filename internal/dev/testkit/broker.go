package testkit

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// Broker is a real Mosquitto on loopback: open on one port, and with TLS and a password on another.
type Broker struct {
	tb                testing.TB
	Dir, Open, Secure string
	process           *exec.Cmd
}

// FreePort returns one on loopback.
func FreePort(tb testing.TB) string {
	tb.Helper()
	// The system's own choice could go to another socket before it is used, so these lie below the range that it chooses from.
	const lowest, count, perProcess = 10_000, 20_000, 199
	var err error
	for range count {
		port := strconv.Itoa(lowest + (os.Getpid()*perProcess+int(portsTaken.Add(1)))%count)
		var listener net.Listener
		if listener, err = new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:"+port); err == nil {
			Check(tb, listener.Close())
			return port
		}
	}
	tb.Fatal(err)
	return ""
}

var portsTaken atomic.Int32

func (b *Broker) write(name string, content []byte) {
	Check(b.tb, os.WriteFile(filepath.Join(b.Dir, name), content, 0o600))
}

// StartBroker starts one that ends with the test.
func StartBroker(tb testing.TB) *Broker {
	tb.Helper()
	b := &Broker{tb: tb, Dir: tb.TempDir(), Open: FreePort(tb), Secure: FreePort(tb)}
	public, private, err := ed25519.GenerateKey(nil)
	Check(tb, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	b.write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: Must(x509.CreateCertificate(rand.Reader, template, template, public, private))(tb)}))
	b.write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(private))(tb)}))
	Check(tb, exec.CommandContext(tb.Context(), Program(tb, "mosquitto_passwd"), "-b", "-c", filepath.Join(b.Dir, "passwords"), "car", "secret").Run())
	b.write("config", fmt.Appendf(nil, "user %s\nmax_queued_messages 0\nmax_inflight_messages 2000\nper_listener_settings true\nlistener %s 127.0.0.1\nallow_anonymous true\n"+
		"listener %s 127.0.0.1\ncertfile %[4]s/cert.pem\nkeyfile %[4]s/key.pem\npassword_file %[4]s/passwords\n", Must(user.Current())(tb).Username, b.Open, b.Secure, b.Dir))
	b.Start()
	tb.Cleanup(b.Stop)
	return b
}

// Start starts it again.
func (b *Broker) Start() {
	b.process = exec.CommandContext(b.tb.Context(), Program(b.tb, "mosquitto"), "-c", filepath.Join(b.Dir, "config"))
	Check(b.tb, b.process.Start())
	listening := func() bool {
		conn, err := new(net.Dialer).DialContext(b.tb.Context(), "tcp", "127.0.0.1:"+b.Secure)
		return err == nil && conn.Close() == nil
	}
	if !Eventually(listening) {
		b.tb.Fatal("the broker did not start")
	}
}

// Stop kills it.
func (b *Broker) Stop() {
	_ = b.process.Process.Kill() // it may have ended with the test
	_ = b.process.Wait()
}

// Signal sends it one.
func (b *Broker) Signal(signal os.Signal) { Check(b.tb, b.process.Process.Signal(signal)) }

// URL returns the address of a topic on the open port.
func (b *Broker) URL(topic string) string { return "mqtt://127.0.0.1:" + b.Open + "/" + topic }

// Client connects one that calls connected, if not nil, each time it does.
func (b *Broker) Client(connected func(mqtt.Client)) mqtt.Client {
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://127.0.0.1:" + b.Open).SetOrderMatters(false).SetMaxReconnectInterval(time.Second).SetOnConnectHandler(connected))
	if token := client.Connect(); token.Wait() {
		Check(b.tb, token.Error())
	}
	b.tb.Cleanup(func() { client.Disconnect(0) })
	return client
}
