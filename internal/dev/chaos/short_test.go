//go:build full && linux && !chaos

package chaos

import "time"

const (
	rounds = 1
	outage = 4 * time.Second
	// A broker takes long to start, so the short run freezes the cluster, and leaves a killed broker dead.
	restartBrokers = false
)
