package testenv

import (
	"context"
	"crypto/sha256"
	_ "embed" // For Maven's project file.
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gofrs/flock"
)

//go:embed config/pom.xml
var pom []byte

// KafkaJars gives the folder with Apache Kafka's jars. Maven fetches them into the user's cache once.
var KafkaJars = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "transsafe", fmt.Sprintf("kafka-%.6x", sha256.Sum256(pom)))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock := flock.New(filepath.Join(dir, "fetch.lock"))
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()
	jars, partial := filepath.Join(dir, "jars"), filepath.Join(dir, "fetching")
	if _, err := os.Stat(jars); err == nil {
		return jars, nil
	}
	if err := errors.Join(os.RemoveAll(partial), os.WriteFile(filepath.Join(dir, "pom.xml"), pom, 0o644)); err != nil {
		return "", err
	}
	mvn := exec.Command("mvn", "--quiet", "--batch-mode",
		"org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies", "-DoutputDirectory="+partial)
	mvn.Dir = dir
	if output, err := mvn.CombinedOutput(); err != nil {
		return "", fmt.Errorf("fetch Apache Kafka with Maven: %w\n%s", err, output)
	}
	return jars, os.Rename(partial, jars)
})

// quickCompiler leaves out the optimising compiler, which a test is too short to gain from.
const quickCompiler = "-XX:TieredStopAtLevel=1"

// java prepares a run of one of Kafka's main classes, set up to start fast and stay small.
func java(ctx context.Context, class string, args ...string) (*exec.Cmd, error) {
	jars, err := KafkaJars()
	if err != nil {
		return nil, err
	}
	return exec.CommandContext(ctx, "java", append([]string{
		"-Xmx512m", "-XX:+UseSerialGC", quickCompiler, "-XX:-UsePerfData",
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-Djava.net.preferIPv4Stack=true",
		"-cp", filepath.Join(jars, "*"), class,
	}, args...)...), nil
}

// JavaProduce sends each line as a record with Kafka's own console producer, to any broker. The args go to it as they
// are, such as "--compression-codec", "zstd" or "--command-property", "acks=1".
func JavaProduce(t testing.TB, brokers []string, topic string, lines []string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd, err := java(ctx, "org.apache.kafka.tools.ConsoleProducer",
		append([]string{"--bootstrap-server", strings.Join(brokers, ","), "--topic", topic}, args...)...)
	if err != nil {
		t.Fatal(err)
	}
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	// It only logs a record that was refused.
	if output, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(output), " ERROR ") {
		t.Fatalf("the console producer failed: %v\n%s", err, output)
	}
}
