package kafkaserver

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"

	"github.com/transsafe/transsafe/internal/base/kafkabatch"
	"github.com/transsafe/transsafe/internal/store/embedded/kafkalog"
)

// produce answers when every batch is on disk or refused, whatever acknowledgement the producer asked for.
func (c *connection) produce(req *kmsg.ProduceRequest) (kmsg.Response, error) {
	response := req.ResponseKind().(*kmsg.ProduceResponse)
	var writes errgroup.Group // The partitions' flushes overlap.
	writes.SetLimit(16)
	for _, t := range req.Topics {
		answers := make([]kmsg.ProduceResponseTopicPartition, len(t.Partitions))
		response.Topics = append(response.Topics, kmsg.ProduceResponseTopic{Topic: t.Topic, Partitions: answers})
		for i, p := range t.Partitions {
			answer := &answers[i]
			answer.Default()
			answer.Partition, answer.BaseOffset = p.Partition, -1
			refuse := func(code int16, why error) error {
				answer.ErrorCode, answer.ErrorMessage = code, new(why.Error())
				return fmt.Errorf("a batch for %q was refused: %w", t.Topic, why)
			}
			log, topic := c.server.topics.partition(t.Topic, p.Partition)
			batch, code, why := c.vet(t.Topic, log, topic, p.Records)
			if why != nil {
				writes.Go(func() error { return refuse(code, why) })
				continue
			}
			if topic.appendTime {
				now := time.Now()
				batch.Stamp(now)
				answer.LogAppendTime = now.UnixMilli()
			}
			writes.Go(func() error {
				offset, err := log.Append(batch, topic.segmentBytes)
				if err != nil {
					failure := c.failure(err)
					return refuse(failure.Code, failure)
				}
				answer.BaseOffset = offset
				answer.LogStartOffset, _ = log.Bounds()
				return nil
			})
		}
	}
	err := writes.Wait()
	if req.Acks == 0 {
		return nil, err // Hanging up is the only way to tell such a producer.
	}
	return response, nil
}

// vet returns the batch as it is to be written, or the reason why it may not be, with its code.
func (c *connection) vet(name string, log *kafkalog.Log, topic topic, batch kafkalog.Batch) (kafkalog.Batch, int16, error) {
	switch {
	case !c.rights.mayWrite(name):
		return nil, kerr.TopicAuthorizationFailed.Code, errors.New("this user may not write to the topic")
	case log == nil:
		return nil, kerr.UnknownTopicOrPartition.Code, errors.New("there is no such topic or partition")
	case int64(len(batch)) > topic.maxBatch:
		return nil, kerr.MessageTooLarge.Code, fmt.Errorf("the batch has %d bytes, and the limit is %d", len(batch), topic.maxBatch)
	case c.rights.Gateway == "":
		return batch, kerr.InvalidRecord.Code, batch.Check()
	}
	marked, err := batch.WithHeader(kafkabatch.GatewayHeader, c.rights.Gateway)
	if err == nil && len(marked) > MaxBatch {
		return nil, kerr.MessageTooLarge.Code, fmt.Errorf("with the gateway's name in each record, the batch has more than %d bytes", MaxBatch)
	}
	return marked, kerr.InvalidRecord.Code, err
}

// failure gives the protocol's error for an error of a log, and reports a failure of the disk.
func (c *connection) failure(err error) *kerr.Error {
	switch {
	case errors.Is(err, kafkalog.ErrOutOfRange):
		return kerr.OffsetOutOfRange
	case errors.Is(err, kafkalog.ErrOutOfOrder):
		return kerr.OutOfOrderSequenceNumber
	case errors.Is(err, kafkalog.ErrOldEpoch):
		return kerr.InvalidProducerEpoch
	}
	c.server.noisy.Error().Err(err).Msg("the broker cannot use its disk; clients are told to try again")
	return kerr.KafkaStorageError
}

// initProducer gives an idempotent producer its id. Random ids need no counter that survives a restart.
func initProducer(req *kmsg.InitProducerIDRequest) kmsg.Response {
	response := req.ResponseKind().(*kmsg.InitProducerIDResponse)
	if req.TransactionalID != nil {
		response.ErrorCode = kerr.TransactionalIDAuthorizationFailed.Code
		return response
	}
	response.ProducerID, response.ProducerEpoch = rand.Int64(), 0
	return response
}

func (c *connection) deleteRecords(req *kmsg.DeleteRecordsRequest) kmsg.Response {
	response := req.ResponseKind().(*kmsg.DeleteRecordsResponse)
	for _, t := range req.Topics {
		answers := make([]kmsg.DeleteRecordsResponseTopicPartition, len(t.Partitions))
		response.Topics = append(response.Topics, kmsg.DeleteRecordsResponseTopic{Topic: t.Topic, Partitions: answers})
		for i, p := range t.Partitions {
			answers[i].Partition = p.Partition
			log, _ := c.server.topics.partition(t.Topic, p.Partition)
			if log == nil {
				answers[i].ErrorCode = kerr.UnknownTopicOrPartition.Code
				continue
			}
			if p.Offset == latest {
				_, p.Offset = log.Bounds()
			}
			if err := log.DeleteBefore(p.Offset); err != nil {
				answers[i].ErrorCode = c.failure(err).Code
			}
			answers[i].LowWatermark, _ = log.Bounds()
		}
	}
	return response
}
