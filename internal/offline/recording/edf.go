package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// An EDF file has a header of text fields, and then records of one duration, each with every channel's samples in
// turn. BDF has three bytes a sample in place of two. In EDF+ and BDF+, a channel of annotations gives each
// record's time, so that there may be gaps between them.

const (
	edfBlock     = 256
	maxChannels  = 1024
	maxEDFRecord = 16 << 20
)

var edfMark = regexp.MustCompile(`^\d\d\D\d\d\D..\d\d\D\d\d\D\d\d\d`)

type edfChannel struct {
	offset, samples int // within a record
	gain, zero      float64
}

type edfFile struct {
	width, size int // the bytes of a sample and of a record
	records     int
	duration    float64
	channels    []channel
	layout      []edfChannel
	annotations int // the channel, or -1
}

func (b *builder) readEDF(in *input) (string, error) {
	name, file := "EDF", edfFile{width: 2, annotations: -1}
	if bytes.HasPrefix(in.magic, []byte("\xffBIOSEMI")) {
		name, file.width = "BDF", 3
	} else if len(in.magic) < edfBlock || !bytes.HasPrefix(in.magic, []byte("0       ")) || bytes.ContainsAny(in.magic[:edfBlock], "\r\n") {
		return "", errOther
	}
	content, header := bufio.NewReader(in.content), make([]byte, edfBlock)
	if _, err := io.ReadFull(content, header); err != nil {
		return "", fmt.Errorf("the %s header is cut short", name)
	}
	if err := b.readEDFChannels(&file, header, content); err != nil {
		return "", fmt.Errorf("the %s header is damaged: %w", name, err)
	}
	columns, err := b.assign("channel", file.channels)
	if err != nil {
		return "", err
	}
	if file.annotations >= 0 {
		name += "+"
	}
	start := b.edfStart(header)
	return name, b.readEDFRecords(&file, content, start, b.feeds(file.channels, columns, start))
}

func edfText(field []byte) string { return textfile.Trim(textfile.Repair(string(field))) }

func edfNumber(field []byte) float64 {
	value, err := strconv.ParseFloat(strings.Replace(edfText(field), ",", ".", 1), 64)
	if err != nil || math.IsInf(value, 0) {
		return math.NaN()
	}
	return value
}

// edfStart reads dd.mm.yy and hh.mm.ss, whose years run from 1985. An anonymised file has "Startdate X".
func (b *builder) edfStart(header []byte) detection.Time {
	if !edfMark.Match(header[168:]) || bytes.HasPrefix(header[88:], []byte("Startdate X ")) && string(header[168:176]) == "01.01.85" {
		return b.startUndated()
	}
	part := func(at int) int {
		n, _ := strconv.Atoi(string(header[at : at+2]))
		return n
	}
	if part(168) == 0 || part(171) == 0 || part(171) > 12 {
		return b.startUndated()
	}
	return detection.TimeOf(time.Date(1985+(part(174)+15)%100, time.Month(part(171)), part(168), part(176), part(179), part(182), 0, b.opts.Zone))
}

func (b *builder) readEDFChannels(file *edfFile, header []byte, content io.Reader) error {
	count, records := edfNumber(header[252:256]), edfNumber(header[236:244])
	if !(count >= 1 && count <= maxChannels) {
		return fmt.Errorf("it must have 1 to %d channels, and states %s", maxChannels, textfile.Quote(edfText(header[252:256])))
	}
	if file.duration = edfNumber(header[244:252]); !(file.duration > 0) {
		return errors.New("its records have no duration, as in a file of annotations alone")
	}
	if file.records = math.MaxInt; records > 0 && records < 1e8 { // It is -1 if the recorder was not stopped.
		file.records = int(records)
	}
	n := int(count)
	fields := make([]byte, n*edfBlock)
	if _, err := io.ReadFull(content, fields); err != nil {
		return errors.New("it is cut short")
	}
	for i := range n {
		field := func(before, width int) []byte { return fields[n*before+i*width:][:width] }
		name, samples := edfText(field(0, 16)), edfNumber(field(216, 8))
		if !(samples >= 0) || float64(file.size)+samples*float64(file.width) > maxEDFRecord {
			return fmt.Errorf("channel %s has no number of samples, or takes a record over the limit of %d MiB", label(i, name), maxEDFRecord>>20)
		}
		low, digitalLow := edfNumber(field(104, 8)), edfNumber(field(120, 8))
		gain := (edfNumber(field(112, 8)) - low) / (edfNumber(field(128, 8)) - digitalLow)
		c := b.labelled(name, edfText(field(96, 8)), math.Floor(samples)/file.duration)
		if strings.HasSuffix(name, "DF Annotations") {
			if c.means = roleTime; file.annotations < 0 {
				file.annotations = i
			}
		} else if math.IsNaN(gain) || math.IsInf(gain, 0) || gain == 0 {
			c.why, gain = "its range is empty", math.NaN()
		}
		if !isRate(c.rate) && c.means != roleTime {
			c.why, c.rate, gain = "it has no usable rate", 1, math.NaN()
		}
		c.rate = max(slowestRate, min(c.rate, fastestRate))
		file.channels = append(file.channels, c)
		file.layout = append(file.layout, edfChannel{file.size, int(samples), gain, low - gain*digitalLow})
		file.size += int(samples) * file.width
	}
	if file.size == 0 {
		return errors.New("its records are empty")
	}
	b.findAxes(file.channels)
	return nil
}

func (b *builder) readEDFRecords(file *edfFile, content io.Reader, start detection.Time, feeds []feed) error {
	defer flushAll(feeds)
	record, due := make([]byte, file.size), 0.0
	for n := range file.records {
		if got, err := io.ReadFull(content, record); err != nil {
			if got > 0 || file.records != math.MaxInt {
				b.note("cut", func() string { return fmt.Sprintf("the file is cut short after %d records; what it holds was read", n) })
			}
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				return nil
			}
			return err
		}
		if onset := file.onset(record); math.Abs(onset-due) > 1e-3 {
			for _, f := range feeds {
				f.resume(start + seconds(onset))
			}
			due = onset
		}
		due += file.duration
		for i := range feeds {
			c := file.layout[feeds[i].index]
			for raw := record[c.offset:][:c.samples*file.width]; len(raw) > 0; raw = raw[file.width:] {
				feeds[i].take(float64(littleSigned(raw[:file.width]))*c.gain+c.zero, 0)
			}
		}
	}
	return nil
}

// onset gives a record's seconds since the start, which its first annotation states, or NaN.
func (f *edfFile) onset(record []byte) float64 {
	if f.annotations < 0 {
		return math.NaN()
	}
	c := f.layout[f.annotations]
	text, _, _ := bytes.Cut(record[c.offset:][:c.samples*f.width], []byte{0x14})
	return edfNumber(text)
}

// littleSigned reads a two's complement number of up to four bytes, the lowest first.
func littleSigned(raw []byte) int32 {
	value := int32(int8(raw[len(raw)-1]))
	for i := len(raw) - 2; i >= 0; i-- {
		value = value<<8 | int32(raw[i])
	}
	return value
}
