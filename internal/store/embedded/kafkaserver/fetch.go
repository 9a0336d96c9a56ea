package kafkaserver

import (
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/transsafe/transsafe/internal/store/embedded/kafkalog"
)

// The protocol's names for a log's two ends, in place of an offset or a time.
const (
	latest   = -1
	earliest = -2
)

// fetch answers once there is enough to read, or the client's wait is over. It keeps no fetch sessions,
// which the protocol allows.
func (c *connection) fetch(req *kmsg.FetchRequest) kmsg.Response {
	wake := make(chan struct{}, 1)
	for _, t := range req.Topics {
		for _, p := range t.Partitions {
			if log, _ := c.readable(t.Topic, p.Partition); log != nil {
				log.Watch(wake)
				defer log.Unwatch(wake)
			}
		}
	}
	wait := time.NewTimer(min(time.Duration(req.MaxWaitMillis)*time.Millisecond, maxFetchWait))
	defer wait.Stop()
	for {
		response, ready := c.gather(req)
		if ready {
			return response
		}
		select {
		case <-wake:
		case <-wait.C:
			return response
		case <-c.server.ctx.Done():
			return response
		}
	}
}

// gather reads what there is now, and says whether waiting for more would be of no use.
func (c *connection) gather(req *kmsg.FetchRequest) (_ kmsg.Response, ready bool) {
	response := req.ResponseKind().(*kmsg.FetchResponse)
	var total int64
	for _, t := range req.Topics {
		answers := make([]kmsg.FetchResponseTopicPartition, len(t.Partitions))
		response.Topics = append(response.Topics, kmsg.FetchResponseTopic{Topic: t.Topic, Partitions: answers})
		for i, p := range t.Partitions {
			answer := &answers[i]
			answer.Default()
			answer.Partition, answer.RecordBatches = p.Partition, []byte{} // librdkafka cannot read a null here.
			log, code := c.readable(t.Topic, p.Partition)
			if log == nil {
				answer.ErrorCode, ready = code, true
				continue
			}
			room := min(int64(p.PartitionMaxBytes), min(int64(req.MaxBytes), maxFetchAnswer)-total)
			// The answer's first batch is given whatever its size, so that a consumer is never stuck.
			if room > 0 || total == 0 {
				batches, err := log.Read(p.FetchOffset, room)
				if err != nil {
					answer.ErrorCode, ready = c.failure(err).Code, true
				} else if size := int64(len(batches)); size > 0 && (size <= room || total == 0) {
					answer.RecordBatches, total = batches, total+size
					ready = ready || log.HasMoreAfter(batches)
				}
			}
			answer.LogStartOffset, answer.HighWatermark = log.Bounds()
			answer.LastStableOffset = answer.HighWatermark
		}
	}
	return response, ready || total >= int64(req.MinBytes)
}

// readable gives a partition's log, or else the code that says why not.
func (c *connection) readable(topic string, partition int32) (*kafkalog.Log, int16) {
	if !c.rights.mayRead(topic) {
		return nil, kerr.TopicAuthorizationFailed.Code
	}
	log, _ := c.server.topics.partition(topic, partition)
	return log, kerr.UnknownTopicOrPartition.Code
}

func (c *connection) listOffsets(req *kmsg.ListOffsetsRequest) kmsg.Response {
	response := req.ResponseKind().(*kmsg.ListOffsetsResponse)
	for _, t := range req.Topics {
		answers := make([]kmsg.ListOffsetsResponseTopicPartition, len(t.Partitions))
		response.Topics = append(response.Topics, kmsg.ListOffsetsResponseTopic{Topic: t.Topic, Partitions: answers})
		for i, p := range t.Partitions {
			answer := &answers[i]
			answer.Default()
			answer.Partition = p.Partition
			switch log, code := c.readable(t.Topic, p.Partition); {
			case log == nil:
				answer.ErrorCode = code
			case p.Timestamp == earliest:
				answer.Offset, _ = log.Bounds()
			case p.Timestamp == latest:
				_, answer.Offset = log.Bounds()
			default:
				var err error
				if answer.Offset, answer.Timestamp, err = log.OffsetAt(p.Timestamp); err != nil {
					answer.ErrorCode = c.failure(err).Code
				}
			}
		}
	}
	return response
}
