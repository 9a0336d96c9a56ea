package service

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/internal/app/mqtt"
	"github.com/transsafe/transsafe/internal/app/push"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/internal/store/kafkaflags"
	"github.com/transsafe/transsafe/internal/transport/listener"
)

// The roles of a process.
const (
	RoleAPI    = "api"
	RoleWorker = "worker"
)

// Config holds the settings of `transsafe serve`. docs/settings.md lists them.
type Config struct {
	Data          string   `default:"data" env:"TRANSSAFE_DATA" placeholder:"DIR" help:"Folder of the embedded stores (default: ${default})."`
	Roles         []string `default:"api,worker" env:"TRANSSAFE_ROLES" placeholder:"ROLE" help:"What this process runs: api, worker or both (default: ${default})."`
	AdminPassword string   `env:"TRANSSAFE_ADMIN_PASSWORD" placeholder:"TEXT" help:"Password of the first user, admin. Without it, one is generated and shown once."`
	ScrapeToken   string   `env:"TRANSSAFE_SCRAPE_TOKEN" placeholder:"TEXT" help:"Bearer token with which Prometheus reads /metrics."`

	HTTP listener.Flags `embed:"" group:"HTTP"`

	ClickHouse      string `group:"Stores" name:"clickhouse" env:"TRANSSAFE_CLICKHOUSE" placeholder:"URL" help:"A ClickHouse database, as http://, https:// or clickhouse://USER:PASSWORD@HOST:PORT/DATABASE. Without this, the embedded one."`
	Registry        string `group:"Stores" env:"TRANSSAFE_REGISTRY" placeholder:"URL" help:"A PostgreSQL database, as postgres://USER:PASSWORD@HOST/DATABASE, or an SQLite file. Without this, a file in the data folder."`
	ErasureLedger   string `group:"Stores" env:"TRANSSAFE_ERASURE_LEDGER" placeholder:"FILE" help:"The list of erasures that a restore repeats, best on another disk. Without this, erasures.ledger in the data folder, or none with --registry."`
	RawRetention    Span   `group:"Stores" default:"30d" env:"TRANSSAFE_RAW_RETENTION" placeholder:"SPAN" help:"How long readings and refusals are kept (default: ${default})."`
	ResultRetention Span   `group:"Stores" default:"400d" env:"TRANSSAFE_RESULT_RETENTION" placeholder:"SPAN" help:"How long results are kept; interventions at least 31 days (default: ${default})."`
	Wait            Span   `group:"Stores" default:"1m" env:"TRANSSAFE_WAIT" placeholder:"SPAN" help:"How long the start waits for a store that does not answer (default: ${default})."`
	StoreTimeout    Span   `group:"Stores" default:"5s" env:"TRANSSAFE_STORE_TIMEOUT" placeholder:"SPAN" help:"How long a request waits for a store before it is answered with 503 (default: ${default})."`
	OutageWindows   int    `group:"Stores" default:"200000" env:"TRANSSAFE_OUTAGE_WINDOWS" placeholder:"N" help:"Windows that a worker holds while ClickHouse is away; later ones are scored again afterwards (default: ${default})."`

	Kafka              kafkaflags.Flags `embed:""`
	Partitions         int              `group:"Kafka" env:"TRANSSAFE_PARTITIONS" placeholder:"N" help:"Partitions of new topics, which is the most workers that can share the load (default: 4). It cannot be changed later."`
	Replication        int              `group:"Kafka" env:"TRANSSAFE_REPLICATION" placeholder:"N" help:"Replicas of new topics (default: the broker's)."`
	TopicRetention     Span             `group:"Kafka" default:"48h" env:"TRANSSAFE_TOPIC_RETENTION" placeholder:"SPAN" help:"How long new topics, and the embedded broker's, keep records (default: ${default})."`
	SessionTimeout     Span             `group:"Kafka" default:"10s" env:"TRANSSAFE_SESSION_TIMEOUT" placeholder:"SPAN" help:"How long a silent worker keeps its partitions (default: ${default})."`
	CheckpointInterval Span             `group:"Kafka" default:"2m" env:"TRANSSAFE_CHECKPOINT_INTERVAL" placeholder:"SPAN" help:"Time between the detector's checkpoints (default: ${default})."`

	Broker embedded.BrokerFlags `embed:""`
	MQTT   mqtt.Flags           `embed:""`
	Push   push.Flags           `embed:""`

	Capabilities

	// Disposable lets the embedded ClickHouse confirm writes before they are on disk. It is for the demo.
	Disposable bool `kong:"-"`
	// Simulated has the web UI and the phone app say that all data is simulated. It is for the demo.
	Simulated bool `kong:"-"`
}

func (c *Config) runs(role string) bool { return slices.Contains(c.Roles, role) }

func (c *Config) embedsAll() bool {
	return len(c.Kafka.Kafka) == 0 && c.ClickHouse == "" && c.Registry == ""
}

// check refuses every setting that the packages behind it would not.
func (c *Config) check() error {
	var problems []error
	refuse := func(format string, args ...any) { problems = append(problems, fmt.Errorf(format, args...)) }
	if len(c.Roles) == 0 || slices.ContainsFunc(c.Roles, func(role string) bool { return role != RoleAPI && role != RoleWorker }) {
		refuse("--roles takes api, worker or api,worker, and got %q", strings.Join(c.Roles, ","))
	}
	if c.Partitions < 0 || c.Partitions > 4096 {
		refuse("--partitions must be from 1 to 4096")
	}
	if c.OutageWindows < 0 {
		refuse("--outage-windows must be at least 1")
	}
	if c.Replication < 0 || c.Replication > 1 && len(c.Kafka.Kafka) == 0 {
		refuse("--replication must be at least 1, and the embedded broker keeps a single replica")
	}
	for _, limit := range []struct {
		flag  string
		value Span
		least time.Duration
	}{
		{"raw-retention", c.RawRetention, 24 * time.Hour},
		{"result-retention", c.ResultRetention, 24 * time.Hour},
		{"topic-retention", c.TopicRetention, time.Second},
		{"store-timeout", c.StoreTimeout, 100 * time.Millisecond},
		{"session-timeout", c.SessionTimeout, time.Second},
		{"checkpoint-interval", c.CheckpointInterval, 100 * time.Millisecond},
	} {
		if time.Duration(limit.value) < limit.least {
			refuse("--%s must be at least %s", limit.flag, Span(limit.least))
		}
	}
	if c.ScrapeToken != "" && len(c.ScrapeToken) < minScrapeToken {
		refuse("--scrape-token must have at least %d characters", minScrapeToken)
	}
	_, mqttErr := c.MQTT.Broker()
	_, pushErr := c.Push.Settings()
	return errors.Join(append(problems, mqttErr, pushErr)...)
}

const minScrapeToken = 12

// Span is a duration that may also be given in days.
type Span time.Duration

const day = 24 * time.Hour

// UnmarshalText reads 90s, 48h or 30d.
func (s *Span) UnmarshalText(text []byte) error {
	if digits, inDays := strings.CutSuffix(string(text), "d"); inDays {
		if days, err := strconv.ParseUint(digits, 10, 16); err == nil {
			*s = Span(time.Duration(days) * day)
			return nil
		}
	}
	duration, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%q is not a span such as 90s, 48h or 30d", text)
	}
	*s = Span(duration)
	return nil
}

func (s Span) String() string {
	if d := time.Duration(s); d > 0 && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return time.Duration(s).String()
}
