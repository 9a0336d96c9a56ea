package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

// Reach fails unless one of the brokers takes a connection. It makes no request, since a gateway's login may only write.
func Reach(ctx context.Context, brokers []string) error {
	dialer := net.Dialer{Timeout: 10 * time.Second}
	var faults []error
	for _, broker := range brokers {
		conn, err := dialer.DialContext(ctx, "tcp", broker)
		if err == nil {
			return conn.Close()
		}
		faults = append(faults, err)
	}
	return fmt.Errorf("no Kafka broker can be reached: %w", errors.Join(faults...))
}
