package analytics

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/transsafe/transsafe/detection"
)

func TestReadingsComeBackOnceAndInTimeOrder(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		odd := detection.Place{Gateway: awkward, Site: awkward, Group: awkward}
		want := []detection.Packet{
			pulse("band", morning-fullDay, 70),
			{Place: cab, Device: "strap", Type: detection.TypeRR, Time: morning + 1, Seq: 7, Values: []float32{812, -9000, 798}},
			{Place: cab, Device: "strap", Type: detection.TypeRR, Time: morning + 1, Seq: 8, Values: []float32{800}},
			{Place: odd, Device: awkward, Type: detection.TypeEDA, Time: morning + 2, Rate: 4.1, Values: []float32{0.41, float32(math.NaN()), 0}},
			pulse("band", morning+detection.Hour, 71),
		}
		backwards := slices.Clone(want)
		slices.Reverse(backwards)
		storeReadings(t, s, awkward, append(backwards, want[0])...)
		storeReadings(t, s, awkward, want...)
		storeReadings(t, s, "other", pulse("theirs", morning, 99))

		equal(t, "all", readingsOf(t, s, awkward, math.MinInt64, math.MaxInt64), want)
		equal(t, "both ends included", readingsOf(t, s, awkward, morning+1, morning+2), want[1:4])
		equal(t, "a backward range", readingsOf(t, s, awkward, morning+2, morning+1), nil)

		stop := errors.New("enough")
		if err := s.EachReading(t.Context(), awkward, 0, maxTime, func(*detection.Packet) error { return stop }); !errors.Is(err, stop) {
			t.Errorf("the visitor's error became %v", err)
		}
	})
}

func TestAReadingResentThroughAnotherGatewayIsTheSameReading(t *testing.T) {
	s := open(t)
	again := pulse("band", morning, 70)
	again.Gateway = "cab-13"
	storeReadings(t, s, "ann", pulse("band", morning, 70), again)
	equal(t, "readings", len(readingsOf(t, s, "ann", 0, maxTime)), 1)
}

func TestEnvironmentalReadingsBelongToTheirSite(t *testing.T) {
	s := open(t)
	air := func(gateway, site string) detection.Packet {
		return detection.Packet{Place: detection.Place{Gateway: gateway, Site: site}, Type: detection.TypeCO2, Time: morning, Values: []float32{900}}
	}
	storeReadings(t, s, "", air("a", "room"), air("b", "room"), air("c", "hall"), pulse("unclaimed", morning, 70))

	var got []detection.Packet
	check(t, s.EachEnvironmentReading(t.Context(), "room", 0, maxTime, collectPackets(&got)))
	equal(t, "the room", got, []detection.Packet{air("a", "room"), air("b", "room")})
	equal(t, "rows, without the unclaimed device's", count(t, s, "reading_chunks"), 3)
	for gateway, want := range map[string]bool{"a": true, cab.Gateway: false, awkward: false} {
		has, err := s.GatewayHasData(t.Context(), gateway)
		check(t, err)
		equal(t, "data of "+gateway, has, want)
	}
}

func TestABatchMaySpanManyDays(t *testing.T) {
	s := open(t)
	var want []detection.Packet
	for day := range detection.Time(110) { // The server's default allows 100.
		want = append(want, pulse("band", morning+day*fullDay, 70))
	}
	storeReadings(t, s, "ann", want...)
	equal(t, "readings", readingsOf(t, s, "ann", 0, maxTime), want)
}

func TestALongHistoryIsReadInPages(t *testing.T) {
	s := open(t)
	var want []detection.Packet
	for i := range detection.Time(3 * pageRows) {
		want = append(want, pulse("band", morning+i*detection.Second, float32(60+i%50)))
	}
	storeReadings(t, s, "ann", want...)
	if got := readingsOf(t, s, "ann", morning+1, maxTime); !slices.EqualFunc(got, want[1:], func(a, b detection.Packet) bool {
		return a.Time == b.Time && a.Values[0] == b.Values[0]
	}) {
		t.Errorf("the %d readings differ from the %d stored", len(got), len(want)-1)
	}
}

