package stream

import (
	"fmt"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// Reason names why a reading, or some of its values, was not scored.
type Reason string

// The reasons.
const (
	Malformed       Reason = "malformed"
	TooLarge        Reason = "too_large"
	MissingField    Reason = "missing_field"
	BadField        Reason = "bad_field"
	BadTime         Reason = "bad_time"
	UnknownType     Reason = "unknown_type"
	UnknownUnit     Reason = "unknown_unit"
	BadValue        Reason = "bad_value"
	InFuture        Reason = "future"
	TooOld          Reason = "too_old"
	WrongGateway    Reason = "wrong_gateway"
	UnknownGateway  Reason = "unknown_gateway"
	InactiveGateway Reason = "inactive_gateway"
	InactiveDevice  Reason = "inactive_device"
	Unclaimed       Reason = "unclaimed_device"
	Late            Reason = "late"
	Expired         Reason = "expired"
)

// Reasons lists every reason.
var Reasons = []Reason{
	Malformed, TooLarge, MissingField, BadField, BadTime, UnknownType, UnknownUnit, BadValue, InFuture, TooOld,
	WrongGateway, UnknownGateway, InactiveGateway, InactiveDevice, Unclaimed, Late, Expired,
}

var advice = map[Reason]string{
	Malformed:       "Send UTF-8 JSON: one reading, an array of readings, or one reading a line.",
	TooLarge:        "Send smaller records, and packets that span at most 60 seconds.",
	MissingField:    "Give gateway, type, unit, time, and value or values. A wearable's reading also needs device.",
	BadField:        "Correct the field that the detail names.",
	BadTime:         "Give time as RFC 3339 with an offset, or as a Unix time.",
	UnknownType:     "Use a built-in type, or declare this one in the active ruleset.",
	UnknownUnit:     "Use one of the units that the detail lists.",
	BadValue:        "Check the unit and the sensor's contact. The packet's other values were kept.",
	InFuture:        "Set the gateway's clock, best by NTP, and check its time zone. Or give the gateway a clock correction.",
	TooOld:          "Set the clock of the gateway or the wearable. It may have been reset.",
	WrongGateway:    "Send each gateway's readings with that gateway's own token, or on its own MQTT topic.",
	UnknownGateway:  "Add the gateway in Gateway Management, spelt exactly as it sends its name.",
	InactiveGateway: "Activate the gateway in Gateway Management.",
	InactiveDevice:  "Activate the wearable in Device Management.",
	Unclaimed:       "The wearer must claim the wearable in the app. Until then its values are not kept.",
	Late:            "Send fewer signals or samples for one wearer. These were stored, but could not be scored.",
	Expired:         "Kafka deleted these records before a worker read them. Keep a worker running, or raise the retention.",
}

// Advice says what to do about the reason.
func (r Reason) Advice() string { return advice[r] }

// Fault describes what was refused in one reading of a record.
type Fault struct {
	// Index counts the record's readings from 0, and Line its lines from 1.
	Index, Line int
	// Gateway is empty if the reading did not get as far as naming one.
	Gateway string
	Reason  Reason
	// Count is the number of values for BadValue and Late, and otherwise of readings.
	Count int
	// Detail names the cause. It never holds a measured value, because administrators see it.
	Detail string
}

// Refusal is a Fault with its place in the readings topic. Faults of one record, gateway and reason are added up.
type Refusal struct {
	Partition int
	Offset    int64
	Index     int
	Time      time.Time
	Gateway   string
	Reason    string
	Count     int
	Detail    string
}

// MaxAhead is how far a reading's time may be ahead of the service's clock.
const MaxAhead = 2 * time.Minute

// CheckTime gives the reason for which the router refuses a packet's time, with the detail, or an empty reason.
func CheckTime(p *detection.Packet, now time.Time, rawRetention time.Duration) (Reason, string) {
	return checkTime(p.Time, detection.TimeOf(now), rawRetention)
}

func checkTime(at, now detection.Time, rawRetention time.Duration) (Reason, string) {
	switch ahead := at - now; {
	case ahead > detection.SpanOf(MaxAhead):
		return InFuture, fmt.Sprintf("time %s is more than %s ahead", at.UTC().Format(time.RFC3339), MaxAhead)
	case -ahead > detection.SpanOf(rawRetention):
		return TooOld, fmt.Sprintf("time %s is older than the %.4g days for which readings are kept",
			at.UTC().Format(time.RFC3339), rawRetention.Hours()/24)
	}
	return "", ""
}

// refusals collects the refusals that wait to be stored.
type refusals struct {
	rows    []Refusal
	metrics *metrics
}

// mergeReach bounds the search for a row to add to, so that a record of many gateways costs linear time.
const mergeReach = 16

func (rs *refusals) add(partition int, offset int64, now time.Time, f Fault) {
	rs.metrics.refused.WithLabelValues(string(f.Reason)).Add(float64(f.Count))
	// A record's late readings may reach the detector in several flushes, and in others on a replay, so each
	// needs a row of its own to be counted once.
	for i := len(rs.rows) - 1; f.Reason != Late && i >= max(0, len(rs.rows)-mergeReach); i-- {
		row := &rs.rows[i]
		if row.Offset != offset || row.Partition != partition {
			break
		}
		if row.Gateway == f.Gateway && row.Reason == string(f.Reason) {
			row.Count += f.Count
			return
		}
	}
	rs.rows = append(rs.rows, Refusal{
		Partition: partition, Offset: offset, Index: f.Index, Time: now,
		Gateway: f.Gateway, Reason: string(f.Reason), Count: f.Count, Detail: f.Detail,
	})
}

// condense adds up the rows of each gateway and reason in the first of them. Once there are limit such sums, a
// gateway that has none is counted under no name.
func (rs *refusals) condense(limit int) {
	type kind struct{ gateway, reason string }
	sums, kept := map[kind]int{}, rs.rows[:0]
	for _, row := range rs.rows {
		if _, known := sums[kind{row.Gateway, row.Reason}]; !known && len(kept) >= limit {
			row.Gateway = ""
		}
		if i, known := sums[kind{row.Gateway, row.Reason}]; known {
			kept[i].Count += row.Count
		} else {
			sums[kind{row.Gateway, row.Reason}], kept = len(kept), append(kept, row)
		}
	}
	rs.rows = kept
}
