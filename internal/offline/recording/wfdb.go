package recording

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// A WFDB record is a header of text and the signal files that it names. The header has a line for the record and
// one for each signal. A signal file holds frames, each with one or more samples of each of its signals in turn.

var (
	wfdbRecord = regexp.MustCompile(`^[^\s,;/]+(/\d+)?\s+(\d+)(\s|$)`)
	// The format is followed by the samples in a frame, the skew and the bytes before the first frame.
	wfdbFormat = regexp.MustCompile(`^(\d+)(?:x(\d{1,4}))?(?::(\d+))?(?:\+(\d{1,9}))?$`)
	// The gain is followed by the baseline and the unit.
	wfdbGain = regexp.MustCompile(`^([^(/]*)(?:\((-?\d+)\))?(?:/(.*))?$`)

	errWFDBPart = unknown("this seems to be a part of a WFDB record; name its .hea file")
)

func isWFDBPart(name string) bool {
	return slices.Contains([]string{".dat", ".atr", ".qrs", ".xws"}, path.Ext(baseName(name)))
}

// A wfdbPacking turns a group of bytes into one, two or three samples of so many bits. The lowest marks a missing one.
type wfdbPacking struct {
	bytes, samples, bits int
	unpack               func(raw []byte) [3]int32
}

func unpackLittle(raw []byte) [3]int32 { return [3]int32{littleSigned(raw)} }

var wfdbPackings = map[string]wfdbPacking{
	"8": {1, 1, 32, unpackLittle}, "16": {2, 1, 16, unpackLittle}, "24": {3, 1, 24, unpackLittle}, "32": {4, 1, 32, unpackLittle},
	"61":  {2, 1, 16, func(raw []byte) [3]int32 { return [3]int32{int32(raw[0])<<8 | int32(raw[1])} }},
	"80":  {1, 1, 8, func(raw []byte) [3]int32 { return [3]int32{int32(raw[0]) - 128} }},
	"160": {2, 1, 16, func(raw []byte) [3]int32 { return [3]int32{littleSigned(raw) ^ 0x8000} }},
	"212": {3, 2, 12, func(raw []byte) [3]int32 {
		return [3]int32{int32(raw[1]&15)<<8 | int32(raw[0]), int32(raw[1]>>4)<<8 | int32(raw[2])}
	}},
	"310": {4, 3, 10, func(raw []byte) [3]int32 {
		return [3]int32{littleSigned(raw[:2]) >> 1, littleSigned(raw[2:]) >> 1, int32(raw[3]>>3)<<5 | int32(raw[1]>>3)}
	}},
	"311": {4, 3, 10, func(raw []byte) [3]int32 { v := littleSigned(raw); return [3]int32{v, v >> 10, v >> 20} }},
}

type wfdbSignal struct {
	file, format     string
	perFrame, offset int
	skew             float64 // in frames
	gain, baseline   float64
	// last is the sample before, to which format 8 adds a difference.
	last int32
	feed *feed
}

func (b *builder) readWFDB(in *input) (string, error) {
	var lines [][]string
	for _, line := range in.head[in.first:] {
		if line = textfile.Trim(line); line != "" && line[0] != '#' {
			lines = append(lines, strings.Fields(line))
		}
	}
	record := wfdbRecord.FindStringSubmatch(textfile.Trim(in.head[in.first]))
	if record == nil || len(lines) < 2 || !wfdbFormat.MatchString(textfile.Cell(lines[1], 1)) ||
		path.Ext(baseName(in.name)) != ".hea" && !isWFDBPart(lines[1][0]) {
		return "", errOther
	}
	if record[1] != "" {
		return "", errors.New("this WFDB record has several segments; name the .hea file of one")
	}
	count, _ := strconv.Atoi(record[2])
	if count < 1 || count > min(maxChannels, len(lines)-1) {
		return "", fmt.Errorf("the WFDB header states %s signals and describes %d; the limit is %d", record[2], len(lines)-1, maxChannels)
	}
	stated, _, _ := strings.Cut(cmp.Or(textfile.Cell(lines[0], 2), "250"), "/")
	rate, _ := strconv.ParseFloat(stated, 64)
	signals, channels := make([]wfdbSignal, count), make([]channel, count)
	for i := range signals {
		var err error
		if signals[i], channels[i], err = b.wfdbSignal(lines[i+1], rate); err != nil {
			return "", fmt.Errorf("signal %d of the WFDB header: %w", i+1, err)
		}
	}
	b.findAxes(channels)
	columns, err := b.assign("channel", channels)
	if err != nil {
		return "", err
	}
	start := b.wfdbStart(lines[0])
	feeds := b.feeds(channels, columns, start)
	defer flushAll(feeds)
	for i, f := range feeds {
		signals[f.index].feed = &feeds[i]
		f.resume(start - seconds(signals[f.index].skew/rate))
	}
	frames, _ := strconv.Atoi(textfile.Cell(lines[0], 3))
	for len(signals) > 0 {
		n := 1
		for n < len(signals) && signals[n].file == signals[0].file {
			n++
		}
		if err := b.readWFDBFile(in, signals[:n], frames); err != nil {
			return "", fmt.Errorf("the signal file %s: %w", textfile.Quote(signals[0].file), err)
		}
		signals = signals[n:]
	}
	return "WFDB", nil
}

