package release

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/stream"
)

// The moments of the shift, in seconds. Each is nine past a window's end, where no window waits for the real clock.
const (
	backedUp = 16*60 + 9 // An overload has brought an offer, whose cooldown runs.
	scored   = 19*60 + 9 // Windows are stored that no checkpoint holds.
	killed   = 23*60 + 9 // Kafka has acknowledged readings that no worker has seen.
	finished = 36*60 + 9
	// newRules is when a ruleset that release 1 activated takes over from its default one.
	newRules = 30 * 60
)

// The last wearer erases their data before the backup.
var devices = []string{"sim-wristband-1", "sim-strap-2", "sim-pulse-3", "sim-wristband-4"}

// history is what happens to an installation. Its tokens are those that release 1 issued.
type history struct {
	start    time.Time
	readings shift
	admin    string
	wearers  []string
}

// installation is a running service with that history.
type installation struct {
	*history
	*running.Process
	*running.Client
	t *testing.T
}

func (h *history) serve(t *testing.T, v version, data string, flags ...string) *installation {
	t.Helper()
	p := running.ServeProgram(t, v.program, append([]string{"--data", data}, flags...)...).Ready()
	return &installation{history: h, Process: p, Client: running.NewClient(t, p.URL, stream.Cluster{}), t: t}
}

func (h *history) at(second int) time.Time { return h.start.Add(time.Duration(second) * time.Second) }

// send writes a span of the shift to Kafka. All records have one key, so that every run gets them in the same order.
func (in *installation) send(from, to int) {
	in.t.Helper()
	transport := &kafka.Transport{}
	defer transport.CloseIdleConnections()
	writer := &kafka.Writer{
		Addr: kafka.TCP(in.Broker), Topic: "transsafe.readings", Transport: transport,
		Balancer: &kafka.Hash{}, RequiredAcks: kafka.RequireAll, BatchTimeout: time.Millisecond,
	}
	defer writer.Close()
	var records []kafka.Message
	for seconds := range slices.Chunk(in.readings[from:to], 10) {
		records = append(records, kafka.Message{Key: []byte("depot"), Value: []byte(seconds.String())})
	}
	must(in.t, writer.WriteMessages(in.t.Context(), records...))
}

// export returns the lines of each file in a wearer's export.
func (in *installation) export(wearer int) map[string][]string {
	in.t.Helper()
	status, body := in.Try(in.wearers[wearer], http.MethodGet, "export", nil)
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	if err != nil {
		in.t.Fatalf("the export gave %d %.200s: %v", status, body, err)
	}
	files := map[string][]string{}
	for _, file := range archive.File {
		content, err := fs.ReadFile(archive, file.Name)
		must(in.t, err)
		files[file.Name] = slices.Collect(strings.Lines(string(content)))
	}
	return files
}

// await waits until the wearers' readings up to a moment are stored, and every window that they close.
func (in *installation) await(moment int, wearers ...int) {
	in.t.Helper()
	sent := in.readings[:moment].String()
	for _, i := range wearers {
		// The first window is a minute long, and one follows every ten seconds.
		wantReadings, wantWindows := strings.Count(sent, devices[i]), (moment-60)/10+1
		testenv.Eventually(in.t, func() error {
			files := in.export(i)
			readings, windows := strings.Count(strings.Join(files["readings.jsonl"], ""), devices[i]), len(files["windows.jsonl"])
			if readings != wantReadings || windows != wantWindows {
				return fmt.Errorf("%s has %d of %d readings and %d of %d windows", devices[i], readings, wantReadings, windows, wantWindows)
			}
			return nil
		})
	}
}

