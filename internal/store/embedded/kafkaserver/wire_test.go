package kafkaserver

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// read gives readRequest a request whose header ends, after an empty client id, in rest.
func read(key kmsg.Key, version int16, rest ...byte) error {
	frame := binary.BigEndian.AppendUint32(nil, uint32(10+len(rest)))
	frame = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(frame, uint16(key)), uint16(version))
	frame = append(append(frame, 0, 0, 0, 1, 0, 0), rest...)
	_, err := readRequest(bytes.NewReader(frame), func(kmsg.Key) int { return maxProduceRequest })
	return err
}

func TestTaggedFieldsAreNeverCountedThrough(t *testing.T) {
	// Two empty strings, and then four billion tagged fields that are not there.
	if err := read(kmsg.ApiVersions, 3, 0, 1, 1, 0xff, 0xff, 0xff, 0xff, 0x0f); err != nil {
		t.Errorf("the body of ApiVersions was read: %v", err)
	}
	for key, span := range versions {
		body := key.Request()
		if body.SetVersion(span[1]); body.IsFlexible() && key != kmsg.ApiVersions {
			t.Errorf("version %d of %s has tagged fields", span[1], key.Name())
		}
	}
	if err := read(kmsg.Produce, 9); err == nil || !strings.Contains(err.Error(), "version 9 of the Produce request is not supported") {
		t.Errorf("a version with tagged fields gives %v", err)
	}
}

func TestAProduceRequestNamesOnlySoManyPartitions(t *testing.T) {
	for partitions, want := range map[int]bool{maxProducePartitions/2 - 1: true, maxProducePartitions / 2: false} {
		topic := kmsg.ProduceRequestTopic{Topic: "a", Partitions: make([]kmsg.ProduceRequestTopicPartition, partitions)}
		topic.Partitions[0].Records = []byte("a batch")
		body := kmsg.ProduceRequest{Version: 8, Topics: []kmsg.ProduceRequestTopic{topic, topic}}
		if err := read(kmsg.Produce, 8, body.AppendTo(nil)...); (err == nil) != want {
			t.Errorf("two topics of %d partitions give %v", partitions, err)
		}
	}
}
