package stream

import (
	"context"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Store is where a worker keeps readings, results and checkpoints. Writing a row again must change nothing.
type Store interface {
	NewReadings() ReadingBatch
	NewWindows() WindowBatch
	WriteRefusals(ctx context.Context, refusals []Refusal) error

	// SaveCheckpoint keeps nothing of data.
	SaveCheckpoint(ctx context.Context, partition int, id int64, data []byte) error
	// Checkpoints lists a partition's checkpoints, the highest id first.
	Checkpoints(ctx context.Context, partition int) ([]int64, error)
	// LoadCheckpoint gives no data and no error for a checkpoint that is gone or damaged.
	LoadCheckpoint(ctx context.Context, partition int, id int64) ([]byte, error)
	DropCheckpoint(ctx context.Context, partition int, id int64) error
	// LastWindows gives the end of each person's last stored window.
	LastWindows(ctx context.Context) (map[string]detection.Time, error)
}

// ReadingBatch collects raw readings. Flush keeps them if it fails.
type ReadingBatch interface {
	// Add takes an empty person for an environmental reading.
	Add(person string, p *detection.Packet)
	Len() int
	Flush(ctx context.Context) error
}

// WindowBatch collects windows and their interventions. Flush keeps them if it fails.
type WindowBatch interface {
	Add(w *detection.Window)
	Len() int
	Flush(ctx context.Context) error
}

// Registry tells a worker whose readings it sees, and what has changed.
type Registry interface {
	// Revision rises with every change to Routing and every new event.
	Revision(ctx context.Context) (int64, error)
	Routing(ctx context.Context) (*Routing, error)
	// Outbox gives up to limit events that are not marked as sent, oldest first.
	Outbox(ctx context.Context, limit int) ([]Event, error)
	MarkSent(ctx context.Context, ids []int64) error
	// Settings gives the activations and preferences in force, for a detector that has lost its state.
	Settings(ctx context.Context) ([]Event, error)
	// Erased lists the pseudonyms whose readings Kafka may still hold, and of which nothing may be stored.
	Erased(ctx context.Context) ([]string, error)

	RegisterDevices(ctx context.Context, identifiers []string) error
	RecordActivity(ctx context.Context, gateways []GatewayActivity, devices []DeviceActivity) error
}

// Routing is the registry at one revision.
type Routing struct {
	Revision int64
	Gateways map[string]Gateway
	Devices  map[string]Device
	// RulesSource is the active rule file, which may declare types of reading.
	RulesSource []byte
}

// Gateway says where a gateway stands.
type Gateway struct {
	Site, Group string
	Active      bool
	// ClockCorrection is added to the times of its readings.
	ClockCorrection time.Duration
}

// Device says who held a wearable when.
type Device struct {
	Active bool
	// NotBefore keeps an erased person's readings from being filed again.
	NotBefore time.Time
	// Claims do not overlap, and the oldest is first.
	Claims []Claim
}

// Claim is a span in which one person held a wearable. Until is zero while they still do.
type Claim struct {
	Pseudonym   string
	From, Until time.Time
}

// EventKind tells the kinds of Event apart.
type EventKind int

// The kinds of event.
const (
	EventPreferences EventKind = iota + 1
	EventErasure
	EventActivation
)

// Event is a change in the registry that changes results, and so must travel in the samples topic.
type Event struct {
	// ID rises in the order of the changes.
	ID   int64
	Kind EventKind

	Pseudonym   string
	Preferences detection.Preferences
	Alerts      detection.Alerts

	Epoch, Version int64
	From           detection.Time
	Source         []byte
	Zone           string
}

// GatewayActivity is what the router has lately seen of a gateway.
type GatewayActivity struct {
	Identifier string
	LastSeen   time.Time
	// Rate is readings a second.
	Rate float64
	// ClockOffset is the time of its newest sample less the time at which that was read.
	ClockOffset time.Duration
	// ClockSteady says that the offset has stayed the same while readings kept coming, as only a wrong clock's does.
	ClockSteady bool
	// Accepted and Refused say that this has happened to a reading since the last report.
	Accepted, Refused bool
}

// DeviceActivity is what the router has lately seen of a wearable.
type DeviceActivity struct {
	Identifier string
	LastSeen   time.Time
	// HasData says that readings of it were stored.
	HasData bool
	// ClockOffset and ClockSteady are as in GatewayActivity.
	ClockOffset time.Duration
	ClockSteady bool
}