// fill stores something of every kind.
func (in *installation) fill() {
	type object = map[string]any
	in.admin = in.Admin()
	in.Call(in.admin, http.MethodPatch, "admin/preferences", object{"time_zone": "Europe/Berlin", "operator": "Depot Süd"}, nil)
	for name, kind := range map[string]string{"sim-gateway-1": "wearable", "sim-air-1": "environmental"} {
		in.Call(in.admin, http.MethodPost, "admin/gateways", object{"identifier": name, "kind": kind, "site": "cab", "group": "south"}, nil)
	}
	for i, device := range devices {
		in.wearers = append(in.wearers, in.AddWearer(fmt.Sprint("wearer", i+1), device))
	}
	in.Call(in.wearers[0], http.MethodPut, "intervention", []object{{"InterventionType": 2, "InterventionSelected": true, "InterventionRating": 5}}, nil)
	in.Call(in.wearers[0], http.MethodPost, "phone", object{"PhoneIdentifier": "phone-1", "Name": "Own phone", "Platform": "android"}, nil)
	in.Call(in.admin, http.MethodPost, "rulesets", object{"source": readFile(in.t, "testdata", "own-names.yaml"), "note": "With our sensors"}, nil)
	in.Call(in.admin, http.MethodPost, "rulesets/2/activate", object{"from": in.at(newRules).Format(time.RFC3339)}, nil)

	in.send(0, backedUp)
	in.await(backedUp, 0, 1, 2, 3)
	var offers struct{ Data []object }
	testenv.Eventually(in.t, func() error {
		in.Call(in.wearers[0], http.MethodGet, "notifications", nil, &offers)
		if len(offers.Data) == 0 || offers.Data[0]["InterventionTypeName"] != "Feedback" {
			return fmt.Errorf("the offers are %v, and the best-rated type is Feedback", offers.Data)
		}
		return nil
	})
	in.Call(in.wearers[0], http.MethodPost, "intervention", object{"InterventionType": 2, "InterventionId": offers.Data[0]["Id"]}, nil)
	in.Call(in.wearers[1], http.MethodPost, "stressdata", object{"DetectionTime": in.at(303), "Level": 6, "DoIntervention": false}, nil)
	in.Call(in.wearers[3], http.MethodPost, "deletedata", object{}, nil)
}

// contents returns all that the installation shows, as decoded JSON by name.
func (in *installation) contents() map[string]any {
	in.t.Helper()
	all := map[string]any{}
	get := func(who, token string, paths ...string) {
		for _, path := range paths {
			var answer any
			in.Call(token, http.MethodGet, path, nil, &answer)
			all[who+": "+path] = answer
		}
	}
	get("admin", in.admin, "admin/users", "admin/gateways", "admin/devices", "admin/preferences", "rulesets", "rulesets/1", "rulesets/2")
	// An upgrade adds its own default rules as a draft.
	list := all["admin: rulesets"].(map[string]any)
	list["rulesets"] = slices.DeleteFunc(list["rulesets"].([]any), func(item any) bool {
		r := item.(map[string]any)
		return r["built_in"] == true && r["version"] != 1.0
	})
	// A gateway's rate depends on the real clock. A reading's must be compared, so the name cannot be ignored.
	for _, gateway := range all["admin: admin/gateways"].(map[string]any)["gateways"].([]any) {
		delete(gateway.(map[string]any), "rate")
	}
	for i, token := range in.wearers {
		who := fmt.Sprint("wearer ", i+1)
		get(who, token, "intervention", "device", "phone", "notifications", "stressdata?f=2000-01-01&t=2100-01-01")
		for name, lines := range in.export(i) {
			switch {
			case name == "readings.jsonl":
				all[who+": "+name] = in.decode(slices.Sorted(slices.Values(lines)))
			case strings.HasSuffix(name, ".jsonl"):
				all[who+": "+name] = in.decode(lines)
			case strings.HasSuffix(name, ".json"):
				all[who+": "+name] = in.decode([]string{strings.Join(lines, "")})
			case strings.HasSuffix(name, ".yaml"):
				all[who+": "+name] = strings.Join(lines, "")
			}
		}
	}
	return all
}

