package stream

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math"
	"math/bits"
	"strconv"
)

// maxDepth bounds the nesting of fields that a reading carries beyond the known ones.
const maxDepth = 32

// scanner reads JSON tokens without allocating. Beyond JSON it takes NaN and Infinity, which Python writes and
// which must cost one value, not the record. A method that fails leaves pos at the fault.
type scanner struct {
	data []byte
	pos  int
}

// peek gives the next byte that is not white space, or 0 at the end.
func (s *scanner) peek() byte {
	for s.pos < len(s.data) {
		c := s.data[s.pos]
		if c > ' ' || (c != ' ' && c != '\n' && c != '\t' && c != '\r') {
			return c
		}
		s.pos++
	}
	return 0
}

// take consumes c if it comes next.
func (s *scanner) take(c byte) bool {
	if s.pos < len(s.data) && s.data[s.pos] == c || s.peek() == c {
		s.pos++
		return true
	}
	return false
}

// text reads a string. The result points into the data unless it has escapes.
func (s *scanner) text() ([]byte, bool) {
	if s.peek() != '"' {
		return nil, false
	}
	return s.quoted()
}

// quoted is text where the quote is known to come next.
func (s *scanner) quoted() ([]byte, bool) {
	data, start := s.data, s.pos+1
	for i := skipPlain(data, start); i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			s.pos = i + 1
			return data[start:i], true
		case c == '\\':
			return s.escapedText(start - 1)
		case c < ' ':
			s.pos = i
			return nil, false
		}
	}
	s.pos = len(data)
	return nil, false
}

// skipPlain moves, eight bytes at a time, towards the first quote, backslash or control character.
func skipPlain(data []byte, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(data); i += 8 {
		word := binary.LittleEndian.Uint64(data[i:])
		if found := (((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones) | (word - ones*' ')) &^ word & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	return i
}

func (s *scanner) escapedText(quote int) ([]byte, bool) {
	for i := quote + 1; i < len(s.data) && s.data[i] >= ' '; i++ {
		switch s.data[i] {
		case '\\':
			i++
		case '"':
			var text string
			if json.Unmarshal(s.data[quote:i+1], &text) != nil {
				return nil, false
			}
			s.pos = i + 1
			return []byte(text), true
		}
	}
	return nil, false
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// number reads a value that should be a number. Any other well-formed value gives NaN, except for a number in
// quotes.
func (s *scanner) number() (float64, bool) {
	s.peek()
	if value, end := shortDecimal(s.data, s.pos); end > 0 {
		s.pos = end
		return value, true
	}
	token, ok := s.token()
	if !ok {
		return 0, false
	}
	return parseNumber(token), true
}

// numbers appends the plain numbers that follow each other with nothing but a comma between them, as most values
// of a packet do. It stops after the last such comma.
func (s *scanner) numbers(values []float64, limit int) []float64 {
	data, pos := s.data, s.pos
	for len(values) < limit {
		value, end := shortDecimal(data, pos)
		if end == 0 || end == len(data) || data[end] != ',' {
			break
		}
		values, pos = append(values, value), end+1
	}
	s.pos = pos
	return values
}

// shortDecimal reads a number of up to 15 digits without an exponent, for which one division is exact. For
// anything else, end is 0.
func shortDecimal(data []byte, i int) (value float64, end int) {
	sign := 1.0
	if i < len(data) && data[i] == '-' {
		sign = -1
		i++
	}
	start := i
	var mantissa int64
	for ; i < len(data) && data[i]-'0' <= 9; i++ {
		mantissa = mantissa*10 + int64(data[i]-'0')
	}
	whole, decimals := i-start, 0
	if i < len(data) && data[i] == '.' {
		for i++; i < len(data) && data[i]-'0' <= 9; i++ {
			mantissa = mantissa*10 + int64(data[i]-'0')
			decimals++
		}
	}
	if whole == 0 || whole+decimals >= len(powersOfTen) || (i < len(data) && inWord[data[i]]) {
		return 0, 0
	}
	return sign * float64(mantissa) / powersOfTen[decimals], i
}

func parseNumber(token []byte) float64 {
	// ParseFloat also takes hexadecimal numbers and underscores, which JSON does not have.
	if len(token) > 64 || bytes.ContainsAny(token, "xX_") {
		return math.NaN()
	}
	value, err := strconv.ParseFloat(string(token), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// inWord marks the bytes of numbers and of words such as null.
var inWord = func() (table [256]bool) {
	for _, c := range []byte("0123456789+-.abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ") {
		table[c] = true
	}
	return table
}()

// token reads any value, and gives a string's content, a number or word as it stands, and nothing for an array
// or an object.
func (s *scanner) token() ([]byte, bool) { return s.nested(0) }

func (s *scanner) nested(depth int) ([]byte, bool) {
	switch c := s.peek(); c {
	case '"':
		return s.text()
	case '[', '{':
		return nil, depth < maxDepth && s.skipMembers(c, depth)
	}
	data, start, end := s.data, s.pos, s.pos
	for end < len(data) && inWord[data[end]] {
		end++
	}
	s.pos = end
	return data[start:end], end > start
}

func (s *scanner) skipMembers(opening byte, depth int) bool {
	closing := byte(']')
	if opening == '{' {
		closing = '}'
	}
	s.pos++
	if s.take(closing) {
		return true
	}
	for {
		if opening == '{' {
			if _, ok := s.text(); !ok || !s.take(':') {
				return false
			}
		}
		if _, ok := s.nested(depth + 1); !ok {
			return false
		}
		if !s.take(',') {
			return s.take(closing)
		}
	}
}
