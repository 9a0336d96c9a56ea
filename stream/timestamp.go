package stream

import (
	"encoding/binary"
	"math"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
)

// A Unix time's unit is told by its size. Each of these is the year 5138 in one unit, and 1973 in the next.
const (
	maxSeconds      = 1e11
	maxMilliseconds = 1e14
	maxMicroseconds = 1e17
	maxNanoseconds  = 9e18
)

// parseTime reads RFC 3339 with an offset, or a Unix time in s, ms, µs or ns.
func parseTime(token []byte) (detection.Time, bool) {
	if n, ok := parseWhole(token); ok {
		switch {
		case n < maxSeconds:
			return detection.Time(n) * detection.Second, true
		case n < maxMilliseconds:
			return detection.Time(n) * detection.Millisecond, true
		case n < maxMicroseconds:
			return detection.Time(n), true
		}
		return detection.Time(n / 1000), true
	}
	if len(token) > 4 && token[4] == '-' {
		return parseDate(token)
	}
	switch n := parseNumber(token); {
	case n < 0 || math.IsNaN(n) || n > maxNanoseconds:
		return 0, false
	case n < maxSeconds:
		return detection.Time(math.Round(n * 1e6)), true
	case n < maxMilliseconds:
		return detection.Time(math.Round(n * 1e3)), true
	case n < maxMicroseconds:
		return detection.Time(math.Round(n)), true
	default:
		return detection.Time(math.Round(n / 1e3)), true
	}
}

// parseWhole reads a number of digits alone, exactly.
func parseWhole(token []byte) (int64, bool) {
	if len(token) == 0 || len(token) > 19 {
		return 0, false
	}
	var n uint64
	if size := len(token); size > 8 && size <= 16 {
		// The two words overlap, and the first gives up the digits that both have.
		high, low := binary.LittleEndian.Uint64(token), binary.LittleEndian.Uint64(token[size-8:])
		return int64(eightDigits(high<<(8*uint(16-size)&63))*1e8 + eightDigits(low)), notDigits(high)|notDigits(low) == 0
	}
	for _, c := range token {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return int64(n), n <= math.MaxInt64
}

func parseDate(token []byte) (detection.Time, bool) {
	var t time.Time
	if t.UnmarshalText(token) == nil {
		return detection.TimeOf(t), t.Unix() >= 0
	}
	// RFC 3339 allows lower case and a space, and strftime writes the offset without a colon.
	text := strings.Replace(strings.ToUpper(string(token)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, text); err == nil {
			return detection.TimeOf(t), t.Unix() >= 0
		}
	}
	return 0, false
}