func (in *installation) decode(lines []string) []any {
	values := make([]any, len(lines))
	for i, line := range lines {
		must(in.t, json.Unmarshal([]byte(line), &values[i]))
	}
	return values
}

// matches waits until the installation shows what release 1 does. It may have further fields.
func (in *installation) matches(want map[string]any, ignored ...string) {
	in.t.Helper()
	testenv.Eventually(in.t, func() error { return within(want, in.contents(), ignored) })
}

// within returns the places where got lacks something of want, or differs from it. Of a list, it returns the first.
func within(want, got any, ignored []string) error {
	switch want := want.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		var differences []error
		for _, name := range slices.Sorted(maps.Keys(want)) {
			if err := within(want[name], fields[name], ignored); err != nil && !slices.Contains(ignored, name) {
				differences = append(differences, fmt.Errorf("%s: %w", name, err))
			}
		}
		return errors.Join(differences...)
	case []any:
		items, _ := got.([]any)
		for i := range min(len(want), len(items)) {
			if err := within(want[i], items[i], ignored); err != nil {
				return fmt.Errorf("item %d: %w", i+1, err)
			}
		}
		if len(items) != len(want) {
			return fmt.Errorf("%d items, and release 1 has %d", len(items), len(want))
		}
	default:
		if !reflect.DeepEqual(want, got) {
			return fmt.Errorf("%v, and release 1 has %v", got, want)
		}
	}
	return nil
}

// The reference is release 1 itself, which restores its backup and works through the rest of the shift undisturbed.
// So a gap, a new calibration, a forgotten cooldown and a reading lost or stored twice all show as a difference.
func TestWhatRelease1StoredOpensWholeAndScoringGoesOn(t *testing.T) {
	t.Parallel()
	released, today := versions(t)
	h := &history{start: time.Now().Add(-2 * time.Hour).Truncate(time.Minute).UTC()}
	h.readings = simulate(t, released, h.start, finished*time.Second, "--wearers=4", "--kits=wristband,strap,pulse",
		"--episode=overload@12m+9m,overload@25m+10m").add(h.start, devices[0], "ecg", "ppg", "eyelid")
	data, backup := t.TempDir(), filepath.Join(t.TempDir(), "backup.tar.gz")
	restore := func(t *testing.T, v version) *installation {
		dir := t.TempDir()
		v.run(t, "restore", backup, "--data", dir)
		return h.serve(t, v, dir)
	}

	old := h.serve(t, released, data)
	old.fill()
	must(t, old.Stop())
	released.run(t, "backup", backup, "--data", data)
	old = h.serve(t, released, data)
	old.send(backedUp, scored)
	old.await(scored, 0, 1, 2)
	old.Kill()
	old = h.serve(t, released, data, "--roles=api")
	old.send(scored, killed)
	old.await(scored, 0, 1, 2)
	old.Kill()

	reference := restore(t, released)
	atBackup := reference.contents()
	reference.send(backedUp, finished)
	reference.await(finished, 0, 1, 2)
	atEnd := reference.contents()
	must(t, reference.Stop())

	// These depend on the real time at which a process heard from a sender.
	clocks := []string{"last_seen", "LastSeen", "clock_offset"}
	// A later release may measure and word its own windows differently, but must decide the same.
	details := append([]string{"features", "terms", "left_out", "reason", "Reason"}, clocks...)
	t.Run("the backup", func(t *testing.T) {
		in := restore(t, today)
		in.matches(atBackup, clocks...)
		in.send(backedUp, finished)
		in.matches(atEnd, details...)
	})
	t.Run("the data folder after kill -9", func(t *testing.T) {
		in := h.serve(t, today, data)
		in.await(killed, 0, 1, 2)
		in.send(killed, finished)
		in.matches(atEnd, details...)
		in.Login("wearer1", running.Password)

		// What today's program has written beside release 1's must open too.
		must(t, in.Stop())
		h.serve(t, today, data).matches(atEnd, append(details, "last_login", "previous_login", "tokens", "log")...)
	})
}