func TestABatchHoldsAnyNumberOfPeopleAndIsReusable(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		readings, windows, total := s.NewReadings(), s.NewWindows(), 0
		// The sizes cross both widths of a dictionary key.
		for round, people := range []int{300, 66_000, 3} {
			for i := range people {
				name, at := strconv.Itoa(i), morning+detection.Time(round)
				p, w := pulse("d"+name, at, float32(i)), window("p"+name, at, 5)
				w.Gateway = "g" + name
				readings.Add("p"+name, &p)
				windows.Add(&w)
			}
			check(t, errors.Join(readings.Flush(t.Context()), windows.Flush(t.Context())))
			total += people
		}
		equal(t, "chunks with their own device", count(t, s, "reading_chunks WHERE substring(person, 2) = substring(source, 2)"), total)
		equal(t, "windows with their own gateway", count(t, s, "windows WHERE substring(person, 2) = substring(gateway, 2)"), total)
		equal(t, "readings", readingsOf(t, s, "p299", 0, maxTime), []detection.Packet{pulse("d299", morning, 299), pulse("d299", morning+1, 299)})
	})
}

func TestARangeThatCutsChunksGivesOnlyItsOwnReadings(t *testing.T) {
	s := open(t)
	var all []detection.Packet
	for i := range detection.Time(30) {
		all = append(all, pulse("band", morning+i*10*detection.Minute, float32(60+i)))
	}
	// A replay that is cut otherwise.
	storeReadings(t, s, "ann", all[:20]...)
	storeReadings(t, s, "ann", all[9:]...)
	for _, r := range [][2]int{{0, 29}, {2, 3}, {3, 26}, {10, 10}} {
		from, to := all[r[0]].Time-1, all[r[1]].Time+1
		equal(t, "readings", readingsOf(t, s, "ann", from, to), all[r[0]:r[1]+1])
		newest, err := s.NewestReadings(t.Context(), from, to)
		check(t, err)
		equal(t, "newest", newest, map[string]detection.Time{"ann": all[r[1]].Time})
	}
	newest, err := s.NewestReadings(t.Context(), all[2].Time+1, all[3].Time-1)
	check(t, err)
	equal(t, "people with a reading between two", len(newest), 0)
}

func TestTheSameChunkTakesRoomOnceAndTheLastCopyOfAReadingCounts(t *testing.T) {
	s := open(t)
	for _, bpm := range []float32{70, 70, 72, 71} {
		storeReadings(t, s, "ann", pulse("band", morning, bpm))
	}
	equal(t, "chunks", count(t, s, "reading_chunks FINAL"), 3)
	equal(t, "readings", readingsOf(t, s, "ann", 0, maxTime), []detection.Packet{pulse("band", morning, 71)})
}

func TestADamagedChunkIsNamed(t *testing.T) {
	s := open(t)
	storeReadings(t, s, "ann", pulse("band", morning, 70))
	check(t, s.conn.Exec(t.Context(), "INSERT INTO reading_chunks SELECT * REPLACE (7 AS checksum) FROM reading_chunks"))
	if err := s.EachReading(t.Context(), "ann", 0, maxTime, collectPackets(new([]detection.Packet))); err == nil || !strings.Contains(err.Error(), "checksum 7") {
		t.Errorf("the read gave %v", err)
	}
}

func TestAFailedFlushKeepsItsRows(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		packets := []detection.Packet{pulse("band", morning, 70), pulse("band", morning+1, 71)}
		windows := []detection.Window{window("ann", morning, 5), window("ann", morning+detection.Minute, 6)}
		readings, results := s.NewReadings(), s.NewWindows()
		readings.Add("ann", &packets[0])
		results.Add(&windows[0])
		for _, err := range []error{readings.Flush(cancelled), results.Flush(cancelled)} {
			if !errors.Is(err, context.Canceled) || errors.Is(err, ErrUnavailable) {
				t.Fatalf("a cancelled flush gave %v", err)
			}
		}
		readings.Add("ann", &packets[1])
		results.Add(&windows[1])
		equal(t, "waiting", readings.Len()+results.Len(), 4)
		check(t, errors.Join(readings.Flush(t.Context()), results.Flush(t.Context())))
		equal(t, "waiting", readings.Len()+results.Len(), 0)
		equal(t, "readings", readingsOf(t, s, "ann", 0, maxTime), packets)
		equal(t, "windows", storedWindows(t, s, "ann", 0, maxTime), windows)
	})
}

func TestFillingAWarmBatchAllocatesNothing(t *testing.T) {
	readings, windows := new(Store).NewReadings(), new(Store).NewWindows()
	p, w := pulse("band", morning, 70), explained("ann", morning)
	readings.Add("ann", &p)
	windows.Add(&w)
	// Buffers double now and then, which rounds down to no allocation a row.
	equal(t, "allocations", testing.AllocsPerRun(10_000, func() {
		readings.Add("ann", &p)
		windows.Add(&w)
	}), 0)
}
