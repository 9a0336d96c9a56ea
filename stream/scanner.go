package stream

import (
	"encoding/binary"
	"encoding/json"
	"math/bits"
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

// Eight bytes are looked at together, as a word. These have the lowest and the highest bit of each.
const ones, highs = 0x0101010101010101, 0x8080808080808080

// skipASCII moves past printable ASCII that holds no quote or backslash. It may stop short in the last seven bytes.
func skipASCII(data []byte, i int) int {
	for ; i+8 <= len(data); i += 8 {
		word := binary.LittleEndian.Uint64(data[i : i+8])
		if found := (((word ^ ones*'"') - ones) | ((word ^ ones*'\\') - ones) | (word - ones*' ') | (word + ones) | word) & highs; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	return i
}

// skipPlain moves, eight bytes at a time, towards the first quote, backslash or control character.
func skipPlain(data []byte, i int) int {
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
