package stream

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var plainDecimal = regexp.MustCompile(`^-?[0-9]+(\.[0-9]*)?$`)

func FuzzShortCutsReadNumbersAsTheLibraryDoes(f *testing.F) {
	for _, seed := range []string{
		"0.5", "-0.016", "-0.0", "1", "-1", "12.", ".5", "1.2.3", "123456.", "12345.6", "123456.7", "1.234567", "9.99999", "1e3", "1.5e3",
		"1.5 ", "--1.5", "1./", "1.:", "1.\xb5", "1798761600000", "999999999999999999", "9223372036854775808", "1234567:", "", "-", "5", "-9.99999", "9.999999", "1/5", "1.5/", "1-5",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, ",") {
			return
		}
		s := scanner{data: []byte(text + ",        ")}
		got := s.numbers(nil, 1)
		want, _ := strconv.ParseFloat(text, 64)
		switch plain := plainDecimal.MatchString(text); {
		case len(got) == 0 && plain && len(text) < 15:
			t.Errorf("%q was not read", text)
		case len(got) > 0 && (!plain || math.Float64bits(got[0]) != math.Float64bits(want) || s.pos != len(text)+1):
			t.Errorf("%q gave %v, and ended at %d", text, got[0], s.pos)
		}
		whole, err := strconv.ParseUint(text, 10, 63)
		if n, ok := parseWhole([]byte(text)); ok != (err == nil && len(text) <= 19) || ok && uint64(n) != whole {
			t.Errorf("%q as a whole number gave %d, %t", text, n, ok)
		}
	})
}