func (b *builder) wfdbStart(record []string) detection.Time {
	dates := textfile.NewDates(textfile.Options{DateOrder: "dmy"}, b.opts.Zone)
	if t, err := dates.Parse(textfile.Cell(record, 5) + " " + paddedClock(textfile.Cell(record, 4))); err == nil && inCalendar(detection.TimeOf(t)) {
		return detection.TimeOf(t)
	}
	return b.startUndated()
}

var loneDigit = regexp.MustCompile(`:(\d)\b`)

// paddedClock turns 7:3:4.5 into 7:03:04.5.
func paddedClock(text string) string { return loneDigit.ReplaceAllString(text, ":0$1") }

func (b *builder) wfdbSignal(fields []string, frameRate float64) (wfdbSignal, channel, error) {
	format, gain := wfdbFormat.FindStringSubmatch(textfile.Cell(fields, 1)), wfdbGain.FindStringSubmatch(textfile.Cell(fields, 2))
	if format == nil || gain == nil {
		return wfdbSignal{}, channel{}, errors.New("its format or its gain cannot be read")
	}
	number := func(text string) float64 {
		value, _ := strconv.ParseFloat(text, 64) // What is left out is 0, and so takes its default.
		return value
	}
	zero := textfile.Cell(fields, 4)
	s := wfdbSignal{
		file: fields[0], format: format[1], perFrame: max(1, int(number(format[2]))), skew: number(format[3]), offset: int(number(format[4])),
		gain: cmp.Or(number(gain[1]), 200), baseline: number(cmp.Or(gain[2], zero)), last: int32(number(cmp.Or(textfile.Cell(fields, 5), zero))),
	}
	c := b.labelled(strings.Join(fields[min(8, len(fields)):], " "), gain[3], frameRate*float64(s.perFrame))
	if gain[3] == "" && (c.means == "" || c.means == detection.TypeECG) {
		c = b.labelled(c.name, "mV", c.rate)
	}
	if c.name == "" && c.unit == "mV" {
		c.means = b.waveform(detection.TypeECG)
	}
	if !isRate(c.rate) {
		return s, c, fmt.Errorf("%g is no rate", c.rate)
	}
	return s, c, nil
}

// readWFDBFile reads the signals that share a file. frames is 0 if the header does not count them.
func (b *builder) readWFDBFile(in *input, signals []wfdbSignal, frames int) error {
	if !slices.ContainsFunc(signals, func(s wfdbSignal) bool { return s.feed != nil }) {
		return nil
	}
	packing, known := wfdbPackings[signals[0].format]
	if !known {
		return fmt.Errorf("format %s is not read; convert the record to format 16, as WFDB's xform does", signals[0].format)
	}
	if strings.ContainsAny(signals[0].file, `/\`) {
		return errors.New("it must lie beside the header")
	}
	file, err := in.beside(signals[0].file)
	if err != nil {
		return fmt.Errorf("it must lie beside the header: %w", err)
	}
	defer file.Close()
	content := bufio.NewReaderSize(meter{b, file}, 64<<10)
	_, _ = content.Discard(signals[0].offset) // The first sample reports an error.
	var group [3]int32
	used, shift := packing.samples, 32-packing.bits
	for frame := 0; frames <= 0 || frame < frames; frame++ {
		for i := range signals {
			s := &signals[i]
			for range s.perFrame {
				if used == packing.samples {
					raw, err := content.Peek(packing.bytes)
					if len(raw) == 2 && packing.samples > 1 { // The last group may hold one sample alone.
						group, used = [3]int32{}, packing.samples-1
						group[used] = packing.unpack([]byte{raw[0], raw[1], 0, 0}[:packing.bytes])[0]
					} else if err != nil {
						return b.wfdbEnd(err, frame, frames)
					} else {
						group, used = packing.unpack(raw), 0
					}
					_, _ = content.Discard(len(raw))
				}
				s.take(group[used]<<shift, shift)
				used++
			}
		}
	}
	return nil
}

// take adds a sample that has been shifted into the highest bits.
func (s *wfdbSignal) take(shifted int32, shift int) {
	value := shifted >> shift
	if s.format == "8" {
		s.last += value
		value = s.last
	}
	switch {
	case s.feed == nil:
	case shifted == math.MinInt32:
		s.feed.take(math.NaN(), 0)
	default:
		s.feed.take((float64(value)-s.baseline)/s.gain, 0)
	}
}

func (b *builder) wfdbEnd(err error, frame, frames int) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	if frames > 0 {
		b.note("cut", func() string {
			return fmt.Sprintf("a signal file is cut short after %d of %d frames; what it holds was read", frame, frames)
		})
	}
	return nil
}
