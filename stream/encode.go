package stream

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/transsafe/transsafe/detection"
)

// AppendReading appends a packet as one JSON reading, without a newline. It decodes to the same packet, and what
// was refused is refused again. A type that is not among the kinds gets an empty unit.
func AppendReading(b []byte, p *detection.Packet, kinds detection.Kinds) []byte {
	b = appendJSONString(append(b, `{"gateway":`...), p.Gateway)
	if p.Device != "" {
		b = appendJSONString(append(b, `,"device":`...), p.Device)
	}
	b = appendJSONString(append(b, `,"type":`...), p.Type)
	unit := ""
	if kind := kinds.Find(p.Type); kind != nil {
		unit = kind.Units[0].Name
	}
	b = appendJSONString(append(b, `,"unit":`...), unit)
	b = appendTime(append(b, `,"time":`...), p.Time)
	if p.Rate != 0 {
		b = strconv.AppendFloat(append(b, `,"rate":`...), p.Rate, 'f', -1, 64)
	}
	if p.Seq != detection.NoSeq {
		b = strconv.AppendInt(append(b, `,"seq":`...), p.Seq, 10)
	}
	if len(p.Values) == 1 && p.Rate == 0 {
		return append(appendValue(append(b, `,"value":`...), p.Type, p.Values[0]), '}')
	}
	b = append(b, `,"values":[`...)
	for i, value := range p.Values {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendValue(b, p.Type, value)
	}
	return append(b, "]}"...)
}

func appendTime(b []byte, t detection.Time) []byte {
	switch {
	case t < maxMilliseconds:
		// As a number, a time this early would be taken for one in a larger unit.
		return append(t.UTC().AppendFormat(append(b, '"'), "2006-01-02T15:04:05.999999Z"), '"')
	case t%detection.Millisecond == 0:
		return strconv.AppendInt(b, int64(t/detection.Millisecond), 10)
	}
	return strconv.AppendInt(b, int64(t), 10)
}

func appendValue(b []byte, typ string, stored float32) []byte {
	value := float64(stored)
	if math.IsNaN(value) {
		return append(b, "null"...)
	}
	if typ == detection.TypeRR {
		value = math.Abs(value)
	}
	// Sensors give few decimals, and writing those as a whole number is several times faster.
	if thousandths := math.Round(value * 1000); math.Abs(thousandths) < 1e7 && float32(thousandths/1000) == float32(value) {
		return appendThousandths(b, int(thousandths))
	}
	return strconv.AppendFloat(b, value, 'f', -1, 32)
}

func appendThousandths(b []byte, n int) []byte {
	if n < 0 {
		b, n = append(b, '-'), -n
	}
	b = strconv.AppendInt(b, int64(n/1000), 10)
	if n %= 1000; n == 0 {
		return b
	}
	b = append(b, '.', byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10))
	for b[len(b)-1] == '0' {
		b = b[:len(b)-1]
	}
	return b
}

func appendJSONString(b []byte, text string) []byte {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(text) // A string always marshals.
			return append(b, quoted...)
		}
	}
	return append(append(append(b, '"'), text...), '"')
}
