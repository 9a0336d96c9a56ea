package rules

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
)

// tidy undoes what editors and web pages do to text without showing it.
var tidy = strings.NewReplacer(
	"\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n",
	"\ufeff", "", "\u200b", "", "\u00a0", " ", "\u202f", " ",
)

// decodeText turns a rule file, as some editor saved it, into UTF-8 with line feeds.
func decodeText(src []byte) (string, *Error) {
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(src, []byte{0xff, 0xfe}), len(src) > 1 && src[0] != 0 && src[1] == 0:
		from = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)
	case bytes.HasPrefix(src, []byte{0xfe, 0xff}), len(src) > 1 && src[0] == 0 && src[1] != 0:
		from = utf.UTF16(utf.BigEndian, utf.IgnoreBOM)
	case !utf8.Valid(src):
		if at := notWestern(src); at >= 0 {
			return "", errorAfter(string(src[:at]), "the file's encoding cannot be told; save it as UTF-8")
		}
		src = fromWestern(src)
	}
	if from != nil {
		var err error
		if src, err = from.NewDecoder().Bytes(src); err != nil {
			return "", errorAfter("", "the file's encoding cannot be told; save it as UTF-8")
		}
	}
	text := strings.TrimRight(tidy.Replace(string(src)), "\x00\x1a")
	for i, r := range text {
		if unicode.IsControl(r) && r != '\n' && r != '\t' || r == utf8.RuneError {
			return "", errorAfter(text[:i], fmt.Sprintf("the character %U is not text; save the file as plain UTF-8", r))
		}
	}
	return text, nil
}

// notWestern finds bytes that are not UTF-8 and are unlikely in Windows-1252, where accented letters stand among
// plain ones. It gives -1 if there are none.
func notWestern(src []byte) int {
	run := 0
	for i := 0; i < len(src); {
		r, size := utf8.DecodeRune(src[i:])
		if r != utf8.RuneError || size > 1 {
			run = 0
		} else if run++; run > 3 || !unicode.IsGraphic(charmap.Windows1252.DecodeByte(src[i])) {
			return i - run + 1
		}
		i += size
	}
	return -1
}

// fromWestern reads the bytes that are not UTF-8 as Windows-1252. A file that was pasted together has both.
func fromWestern(src []byte) (text []byte) {
	for len(src) > 0 {
		r, size := utf8.DecodeRune(src)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(src[0])
		}
		text, src = utf8.AppendRune(text, r), src[size:]
	}
	return text
}

func errorAfter(before, message string) *Error {
	line := before[strings.LastIndexByte(before, '\n')+1:]
	return &Error{strings.Count(before, "\n") + 1, utf8.RuneCountInString(line) + 1, message}
}
