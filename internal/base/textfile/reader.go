// Package textfile reads text and tables as people and spreadsheets really save them: in any common encoding,
// with any line ends and separators, and with numbers and dates in local spellings. What a file leaves open is
// an error that names the flag which settles it, never a guess.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxLine is the longest line, in bytes.
const MaxLine = 4 << 20

const chunkSize = 64 << 10

// ErrBinary reports a file that is not text in any encoding.
var ErrBinary = errors.New("this is not a text file")

// Options settle what a file leaves open. The zero value takes everything from the file.
type Options struct {
	// Encoding names the code page of a file without a byte-order mark. Without it, bytes that are not UTF-8
	// are read as Windows-1252.
	Encoding string
	// Decimal is "point" or "comma".
	Decimal string
	// DateOrder is "dmy" or "mdy".
	DateOrder string
}

// Reader gives a file's lines as UTF-8, holding only a small part of it in memory.
type Reader struct {
	source io.Reader
	chunk  []byte
	rest   string // decoded and not yet given out
	ended  bool
	line   int
	err    error
}

// NewReader tells the encoding from the first bytes of r.
func NewReader(r io.Reader, opts Options) (*Reader, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	enc, err := encodingOf(head, opts.Encoding)
	if err != nil {
		return nil, err
	}
	reader := &Reader{source: buffered, chunk: make([]byte, chunkSize)}
	if enc != nil {
		reader.source = enc.NewDecoder().Reader(buffered)
	}
	reader.fill()
	reader.rest = strings.TrimLeft(reader.rest, "\ufeff")
	return reader, reader.err
}

// encodingOf gives nil for UTF-8.
func encodingOf(head []byte, named string) (encoding.Encoding, error) {
	var zeros [2]int
	for i, b := range bytes.TrimRight(head, "\x00") {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch text := string(head); {
	case strings.HasPrefix(text, "\xef\xbb\xbf"):
		return nil, nil
	case strings.HasPrefix(text, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case strings.HasPrefix(text, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	case strings.HasPrefix(text, "\xff\xfe"), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case strings.HasPrefix(text, "\xfe\xff"), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	case zeros[0]+zeros[1] > 2: // A stray one costs only its cell.
		return nil, ErrBinary
	case named == "":
		return nil, nil
	}
	if enc, err := htmlindex.Get(named); err == nil {
		return enc, nil
	}
	if enc, err := ianaindex.IANA.Encoding(named); err == nil && enc != nil {
		return enc, nil
	}
	return nil, fmt.Errorf("--encoding %q is unknown; examples are windows-1250, cp850 and shift_jis", named)
}

// fill appends the next chunk to rest. Lines are slices of one string a chunk, so they cost no allocation.
func (r *Reader) fill() {
	n := 0
	for n < len(r.chunk) && !r.ended {
		read, err := r.source.Read(r.chunk[n:])
		n += read
		r.ended = err != nil
		if r.ended && !errors.Is(err, io.EOF) {
			r.err = err
		}
	}
	r.rest += string(r.chunk[:n])
}

// Next gives the next line without its end, and false after the last one or an error.
func (r *Reader) Next() (string, bool) {
	for r.err == nil {
		line, rest, whole := cutLine(r.rest)
		switch {
		case len(line) > MaxLine:
			r.err = fmt.Errorf("line %d is longer than the limit of %d MiB", r.line+1, MaxLine>>20)
		case whole && (len(rest) > 1 || r.ended), r.ended && line != "":
			r.rest = rest
			r.line++
			return Repair(line), true
		case r.ended:
			return "", false
		default: // Also after a line end at the chunk's end, which may be only a part of one.
			r.fill()
		}
	}
	return "", false
}

func cutLine(text string) (line, rest string, whole bool) {
	for i := range len(text) {
		if c := text[i]; c <= '\r' && (c == '\n' || c == '\r') {
			rest = text[i+1:]
			// A program that writes CR LF to a Windows text stream leaves CR CR LF.
			if c == '\r' && strings.HasPrefix(rest, "\n") {
				rest = rest[1:]
			} else if c == '\r' && strings.HasPrefix(rest, "\r\n") {
				rest = rest[2:]
			}
			return text[:i], rest, true
		}
	}
	return text, "", false
}

// Repair reads each byte that is not UTF-8 as Windows-1252, which has µ and ° where most code pages do.
func Repair(line string) string {
	if utf8.ValidString(line) {
		return line
	}
	var b strings.Builder
	for len(line) > 0 {
		r, size := utf8.DecodeRuneInString(line)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(line[0])
		}
		b.WriteRune(r)
		line = line[size:]
	}
	return b.String()
}

// Head gives the lines that Next will give first, from about 64 KiB of the file, without consuming them.
// Only a line longer than that is cut short.
func (r *Reader) Head() []string {
	var lines []string
	for rest := r.rest; rest != ""; {
		line, after, whole := cutLine(rest)
		if whole || r.ended || len(lines) == 0 {
			lines = append(lines, Repair(line))
		}
		rest = after
	}
	return lines
}

// Skip passes over n lines.
func (r *Reader) Skip(n int) {
	for range n {
		r.Next()
	}
}

// Rest gives the text that has not been consumed, which may need Repair. The Reader must not be used after it.
func (r *Reader) Rest() io.Reader { return io.MultiReader(strings.NewReader(r.rest), r.source) }

// Line gives the number of the line that Next gave last, counted from 1.
func (r *Reader) Line() int { return r.line }

// Err gives the error that ended the lines, if it was not the file's end.
func (r *Reader) Err() error { return r.err }

// Trim removes the blanks around a line or a cell, invisible ones included.
func Trim(text string) string {
	if n := len(text); n == 0 || text[0] > ' ' && text[0] < utf8.RuneSelf && text[n-1] > ' ' && text[n-1] < utf8.RuneSelf {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool {
		return r <= ' ' || r == '\u00a0' || r == '\u202f' || r == '\u200b' || r == '\ufeff' || r == '\u3000'
	})
}

// IsRemark reports whether a trimmed line is empty, a comment, or the fence of a pasted code block.
func IsRemark(line string) bool {
	if line == "" || line[0] == '`' || line[0] == '/' {
		return line == "" || strings.HasPrefix(line, "```") || strings.HasPrefix(line, "//")
	}
	// A spreadsheet's error values, such as #N/A and #DIV/0!, stand in the place of data.
	return line[0] == '#' && !strings.HasPrefix(line, "#N/A") && !strings.HasPrefix(line, "#NV") &&
		(strings.Contains(line, " ") || !strings.ContainsAny(line, "!?"))
}

// Quote gives a short, printable form of a user's text for a message.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return fmt.Sprintf("%q…", strings.ToValidUTF8(text[:longest], ""))
	}
	return fmt.Sprintf("%q", text)
}
