package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
	"github.com/transsafe/transsafe/stream"
)

// isJSON looks for an object, alone or in an array.
func isJSON(head []string) bool {
	return slices.ContainsFunc(head[:min(len(head), 3)], func(line string) bool {
		return strings.HasPrefix(strings.TrimLeft(line, " \t["), "{")
	})
}

func (b *builder) readJSON(in *input) (string, error) {
	if !isJSON(in.head[in.first:]) {
		return "", errOther
	}
	in.lines.Skip(in.first)
	return "JSON Lines", b.readReadings(in.lines)
}

// readReadings reads readings as gateways send them, one a line or in an array. It cuts the file into records for
// the service's own decoder, so that a file and a gateway are held to the same rules.
func (b *builder) readReadings(lines *textfile.Reader) error {
	decoder := stream.NewDecoder(b.opts.Kinds)
	decoder.Gateway = DefaultGateway
	linesBefore := lines.Line()
	b.explain("each reading states its own type and unit")
	accept := func(_ int, p *detection.Packet) {
		id := b.find(series{Signal: Signal{p.Device, p.Type}, gateway: p.Gateway})
		b.add(entry{series: id, time: p.Time, rate: p.Rate, seq: p.Seq, values: p.Values})
	}
	refuse := func(f stream.Fault) {
		b.noteLine(string(f.Reason), linesBefore+f.Line, errors.New(f.Detail))
	}
	content, buffer := lines.Rest(), make([]byte, 0, stream.MaxRecord)
	for ended := false; !ended; {
		n, err := content.Read(buffer[len(buffer):cap(buffer)])
		buffer, ended = buffer[:len(buffer)+n], err != nil
		if ended && !errors.Is(err, io.EOF) {
			return err
		}
		for len(buffer) > 0 && (ended || len(buffer) > cap(buffer)/2) {
			// Small records leave room for Repair, which lengthens the text.
			end := nextReading(buffer, 256<<10)
			if end == len(buffer) && !ended {
				if len(buffer) < cap(buffer) {
					break
				}
				return fmt.Errorf("line %d: a reading is larger than the limit of 1 MiB", linesBefore+1)
			}
			record := buffer[:end]
			if !utf8.Valid(record) {
				record = []byte(textfile.Repair(string(record)))
			}
			decoder.Decode(bytes.TrimRight(record, "`\x00\x1a \r\n"), accept, refuse)
			linesBefore += bytes.Count(buffer[:end], []byte{'\n'})
			buffer = buffer[:copy(buffer, buffer[end:])]
		}
	}
	return nil
}

// nextReading gives the place of a reading's opening brace, the last one before near or else the first after
// it, or the text's length if the text is short or has none.
func nextReading(text []byte, near int) int {
	if len(text) <= near {
		return len(text)
	}
	opens := func(i int) bool {
		if text[i] != '{' {
			return false
		}
		before := bytes.TrimRight(text[:i], " \t\r\n")
		return len(before) > 1 && (before[len(before)-1] == '}' || before[len(before)-1] == ',')
	}
	for i := near; i > 0; i-- {
		if opens(i) {
			return i
		}
	}
	for i := near; i < len(text); i++ {
		if opens(i) {
			return i
		}
	}
	return len(text)
}
