package recording

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/base/textfile"
)

// readPolarLogger reads a file of the app Polar Sensor Logger, whose stamps are the phone's.
func (b *builder) readPolarLogger(in *input) (string, error) {
	table := textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool {
		at, _ := timeColumn(cells)
		return at >= 0 && strings.HasPrefix(strings.ToLower(cells[at]), "phone") && !isLong(cells) &&
			(b.isHeader(cells) || columnNamed(cells, "channel_0") >= 0)
	})
	if table == nil {
		return "", errOther
	}
	r := b.newTableReader(table, table.Header)
	r.roughBeats, r.device = true, polarDevice(in.name)
	if i := columnNamed(table.Header, "channel_0"); i >= 0 {
		r.channels[i].means = b.waveform(detection.TypePPG)
	}
	blocker, contact, supported := columnNamed(table.Header, "blocker"), columnNamed(table.Header, "contact", "skin_contact"), -1
	if contact >= 0 {
		// The app writes the flags in the order of the SDK's bits: skin contact, then whether the sensor can tell it.
		if columnNamed(table.Header[contact+1:], "contact", "skin_contact_supported") == 0 {
			supported = contact + 1
		}
	}
	for i := range r.channels {
		if c := &r.channels[i]; i == blocker || i == contact || i == supported {
			c.means = roleTime
		} else if blocker >= 0 && c.means == detection.TypeHR {
			c.means = "" // The pulse has a file of its own.
		}
	}
	isSet := func(row []string, column int) bool { return hasFlag(row, column, "1", "true") }
	isClear := func(row []string, column int) bool { return hasFlag(row, column, "0", "false") }
	// Some versions of the SDK swap the two flags. A sensor that can tell contact does not stop being able to, so
	// once both were set, a second flag that is clear alone is the contact.
	bothSet := func(row []string) bool { return isSet(row, contact) && isSet(row, supported) }
	canTell := slices.ContainsFunc(table.Sample, bothSet)
	r.spoilt = func(row []string) string {
		switch canTell = canTell || bothSet(row); {
		case isSet(row, blocker):
			return "a beat that the sensor marked as unreliable is refused"
		case isClear(row, contact) && !isClear(row, supported), canTell && isSet(row, contact) && isClear(row, supported):
			return "a beat without skin contact is refused"
		}
		return ""
	}
	return "Polar Sensor Logger", r.read()
}

func hasFlag(row []string, column int, spellings ...string) bool {
	cell := strings.ToLower(textfile.Cell(row, column))
	return slices.ContainsFunc(spellings, func(flag string) bool { return strings.HasPrefix(cell, flag) })
}

// polarDevice tells two sensors apart by the id in names like Polar_H10_1A2B3C4D_20260302_081500_RR.txt.
func polarDevice(name string) string {
	parts := strings.Split(strings.TrimSuffix(name, path.Ext(name)), "_")
	if len(parts) >= 6 && strings.EqualFold(parts[0], "polar") && strings.Trim(parts[len(parts)-4], "0123456789ABCDEF") == "" {
		return "polar-" + parts[len(parts)-4]
	}
	return DefaultDevice
}

// readPolarFlow reads a training session from Polar Flow: a summary of two rows, with the date and the time of
// the start, above a table of the time since then.
func (b *builder) readPolarFlow(in *input) (string, error) {
	for i := 0; i+1 < min(len(in.head), 10); i++ {
		for _, separator := range []byte{',', ';', '\t'} {
			names, _ := textfile.Split(nil, in.head[i], separator)
			date, start := columnNamed(names, "date"), columnNamed(names, "start_time")
			if date < 0 || start < 0 || columnNamed(names, "sport") < 0 {
				continue
			}
			summary, _ := textfile.Split(nil, in.head[i+1], separator)
			dates := textfile.NewDates(textfile.Options{DateOrder: cmp.Or(b.opts.DateOrder, "dmy")}, b.opts.Zone)
			began, err := dates.Parse(textfile.Cell(summary, date) + " " + textfile.Cell(summary, start))
			if err != nil {
				return "", fmt.Errorf("line %d: %w", i+2, err)
			}
			table := textfile.FindTable(in.lines, b.opts.Options, func(cells []string) bool {
				return columnNamed(cells, "time") >= 0 && b.isHeader(cells)
			})
			if table == nil {
				return "", errors.New("this Polar Flow session has a summary and no samples")
			}
			r := b.newTableReader(table, table.Header)
			if r.clock != nil {
				r.clock.origin = detection.TimeOf(began)
			}
			return "Polar Flow", r.read()
		}
	}
	return "", errOther
}
