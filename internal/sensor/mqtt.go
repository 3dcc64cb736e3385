package sensor

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/gapwatch/gapwatch/models"
)

// DialMQTT connects to a broker, at a URL such as mqtts://host:8883/car7. It
// asks on the topic car7/request and listens on car7/reply; without a path the
// prefix is "gapwatch". It reconnects by itself.
func DialMQTT(ctx context.Context, model *models.Model, address string, timing Timing) (*Remote, error) {
	options, prefix, err := clientOptions(address)
	if err != nil {
		return nil, err
	}
	inbox, subscribed := make(chan message, inboxSize), make(chan error, 1)
	receive := func(_ mqtt.Client, m mqtt.Message) {
		if m.Retained() || len(m.Payload()) > maxReply { // a retained answer is from another run
			return
		}
		select {
		case inbox <- message{line: m.Payload(), at: time.Now()}:
		default: // a flood must not stall the client
		}
	}
	options.SetConnectTimeout(timing.Timeout).SetOnConnectHandler(func(client mqtt.Client) {
		token := client.Subscribe(prefix+"/reply", 1, receive)
		token.WaitTimeout(timing.Timeout)
		select {
		case subscribed <- token.Error():
		default:
		}
	})
	client := mqtt.NewClient(options)
	token := client.Connect()
	select {
	case <-token.Done():
		if err = token.Error(); err == nil {
			err = <-subscribed
		}
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		client.Disconnect(0)
		return nil, fmt.Errorf("cannot use the MQTT broker at %s: %w", options.Servers[0].Host, err)
	}
	return &Remote{model: model, timing: timing, link: link{
		// At most once: a request that was queued through an outage would be answered with a later state.
		send:  func(line []byte) { go client.Publish(prefix+"/request", 0, false, line) },
		inbox: inbox, lossy: true,
		close: func() error { client.Disconnect(uint(farewell.Milliseconds())); return nil },
	}}, nil
}

func clientOptions(address string) (options *mqtt.ClientOptions, prefix string, err error) {
	broker, err := url.Parse(address)
	if err != nil || broker.Hostname() == "" {
		return nil, "", errors.New("--mqtt takes a URL such as mqtt://localhost:1883/prefix, or mqtts:// for TLS")
	}
	port, known := map[string]string{"mqtt": "1883", "tcp": "1883", "mqtts": "8883", "ssl": "8883", "tls": "8883"}[broker.Scheme]
	prefix = cmp.Or(strings.Trim(broker.Path, "/"), "gapwatch")
	switch {
	case !known:
		return nil, "", fmt.Errorf("--mqtt: unknown scheme %q; use mqtt:// or mqtts://", broker.Scheme)
	case broker.User != nil:
		return nil, "", errors.New("--mqtt: others can see a command line, so put credentials in GAPWATCH_MQTT_USERNAME and GAPWATCH_MQTT_PASSWORD")
	case strings.ContainsAny(prefix, "+#"):
		return nil, "", errors.New("--mqtt: the topic prefix cannot hold a wildcard")
	}
	security, err := tlsFromEnvironment()
	const clientIDLetters = 14 // brokers need only take 23 in all
	return mqtt.NewClientOptions().
		AddBroker(broker.Scheme + "://" + net.JoinHostPort(broker.Hostname(), cmp.Or(broker.Port(), port))).
		SetClientID("gapwatch-" + rand.Text()[:clientIDLetters]).
		SetUsername(os.Getenv("GAPWATCH_MQTT_USERNAME")).SetPassword(os.Getenv("GAPWATCH_MQTT_PASSWORD")).
		SetTLSConfig(security).SetAutoReconnect(true).SetMaxReconnectInterval(time.Second).
		SetKeepAlive(5 * time.Second).SetWriteTimeout(time.Second), prefix, err
}

func tlsFromEnvironment() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if path := os.Getenv("GAPWATCH_MQTT_CA"); path != "" {
		pem, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("GAPWATCH_MQTT_CA: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("GAPWATCH_MQTT_CA: %s holds no PEM certificate", path)
		}
	}
	if path := os.Getenv("GAPWATCH_MQTT_CERT"); path != "" {
		certificate, err := tls.LoadX509KeyPair(path, os.Getenv("GAPWATCH_MQTT_KEY"))
		if err != nil {
			return nil, fmt.Errorf("GAPWATCH_MQTT_CERT and GAPWATCH_MQTT_KEY: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}
