//go:build full && unix

package embedded_test

import (
	"context"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

func kcat(t *testing.T, input string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "kcat", args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func TestLibrdkafkaAndJavaProduceWithEveryCodec(t *testing.T) {
	dir := t.TempDir()
	broker := startBroker(t, embedded.BrokerOptions{Dir: dir})
	testenv.CreateTopic(t, broker.Brokers(), readings, 1)
	var want []string
	for _, codec := range []string{"none", "gzip", "snappy", "lz4", "zstd"} {
		lines := []string{strings.Repeat(codec, 2000), "and a second record"}
		before := logBytes(t, dir)
		output, err := kcat(t, strings.Join(lines, "\n"), "-P", "-b", broker.Addr(), "-t", readings, "-X", "compression.codec="+codec, "-X", "enable.idempotence=true")
		if err != nil {
			t.Fatalf("kcat with %s: %v\n%s", codec, err, output)
		}
		if grown := logBytes(t, dir) - before; codec != "none" && grown > 2000 {
			t.Errorf("kcat did not compress with %s: it wrote %d bytes", codec, grown)
		}
		testenv.JavaProduce(t, broker.Brokers(), readings, lines, "--compression-codec", codec)
		want = append(append(want, lines...), lines...)
	}
	wantRecords(t, broker.Addr(), want...)
	if output, err := kcat(t, "", "-q", "-b", broker.Addr(), "-G", "readers", "-o", "beginning", "-e", readings); err != nil || output != strings.Join(want, "\n")+"\n" {
		t.Errorf("kcat in a consumer group read %.200q: %v", output, err)
	}
}

func TestKcatAsAGatewayCanOnlyWriteReadings(t *testing.T) {
	dir := t.TempDir()
	broker := startSecured(t, dir)
	gateway := func(mechanism, password string, args ...string) (string, error) {
		return kcat(t, mechanism, append(args, "-b", broker.Addr(), "-X", "security.protocol=SASL_SSL", "-X", "ssl.ca.location="+broker.certificates.CA,
			"-X", "broker.address.family=v4", "-X", "sasl.mechanism="+mechanism, "-X", "sasl.username=cab-12", "-X", "sasl.password="+password)...)
	}
	for _, mechanism := range []string{"SCRAM-SHA-256", "SCRAM-SHA-512"} {
		if output, err := gateway(mechanism, password, "-P", "-t", readings); err != nil {
			t.Errorf("%s: %v\n%s", mechanism, err, output)
		}
	}
	for _, c := range []struct{ password, mode, topic, want string }{
		{password, "-P", samples, "Topic authorization failed"},
		{password, "-C", readings, "Topic authorization failed"},
		{"not the password", "-P", readings, "user name or password is wrong"},
	} {
		if output, _ := gateway("SCRAM-SHA-256", c.password, c.mode, "-t", c.topic, "-e"); !strings.Contains(output, c.want) {
			t.Errorf("kcat %s on %s should say %q, and says %q", c.mode, c.topic, c.want, output)
		}
	}
	check(t, broker.Close())
	wantRecords(t, startBroker(t, embedded.BrokerOptions{Dir: dir}).Addr(), "SCRAM-SHA-256", "SCRAM-SHA-512")
}

func TestWhatKcatSendsWithATokenBearsItsGatewaysNameInEveryCodec(t *testing.T) {
	dir := t.TempDir()
	broker := startSecured(t, dir)
	want := ""
	for _, codec := range []string{"none", "gzip", "snappy", "lz4", "zstd"} {
		line := strings.Repeat(codec, 20_000)
		output, err := kcat(t, line+"\nsecond", "-P", "-b", broker.Addr(), "-t", readings, "-k", "key", "-H", "transsafe-gateway=cab-13",
			"-z", codec, "-X", "enable.idempotence=true", "-X", "security.protocol=SASL_SSL", "-X", "ssl.ca.location="+broker.certificates.CA,
			"-X", "broker.address.family=v4", "-X", "sasl.mechanism=PLAIN", "-X", "sasl.username=cab-12", "-X", "sasl.password="+token)
		if err != nil {
			t.Fatalf("kcat with %s: %v\n%s", codec, err, output)
		}
		want += "key transsafe-gateway=cab-12 " + line + "\nkey transsafe-gateway=cab-12 second\n"
	}
	check(t, broker.Close())
	open := startBroker(t, embedded.BrokerOptions{Dir: dir})
	if got, err := kcat(t, "", "-q", "-C", "-b", open.Addr(), "-t", readings, "-e", "-X", "check.crcs=true", "-f", "%k %h %s\n"); err != nil || got != want {
		t.Errorf("kcat read %.200q: %v", got, err)
	}
}
