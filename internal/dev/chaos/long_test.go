//go:build full && linux && chaos

package chaos

import "time"

const (
	rounds         = 2
	outage         = time.Minute
	restartBrokers = true
)
