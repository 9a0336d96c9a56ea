package kafkaserver

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/transsafe/transsafe/internal/store/embedded/kafkalog"
)

// topics holds a log for each partition that the coordinator knows.
type topics struct {
	dir         string
	coordinator *coordinator
	log         zerolog.Logger
	changing    sync.Mutex
	current     atomic.Pointer[map[string]topic] // Replaced as a whole, never changed.
}

type topic struct {
	partitions   []*kafkalog.Log
	maxBatch     int64
	segmentBytes int64
	appendTime   bool
	retention    kafkalog.Retention
}

func openTopics(dir string, coordinator *coordinator, log zerolog.Logger) (*topics, error) {
	t := &topics{dir: dir, coordinator: coordinator, log: log}
	t.current.Store(&map[string]topic{})
	if err := errors.Join(os.MkdirAll(dir, 0o700), t.refresh()); err != nil {
		return nil, errors.Join(err, t.close())
	}
	return t, nil
}

// partition gives a partition's log and topic, or a nil log if there is none.
func (t *topics) partition(name string, partition int32) (*kafkalog.Log, topic) {
	found := (*t.current.Load())[name]
	if partition < 0 || int(partition) >= len(found.partitions) {
		return nil, found
	}
	return found.partitions[partition], found
}

func (t *topics) folder(name string, partition int) string {
	return filepath.Join(t.dir, fmt.Sprintf("%s-%d", url.QueryEscape(name), partition))
}

// refresh opens, configures and deletes logs to match the coordinator. Folders that were not open are left alone:
// if a power cut made the coordinator forget a new topic, creating it again brings its records back.
func (t *topics) refresh() error {
	t.changing.Lock()
	defer t.changing.Unlock()
	upstream := t.coordinator.connect(context.Background(), "")
	defer upstream.close()
	response, err := upstream.ask(&kmsg.MetadataRequest{Version: 4})
	if err != nil {
		return err
	}
	gone, next := maps.Clone(*t.current.Load()), map[string]topic{}
	var errs []error
	for _, listed := range response.(*kmsg.MetadataResponse).Topics {
		name := *listed.Topic
		info := t.coordinator.cluster.TopicInfo(name)
		if info == nil {
			continue
		}
		updated := configure(info.Configs)
		updated.partitions = gone[name].partitions
		delete(gone, name)
		for p := len(updated.partitions); p < len(listed.Partitions); p++ {
			log, err := kafkalog.Open(t.folder(name, p), t.log)
			if err != nil {
				errs = append(errs, fmt.Errorf("open partition %d of %s: %w", p, name, err))
				break
			}
			updated.partitions = append(updated.partitions, log)
		}
		next[name] = updated
	}
	t.current.Store(&next)
	for name, deleted := range gone {
		for p, log := range deleted.partitions {
			errs = append(errs, log.Close(), os.RemoveAll(t.folder(name, p)))
		}
	}
	return errors.Join(errs...)
}

// configure reads the settings of a topic that this broker applies. The defaults are Kafka's, except that
// batches may be larger, and segments are smaller and younger.
func configure(configs map[string]*string) topic {
	text := func(key string) string {
		if value := configs[key]; value != nil {
			return *value
		}
		return ""
	}
	number := func(key string, otherwise int64) int64 {
		if n, err := strconv.ParseInt(text(key), 10, 64); err == nil {
			return n
		}
		return otherwise
	}
	duration := func(key string, otherwise time.Duration) time.Duration {
		return time.Duration(min(max(number(key, otherwise.Milliseconds()), -1), math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
	}
	t := topic{
		maxBatch:     min(number("max.message.bytes", MaxBatch), MaxBatch),
		segmentBytes: number("segment.bytes", kafkalog.MaxSegment),
		appendTime:   text("message.timestamp.type") == "LogAppendTime",
		retention: kafkalog.Retention{
			Age:        duration("retention.ms", 7*24*time.Hour),
			Bytes:      number("retention.bytes", -1),
			SegmentAge: duration("segment.ms", time.Hour),
		},
	}
	if text("cleanup.policy") == "compact" {
		t.retention.Age, t.retention.Bytes = -1, -1 // Nothing is compacted here, so all is kept.
	}
	return t
}

func (t *topics) trim(now time.Time, byAge bool) error {
	t.changing.Lock()
	defer t.changing.Unlock()
	var errs []error
	for _, topic := range *t.current.Load() {
		if !byAge {
			topic.retention.Age = -1
		}
		for _, log := range topic.partitions {
			errs = append(errs, log.Trim(now, topic.retention))
		}
	}
	return errors.Join(errs...)
}

func (t *topics) close() error {
	var errs []error
	for _, topic := range *t.current.Load() {
		for _, log := range topic.partitions {
			errs = append(errs, log.Close())
		}
	}
	return errors.Join(errs...)
}
