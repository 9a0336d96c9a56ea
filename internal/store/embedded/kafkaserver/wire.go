package kafkaserver

import (
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// versions are the requests that the broker answers, each with its lowest and highest version. The highest are
// the last without tagged fields: kmsg counts through as many of those as a body announces, even past its end, so a
// few bytes could keep it busy for minutes.
var versions = map[kmsg.Key][2]int16{
	// Batches need version 3. But librdkafka compresses only for a broker that also announces version 0.
	kmsg.Produce:          {0, 8},
	kmsg.Fetch:            {4, 11},
	kmsg.ListOffsets:      {1, 5},
	kmsg.DeleteRecords:    {0, 1},
	kmsg.InitProducerID:   {0, 1},
	kmsg.ApiVersions:      {0, 3}, // Version 3 has tagged fields, and its body is not read.
	kmsg.SASLHandshake:    {0, 1}, // As with Produce, only version 1 works.
	kmsg.SASLAuthenticate: {0, 1},

	// The coordinator answers these.
	kmsg.Metadata:                {0, 8},
	kmsg.FindCoordinator:         {0, 2},
	kmsg.JoinGroup:               {0, 5},
	kmsg.SyncGroup:               {0, 3},
	kmsg.Heartbeat:               {0, 3},
	kmsg.LeaveGroup:              {0, 3},
	kmsg.OffsetCommit:            {0, 7},
	kmsg.OffsetFetch:             {0, 5},
	kmsg.DescribeGroups:          {0, 4},
	kmsg.ListGroups:              {0, 2},
	kmsg.DeleteGroups:            {0, 1},
	kmsg.OffsetDelete:            {0, 0},
	kmsg.CreateTopics:            {0, 4},
	kmsg.DeleteTopics:            {0, 3},
	kmsg.CreatePartitions:        {0, 1},
	kmsg.DescribeConfigs:         {0, 3},
	kmsg.AlterConfigs:            {0, 1},
	kmsg.IncrementalAlterConfigs: {0, 0},
}

func apiVersions(req *kmsg.ApiVersionsRequest) kmsg.Response {
	response := req.ResponseKind().(*kmsg.ApiVersionsResponse)
	if req.Version > versions[kmsg.ApiVersions][1] {
		response.Version, response.ErrorCode = 0, kerr.UnsupportedVersion.Code
	}
	for _, key := range slices.Sorted(maps.Keys(versions)) {
		response.ApiKeys = append(response.ApiKeys,
			kmsg.ApiVersionsResponseApiKey{ApiKey: key.Int16(), MinVersion: versions[key][0], MaxVersion: versions[key][1]})
	}
	return response
}

type request struct {
	id     int32
	client string
	body   kmsg.Request
}

// readRequest refuses an unknown or oversized request by its first eight bytes.
func readRequest(r io.Reader, limit func(kmsg.Key) int) (request, error) {
	var head [8]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return request{}, err
	}
	size := int64(binary.BigEndian.Uint32(head[:]))
	key, version := kmsg.Key(binary.BigEndian.Uint16(head[4:])), int16(binary.BigEndian.Uint16(head[6:]))
	span, known := versions[key]
	switch {
	case !known || size < 10:
		return request{}, fmt.Errorf("the client sent % x, which begins no Kafka request that this broker knows", head)
	case size > int64(limit(key)):
		return request{}, fmt.Errorf("a %s request of %d bytes is over the limit of %d", key.Name(), size, limit(key))
	case version < span[0] || version > span[1] && key != kmsg.ApiVersions:
		return request{}, fmt.Errorf("version %d of the %s request is not supported", version, key.Name())
	}
	frame, err := readFrame(r, int(size)-4)
	if err != nil {
		return request{}, err
	}
	reader := kbin.Reader{Src: frame}
	req := request{id: reader.Int32(), body: key.Request()}
	if client := reader.NullableString(); client != nil {
		req.client = *client
	}
	req.body.SetVersion(version)
	if key == kmsg.ApiVersions {
		return req, nil // The answer depends only on the version.
	}
	if key == kmsg.Produce && !fewPartitions(reader, version) {
		return request{}, fmt.Errorf("a Produce request names more than %d topics and partitions", maxProducePartitions)
	}
	if !reader.Ok() || req.body.ReadFrom(reader.Src) != nil {
		return request{}, fmt.Errorf("a %s request is malformed", key.Name())
	}
	return req, nil
}

// fewPartitions counts the entries of a Produce request, for each of which kmsg would take memory at once.
func fewPartitions(body kbin.Reader, version int16) bool {
	if version >= 3 {
		body.UnsafeNullableString() // The transaction.
	}
	body.Span(2 + 4) // The acknowledgements and the timeout.
	topics := max(int(body.ArrayLen()), 0)
	entries := topics
	for ; topics > 0 && entries <= maxProducePartitions; topics-- {
		body.UnsafeString()
		partitions := max(int(body.ArrayLen()), 0)
		for entries += partitions; partitions > 0 && entries <= maxProducePartitions; partitions-- {
			body.Int32()
			body.NullableBytes()
		}
	}
	return entries <= maxProducePartitions
}

// readFrame takes memory as the bytes arrive, not as the sender announces them.
func readFrame(r io.Reader, size int) ([]byte, error) {
	var frame []byte
	for len(frame) < size {
		have := len(frame)
		want := min(size, max(4*have, 1<<20))
		frame = slices.Grow(frame, want-have)[:want]
		if _, err := io.ReadFull(r, frame[have:]); err != nil {
			return nil, err
		}
	}
	return frame, nil
}

func writeResponse(w io.Writer, id int32, response kmsg.Response) error {
	room := 256
	if fetched, ok := response.(*kmsg.FetchResponse); ok {
		for _, topic := range fetched.Topics {
			for _, partition := range topic.Partitions {
				room += 64 + len(partition.RecordBatches)
			}
		}
	}
	frame := binary.BigEndian.AppendUint32(make([]byte, 4, room), uint32(id))
	frame = response.AppendTo(frame)
	binary.BigEndian.PutUint32(frame, uint32(len(frame)-4))
	_, err := w.Write(frame)
	return err
}
