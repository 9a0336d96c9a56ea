package kafkaserver

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestOffsetsOutlastAQuietMonth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, err := openCoordinator(t.TempDir(), zerolog.Nop())
		if err != nil {
			t.Fatal(err)
		}
		defer c.close()
		ask := func(req kmsg.Request) kmsg.Response {
			upstream := c.connect(t.Context(), "")
			defer upstream.close()
			response, err := upstream.ask(req)
			if err != nil {
				t.Fatal(err)
			}
			return response
		}
		ask(&kmsg.CreateTopicsRequest{Topics: []kmsg.CreateTopicsRequestTopic{{Topic: "topic", NumPartitions: 1, ReplicationFactor: 1}}})
		ask(&kmsg.OffsetCommitRequest{Version: 5, Group: "group", Generation: -1, Topics: []kmsg.OffsetCommitRequestTopic{
			{Topic: "topic", Partitions: []kmsg.OffsetCommitRequestTopicPartition{{Offset: 7}}},
		}})
		time.Sleep(30 * 24 * time.Hour)
		answer := ask(&kmsg.OffsetFetchRequest{Version: 5, Group: "group", Topics: []kmsg.OffsetFetchRequestTopic{{Topic: "topic", Partitions: []int32{0}}}})
		if topics := answer.(*kmsg.OffsetFetchResponse).Topics; len(topics) != 1 || topics[0].Partitions[0].Offset != 7 {
			t.Errorf("the group has the offsets %+v, want 7", topics)
		}
	})
}
