package demo

import (
	"fmt"
	"net"

	"github.com/alecthomas/kong"

	"github.com/transsafe/transsafe/internal/run/service"
)

func newConfig(options Options) (config service.Config, err error) {
	// The TRANSSAFE_ variables are ignored: they may name an installation's real stores.
	parser, err := kong.New(&config, kong.PostBuild(func(k *kong.Kong) error {
		for _, flag := range k.Model.Flags {
			flag.Envs, flag.Tag.Envs = nil, nil
		}
		return nil
	}))
	if err != nil {
		return config, err
	}
	if _, err := parser.Parse(nil); err != nil {
		return config, err
	}
	config.Disposable, config.Simulated, config.Partitions = true, true, 2
	if config.HTTP.Listen, err = address("--listen", options.Listen, config.HTTP.Listen); err != nil {
		return config, err
	}
	config.Broker.KafkaListen, err = address("--kafka-listen", options.KafkaListen, config.Broker.KafkaListen)
	return config, err
}

// address gives the chosen address, or else the usual one, or else a free port.
func address(flag, chosen, usual string) (string, error) {
	if chosen == "" {
		if listener, err := net.Listen("tcp", usual); err == nil {
			return usual, listener.Close()
		}
		return "127.0.0.1:0", nil
	}
	host, _, err := net.SplitHostPort(chosen)
	if err != nil {
		return "", fmt.Errorf("%s takes HOST:PORT, such as %s, and got %q", flag, usual, chosen)
	}
	if host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return "", fmt.Errorf("%s: the demo listens on loopback only, such as %s; use `transsafe serve` for %q", flag, usual, chosen)
	}
	return chosen, nil
}
