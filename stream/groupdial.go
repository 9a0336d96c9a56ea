package stream

import (
	"bytes"
	"context"
	"crypto/tls"
	"net"

	"github.com/segmentio/kafka-go"
)

// groupDialer returns the dialer for a consumer group. It does its own TLS, so as to see the requests.
func (c Cluster) groupDialer() *kafka.Dialer {
	dial := new(net.Dialer).DialContext
	if c.TLS != nil {
		dial = (&tls.Dialer{Config: c.TLS}).DialContext
	}
	return &kafka.Dialer{
		ClientID: clientID, Timeout: dialTimeout, SASLMechanism: c.SASL,
		DialFunc: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return createNoTopics{conn}, nil
		},
	}
}

// createNoTopics keeps a group from bringing a deleted topic back with the broker's defaults. kafka-go's group leader
// and partition watcher ask for that with every Metadata request, and have no setting against it.
type createNoTopics struct{ net.Conn }

// metadataV6 follows the size of such a request, whose last byte allows the creation.
var metadataV6 = []byte{0, 3, 0, 6}

func (c createNoTopics) Write(request []byte) (int, error) {
	if len(request) > 4 && bytes.HasPrefix(request[4:], metadataV6) {
		request = append(bytes.Clone(request[:len(request)-1]), 0)
	}
	return c.Conn.Write(request)
}
