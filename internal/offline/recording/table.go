package recording

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"strings"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// tableReader holds what long and wide tables share: the time, the device, and the timing of beats.
type tableReader struct {
	*builder
	table                  *textfile.Table
	clock                  *clock
	timeColumn, dateColumn int
	deviceColumn           int
	device                 string

	// roughBeats is set where stamps say when a phone received a beat, not when it happened.
	roughBeats bool
	// Beats are held for as long as all their stamps are whole seconds.
	exactBeats bool
	held       []heldBeat
	chains     map[int]*chain
	previous   map[int]sample
	// groups has each series' latest beats that share a stamp.
	groups map[int]*beatGroup
}

type sample struct {
	time  detection.Time
	value float32
}

func (b *builder) readCSV(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, b.isHeader)
	if table == nil {
		return "", errOther
	}
	return b.readTable(in.name, table)
}

func (b *builder) readTable(name string, table *textfile.Table) (format string, err error) {
	r := &tableReader{
		builder: b, table: table, device: DefaultDevice, deviceColumn: columnNamed(table.Header, "device"),
		dateColumn: columnNamed(table.Header, "date", "datum"), chains: map[int]*chain{}, previous: map[int]sample{},
		groups: map[int]*beatGroup{},
	}
	var unit string
	r.timeColumn, unit = timeColumn(table.Header)
	zone := b.opts.Zone
	if strings.EqualFold(unit, "utc") {
		zone = time.UTC
	}
	r.clock = b.newClock(table, zone, unit)
	for _, row := range table.Sample {
		r.clock.dates.Learn(r.timeCell(row))
	}
	format, newRowReader := "wide CSV", r.wideRows
	if isLong(table.Header) {
		format, newRowReader = "long CSV", r.longRows
	} else if strings.HasPrefix(strings.ToLower(table.Header[r.timeColumn]), "phone") {
		format, r.roughBeats, r.device = "Polar Sensor Logger", true, polarDevice(name)
	}
	readRow, err := newRowReader()
	if err != nil {
		return "", err
	}
	return format, r.readRows(readRow)
}

// polarDevice tells two sensors apart by the id in names like Polar_H10_1A2B3C4D_20260302_081500_RR.txt.
func polarDevice(name string) string {
	parts := strings.Split(strings.TrimSuffix(name, path.Ext(name)), "_")
	if len(parts) >= 6 && strings.EqualFold(parts[0], "polar") && strings.Trim(parts[len(parts)-4], "0123456789ABCDEF") == "" {
		return "polar-" + parts[len(parts)-4]
	}
	return DefaultDevice
}

func (r *tableReader) timeCell(row []string) string {
	cell := textfile.Cell(row, r.timeColumn)
	if r.dateColumn >= 0 && r.dateColumn != r.timeColumn {
		if _, ofDay := textfile.ParseClock(cell); ofDay {
			return textfile.Cell(row, r.dateColumn) + " " + cell
		}
	}
	return cell
}

// rowReader takes the values of a row.
type rowReader func(row []string, at detection.Time, device string)

func (r *tableReader) readRows(readRow rowReader) error {
	var good, bad int
	var firstBad error
	for row, ok := r.table.Next(); ok && r.err == nil; row, ok = r.table.Next() {
		at, err := r.clock.read(r.timeCell(row))
		if err != nil {
			if bad++; bad == 1 {
				firstBad = fmt.Errorf("line %d: %w", r.table.Line(), err)
			}
			r.reject("time", r.table.Line(), err)
			continue
		}
		good++
		readRow(row, at, cmp.Or(textfile.Cell(row, r.deviceColumn), r.device))
	}
	r.finishBeats()
	if err := r.table.Err(); err != nil || bad <= good {
		return err
	}
	return fmt.Errorf("%w, and most rows are like it", firstBad)
}

// take adds one checked value.
func (r *tableReader) take(device string, kind *detection.Kind, axis axis, at detection.Time, value float32) {
	id := r.seriesOf(device, kind, axis)
	if kind.Type == detection.TypeRR {
		r.takeBeat(id, at, value)
		return
	}
	if math.IsNaN(float64(value)) {
		r.addSample(id, at, value)
		return
	}
	if before, ok := r.previous[id]; ok && before.time == at && before.value != value {
		r.note("repeat", func() string {
			return fmt.Sprintf("line %d: %s has a second value for one time, and only the first counts; were the times rounded?",
				r.table.Line(), kind.Type)
		})
		return
	}
	r.previous[id] = sample{at, value}
	r.addSample(id, at, value)
}

// takeTriple adds one sample of acceleration.
func (r *tableReader) takeTriple(device string, at detection.Time, xyz [3]float32) {
	if math.IsNaN(float64(xyz[0] + xyz[1] + xyz[2])) {
		xyz = [3]float32{refused, refused, refused}
	}
	r.addSample(r.seriesOf(device, r.stored(detection.TypeAcc).kind, noAxis), at, xyz[:]...)
}
