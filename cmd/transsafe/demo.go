package main

import (
	"context"
	_ "embed" // for demo.txt
	"fmt"
	"os/signal"
	"syscall"
	"text/template"

	"github.com/transsafe/transsafe/internal/run/demo"
)

// DemoCommands show the product.
type DemoCommands struct {
	Demo demoCommand `cmd:"" help:"Run everything with a simulated crew, and print the address and the logins."`
}

type demoCommand struct {
	Data        string `placeholder:"DIR" help:"Keep the demo's data in this folder. Without it, a temporary one is used and removed."`
	Listen      string `placeholder:"HOST:PORT" help:"Address of the pages and the API, on loopback (default: 127.0.0.1:8080, or a free port)."`
	KafkaListen string `placeholder:"HOST:PORT" help:"Address of the broker, on loopback (default: 127.0.0.1:9092, or a free port)."`
	Phone       bool   `help:"Also open the app to phones in the local network, over HTTPS, and print a QR code."`
	PhoneListen string `placeholder:"HOST:PORT" help:"Address for --phone, which it implies (default: this machine's in the local network, port 8443 or a free one)."`
}

//go:embed demo.txt
var demoBanner string

func (c *demoCommand) Run(ctx context.Context, con *console) error {
	// Closing the terminal also removes the temporary folder, unless nohup is to keep the demo running.
	if !signal.Ignored(syscall.SIGHUP) {
		var stop context.CancelFunc
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	if c.Phone && c.PhoneListen == "" {
		var err error
		if c.PhoneListen, err = demo.LocalNetworkAddress(); err != nil {
			return err
		}
	}
	fmt.Fprintln(con.err, "Starting Trans.Safe with a simulated crew and two weeks of its history.")
	log := (&logFlags{LogLevel: "error", LogFormat: "text"}).logger(con.err)
	d, err := demo.Start(ctx, demo.Options{
		Data: c.Data, Listen: c.Listen, KafkaListen: c.KafkaListen, PhoneListen: c.PhoneListen, Log: log, Progress: con.err,
	})
	if err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	defer d.Close()
	if err := template.Must(template.New("banner").Parse(demoBanner)).Execute(con.out, map[string]any{
		"Demo": d, "Spare": demo.SpareDevice, "Faulty": demo.FaultyGateway, "Data": c.Data,
	}); err != nil {
		return err
	}
	if err := d.Wait(); err != nil {
		return err
	}
	fmt.Fprintln(con.err, "The demo has stopped.")
	return nil
}
