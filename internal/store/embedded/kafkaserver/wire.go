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

// versions are the requests that the broker answers, each with its lowest and highest version. The highest
// are the last that name topics; later ones use ids.
var versions = map[kmsg.Key][2]int16{
	// Batches need version 3. But librdkafka compresses only for a broker that also announces version 0.
	kmsg.Produce:          {0, 11},
	kmsg.Fetch:            {4, 12},
	kmsg.ListOffsets:      {1, 6},
	kmsg.DeleteRecords:    {0, 2},
	kmsg.InitProducerID:   {0, 4},
	kmsg.ApiVersions:      {0, 3},
	kmsg.SASLHandshake:    {0, 1}, // The same holds for SASL: only version 1 works.
	kmsg.SASLAuthenticate: {0, 1}, // Version 2 adds only tagged fields; see readRequest.

	// The coordinator answers these.
	kmsg.Metadata:                {0, 12},
	kmsg.FindCoordinator:         {0, 4},
	kmsg.JoinGroup:               {0, 9},
	kmsg.SyncGroup:               {0, 5},
	kmsg.Heartbeat:               {0, 4},
	kmsg.LeaveGroup:              {0, 5},
	kmsg.OffsetCommit:            {0, 8},
	kmsg.OffsetFetch:             {0, 7},
	kmsg.DescribeGroups:          {0, 5},
	kmsg.ListGroups:              {0, 4},
	kmsg.DeleteGroups:            {0, 2},
	kmsg.OffsetDelete:            {0, 0},
	kmsg.CreateTopics:            {0, 7},
	kmsg.DeleteTopics:            {0, 5},
	kmsg.CreatePartitions:        {0, 3},
	kmsg.DescribeConfigs:         {0, 4},
	kmsg.AlterConfigs:            {0, 2},
	kmsg.IncrementalAlterConfigs: {0, 1},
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
//
// kmsg counts through as many tagged fields as a body announces, even past its end, so a few bytes can keep it busy
// for minutes. A client that is not admitted yet therefore has only its SASL bodies read, which have no such fields.
func readRequest(r io.Reader, limit func(kmsg.Key) int, admitted bool) (request, error) {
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
	if version > span[1] {
		return req, nil // A newer client asks which versions there are.
	}
	if req.body.IsFlexible() {
		tags := reader.Uvarint()
		if int64(tags) > int64(len(reader.Src)) {
			return request{}, fmt.Errorf("a %s request is malformed: it announces %d tagged fields", key.Name(), tags)
		}
		for range tags {
			reader.Uvarint()
			reader.Span(int(reader.Uvarint()))
		}
	}
	if !admitted && key != kmsg.SASLHandshake && key != kmsg.SASLAuthenticate {
		return req, nil // The answer depends only on the key and the version.
	}
	if !reader.Ok() || req.body.ReadFrom(reader.Src) != nil {
		return request{}, fmt.Errorf("a %s request is malformed", key.Name())
	}
	return req, nil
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
	if response.IsFlexible() && response.Key() != kmsg.ApiVersions.Int16() {
		frame = append(frame, 0) // No tagged fields.
	}
	frame = response.AppendTo(frame)
	binary.BigEndian.PutUint32(frame, uint32(len(frame)-4))
	_, err := w.Write(frame)
	return err
}
