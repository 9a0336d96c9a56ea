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
		if values, pos = appendSmall(values, data, pos, limit); len(values) == limit {
			break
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

var signedMillion = [2]float64{1e6, -1e6}

// appendSmall is numbers for those with one digit before the point and at most seven bytes in all, which is what
// acceleration in g looks like. It finds the comma first, so that the processor can start on the next number meanwhile.
func appendSmall(values []float64, data []byte, pos, limit int) ([]float64, int) {
	const zero, room = ones*'0' ^ ('0'^'.')<<8, ones*(0x7F-9) + 9<<8 // The bytes of 0.000000, and how far each is from 0x7F.
	free, n := values[:min(cap(values), limit)], len(values)
	for ; n < len(free) && pos+8 <= len(data); n++ {
		word := binary.LittleEndian.Uint64(data[pos : pos+8])
		commas := word ^ ones*','
		commas = (commas - ones) &^ commas & highs
		if commas == 0 {
			break
		}
		within, negative := (commas^(commas-1))>>8, 0
		if byte(word) == '-' {
			word, within, negative = word>>8, within>>8, 1
		}
		digits := (word ^ zero) & within
		if ((digits+room)|digits)&highs != 0 || within == 0 {
			break
		}
		// The whole digit moves to the place of the point.
		free[n] = float64(int64(eightDigits(digits+digits&0xFF*0xFF))) / signedMillion[negative&1]
		pos += bits.TrailingZeros64(commas)>>3 + 1
	}
	return free[:n], pos
}

// notDigits has the highest bit set in the first byte of a word that is no digit, and in none before it.
func notDigits(word uint64) uint64 { return ((word + ones*(0x7F-'9')) | (word - ones*'0')) & highs }

// skipDigits moves past digits. It may stop short in the last seven bytes.
func skipDigits(data []byte, i int) int {
	for ; i+8 <= len(data); i += 8 {
		if found := notDigits(binary.LittleEndian.Uint64(data[i : i+8])); found != 0 {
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
