package kafkaserver

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// read gives readRequest a request whose header ends, after an empty client id, in rest.
func read(key kmsg.Key, version int16, admitted bool, rest ...byte) error {
	frame := binary.BigEndian.AppendUint32(nil, uint32(10+len(rest)))
	frame = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(frame, uint16(key)), uint16(version))
	frame = append(append(frame, 0, 0, 0, 1, 0, 0), rest...)
	_, err := readRequest(bytes.NewReader(frame), func(kmsg.Key) int { return maxAnonymousRequest }, admitted)
	return err
}

func TestNoTaggedFieldsAreCountedThroughBeforeALogin(t *testing.T) {
	if err := read(kmsg.ApiVersions, 3, false, 0xff, 0xff, 0x03); err == nil || !strings.Contains(err.Error(), "65535 tagged fields") {
		t.Errorf("a header with tagged fields that it does not hold gives %v", err)
	}
	if err := read(kmsg.ApiVersions, 3, true, 1, 7, 2, 'a', 'b', 1, 1, 0); err != nil {
		t.Errorf("a header with one tagged field gives %v", err)
	}
	for key, span := range versions {
		body := key.Request()
		if body.SetVersion(span[1]); !body.IsFlexible() {
			continue
		}
		// The body is missing, which only reading it can show.
		if err := read(key, span[1], true, 0); err == nil {
			t.Errorf("the body of %s is not read after a login", key.Name())
		}
		if err := read(key, span[1], false, 0); err != nil {
			t.Errorf("the body of %s is read before a login: %v", key.Name(), err)
		}
	}
}
