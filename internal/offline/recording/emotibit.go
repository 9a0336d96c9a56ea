package recording

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// An EmotiBit writes a packet a line: the milliseconds since it was switched on, at the packet's last value; the
// packet's number; the count of values; a tag; two fields of the protocol; and the values. Its DataParser splits
// that into a table for each tag.

type emotiBitSignal struct {
	means, unit string
	rate        float64 // as the stock firmware has it
}

var emotiBitTags = map[string]emotiBitSignal{
	"EA": {detection.TypeEDA, "uS", 15}, "T0": {detection.TypeSkinTemp, "C", 7.5}, "T1": {detection.TypeSkinTemp, "C", 7.5},
	"PG": {detection.TypePPG, "au", 25}, "HR": {detection.TypeHR, "bpm", 1}, "BI": {detection.TypeRR, "ms", 1},
	"AX": {"acc_x", "g", 25}, "AY": {"acc_y", "g", 25}, "AZ": {"acc_z", "g", 25},
}

const emotiBitFields = 6

var (
	emotiBitPacket = regexp.MustCompile(`^\d+,\d+,\d+,[A-Z][A-Z0-9%],\d,\d+(,|$)`)
	emotiBitClock  = regexp.MustCompile(`^(\d+),\d+,\d+,(TL|RB),\d,\d+,(\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)-(\d{1,9})`)
)

func (b *builder) readEmotiBitTable(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool {
		return columnNamed(cells, "emotibittimestamp") >= 0 && columnNamed(cells, "typetag") >= 0
	})
	if table == nil {
		return "", errOther
	}
	r := b.newTableReader(table, table.Header)
	if i := columnNamed(table.Header, "localtimestamp", "epochtimestamp", "emotibittimestamp"); strings.HasPrefix(strings.ToLower(table.Header[i]), "emotibit") {
		r.timeIn(i, "ms")
	} else {
		r.timeIn(i, "")
	}
	last := &r.channels[len(r.channels)-1]
	signal := emotiBitTags[strings.ToUpper(last.name)]
	last.means, last.unit, last.firm, last.alone = signal.means, signal.unit, false, true
	return "EmotiBit", r.read()
}

// emotiBitStart gives the time at which the device's clock was 0: by the first time that a computer sent it, or else by
// the name that it gave the recording. Both are local times.
func (b *builder) emotiBitStart(rows [][]string) (zero detection.Time, dated bool) {
	for _, row := range rows {
		parts := emotiBitClock.FindStringSubmatch(strings.Join(row, ","))
		if parts == nil {
			continue
		}
		ms, _ := strconv.ParseFloat(parts[1], 64)
		if t, err := time.ParseInLocation("2006-01-02_15-04-05", parts[3]+"."+parts[4], b.opts.Zone); err == nil {
			if zero, dated = detection.TimeOf(t)-seconds(ms/1000), true; parts[2] == "TL" {
				break
			}
		}
	}
	return zero, dated
}

// emotiBitSeparator finds the one that makes most lines packets. A spreadsheet may have replaced the commas.
func emotiBitSeparator(lines []string) (byte, bool) {
	for _, separator := range []byte{',', ';', '\t'} {
		packets := 0
		for _, line := range lines {
			if cells, _ := textfile.Split(nil, line, separator); len(cells) > 1 && emotiBitPacket.MatchString(strings.Join(cells, ",")) {
				packets++
			}
		}
		if 2*packets > len(lines) {
			return separator, true
		}
	}
	return 0, false
}

func (b *builder) readEmotiBit(in *input) (string, error) {
	separator, ok := emotiBitSeparator(in.head[in.first:min(len(in.head), in.first+20)])
	if !ok {
		return "", errOther
	}
	table := textfile.NewTable(in.lines, b.opts.Options, separator)
	r := b.newTableReader(table, nil)
	r.roughBeats = true
	zero, dated := b.emotiBitStart(table.Sample)
	previous, others := map[string]detection.Time{}, map[string]bool{}
	for row, ok := table.Next(); ok && b.err == nil; row, ok = table.Next() {
		tag := textfile.Cell(row, 3)
		signal := emotiBitTags[tag]
		kind, axis := b.kindNamed(signal.means)
		if kind == nil || tag == "PG" && !kind.Waveform() {
			if len(tag) == 2 && !others[tag] && len(others) < maxSeries {
				others[strings.Clone(tag)] = true
			}
			continue
		}
		ms, err := strconv.ParseUint(row[0], 10, 40)
		if count, _ := strconv.Atoi(row[2]); err != nil || count < 1 || count != len(row)-emotiBitFields {
			b.noteLine("packet", table.Line(), errors.New("a packet that is damaged or cut short is refused"))
			continue
		}
		if !dated {
			zero, dated = b.startUndated()-seconds(float64(ms)/1000), true
		}
		q, _ := spelt(kind, signal.unit)
		at, values := zero+seconds(float64(ms)/1000), row[emotiBitFields:]
		step := seconds(1 / signal.rate)
		if before, seen := previous[tag]; !seen {
			b.tell("tag "+tag, column{quantity: q, axis: axis}, 0)
		} else if even := (at - before) / detection.Time(len(values)); even > 0 && even < 2*step {
			step = even
		}
		previous[strings.Clone(tag)] = at
		if kind.Type == detection.TypeRR {
			step = 0
		}
		for i, cell := range values {
			r.take(DefaultDevice, kind, axis, at-step*detection.Time(len(values)-1-i), b.value(&table.Numbers, q, cell, table.Line()))
		}
	}
	r.finishRows()
	if len(others) > 0 {
		b.explain("passed over: tag " + listed(slices.Sorted(maps.Keys(others))))
	}
	return "EmotiBit", table.Err()
}
