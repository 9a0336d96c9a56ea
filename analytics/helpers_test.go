package analytics

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/rules"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// morning is the time that the tests' data lies around: a Monday.
var morning = detection.TimeOf(time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC))

// awkward is text that must come back as it went in.
const awkward = "a'b\"c\\N\\\t\n\x00 {person:String} ?; -- ü\xff"

func openAt(t testing.TB, dsn string, options Options) *Store {
	t.Helper()
	s, err := Open(t.Context(), dsn, options)
	check(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func open(t testing.TB) *Store { return openAt(t, testenv.ClickHouse(t), Options{}) }

var protocols = map[string]func(testing.TB) string{"http": testenv.ClickHouseHTTP, "native": testenv.ClickHouseNative}

// onBothProtocols runs a test over HTTP and over the native protocol. Merges are stopped, so that what hides
// a repeated row is the read.
func onBothProtocols(t *testing.T, test func(*testing.T, *Store)) {
	for name, dsn := range protocols {
		t.Run(name, func(t *testing.T) {
			s := openAt(t, dsn(t), Options{})
			for _, table := range tables {
				check(t, s.conn.Exec(t.Context(), "SYSTEM STOP MERGES "+table.name))
			}
			test(t, s)
		})
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("%s (-want +got):\n%.3000s", what, diff)
	}
}

// selectAll runs a query of one column.
func selectAll[T any](t testing.TB, s *Store, query string) []T {
	t.Helper()
	rows, err := s.conn.Query(t.Context(), query)
	check(t, err)
	defer rows.Close()
	var all []T
	for rows.Next() {
		var one T
		check(t, rows.Scan(&one))
		all = append(all, one)
	}
	check(t, rows.Err())
	return all
}

func count(t testing.TB, s *Store, from string) int {
	t.Helper()
	return int(selectAll[uint64](t, s, "SELECT count() FROM "+from)[0])
}

func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

var cab = detection.Place{Gateway: "cab-12", Site: "cab", Group: "north"}

func pulse(device string, at detection.Time, bpm float32) detection.Packet {
	return detection.Packet{Place: cab, Device: device, Type: detection.TypeHR, Time: at, Seq: detection.NoSeq, Values: []float32{bpm}}
}

func window(person string, end detection.Time, level float64) detection.Window {
	return detection.Window{
		Person: person, Start: end - detection.Minute, End: end, Step: 10 * detection.Second, Place: cab,
		Version: 1, State: rules.Normal, Level: level, Reason: "About your usual.",
	}
}

func offering(w detection.Window, typ rules.InterventionType) detection.Window {
	w.Intervention = detection.Intervention{Type: typ, Reason: "Take a moment.", Expires: w.End + 5*detection.Minute}
	return w
}

func storeReadings(t testing.TB, s *Store, person string, packets ...detection.Packet) {
	t.Helper()
	batch := s.NewReadings()
	for i := range packets {
		batch.Add(person, &packets[i])
	}
	check(t, batch.Flush(t.Context()))
}

func storeWindows(t testing.TB, s *Store, windows ...detection.Window) {
	t.Helper()
	batch := s.NewWindows()
	for i := range windows {
		batch.Add(&windows[i])
	}
	check(t, batch.Flush(t.Context()))
}

func collectPackets(all *[]detection.Packet) func(*detection.Packet) error {
	return func(p *detection.Packet) error {
		kept := *p
		kept.Values = append([]float32(nil), p.Values...)
		*all = append(*all, kept)
		return nil
	}
}

func readingsOf(t testing.TB, s *Store, person string, from, to detection.Time) []detection.Packet {
	t.Helper()
	var all []detection.Packet
	check(t, s.EachReading(t.Context(), person, from, to, collectPackets(&all)))
	return all
}

func storedWindows(t testing.TB, s *Store, person string, from, to detection.Time) []detection.Window {
	t.Helper()
	var all []detection.Window
	check(t, s.EachWindow(t.Context(), person, from, to, func(w *detection.Window) error {
		all = append(all, detection.Window{})
		w.CopyTo(&all[len(all)-1])
		return nil
	}))
	return all
}
