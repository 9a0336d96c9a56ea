package stream

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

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
		if pos+8 <= len(data) {
			// The comma is found first, so that the processor can start on the next number meanwhile.
			word := binary.LittleEndian.Uint64(data[pos:])
			commas := word ^ ones*','
			size := uint(bits.TrailingZeros64((commas-ones)&^commas&highs)) &^ 7
			if value, ok := wordDecimal(word, size); ok {
				values, pos = append(values, value), pos+int(size/8)+1
				continue
			}
		}
		value, end := shortDecimal(data, pos)
		if end == 0 || end == len(data) || data[end] != ',' {
			break
		}
		values, pos = append(values, value), end+1
	}
	s.pos = pos
	return values
}

// notDigits has the highest bit set in the first byte of a word that is no digit, and in none before it.
func notDigits(word uint64) uint64 { return ((word + ones*(0x7F-'9')) | (word - ones*'0')) & highs }

// skipDigits moves past digits. It may stop short in the last seven bytes.
func skipDigits(data []byte, i int) int {
	for ; i+8 <= len(data); i += 8 {
		if found := notDigits(binary.LittleEndian.Uint64(data[i:])); found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	return i
}

// eightDigits gives the number that a word spells. A zero byte counts as the digit 0.
func eightDigits(word uint64) uint64 {
	word = (word & (ones * 0x0F)) * (10<<8 + 1) >> 8
	word = (word & 0x00FF00FF00FF00FF) * (100<<16 + 1) >> 16
	return (word & 0x0000FFFF0000FFFF) * (10000<<32 + 1) >> 32
}

// wordDecimal reads a number with a point from the first size bits of a word. It has no branch on the number's
// length or sign, which the processor could not predict.
func wordDecimal(word uint64, size uint) (value float64, ok bool) {
	var negative uint64
	if byte(word) == '-' {
		negative = 1
	}
	word += negative * ('0' - '-')
	point := uint(bits.TrailingZeros64(notDigits(word))) &^ 7
	if size >= 64 || point <= uint(negative*8) || byte(word>>(point&63)) != '.' {
		return 0, false
	}
	// The whole part moves up over the point.
	whole := uint64(1)<<(point&63) - 1
	word = word&whole<<8 | word&(^whole<<8) | '0'
	if uint(bits.TrailingZeros64(notDigits(word)))&^7 != size {
		return 0, false
	}
	value = float64(int64(eightDigits(word<<(-size&63)))) / powersOfTen[((size-point)/8-1)&7]
	return math.Float64frombits(math.Float64bits(value) | negative<<63), true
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
