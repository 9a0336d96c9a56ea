package backup

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/store/embedded"
)

var newFixture = flag.Bool("new-fixture", false, "write the fixture of the current format, if there is none")

func TestMain(m *testing.M) { testenv.Main(m) }

func quiet(_, _ int64) {}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error should say %q, and is: %v", text, err)
	}
}

// withStores runs the embedded servers on a data folder for the length of use.
func withStores(t *testing.T, dir string, use func(brokers []string, clickHouse string)) {
	t.Helper()
	unlock, err := embedded.LockFolder(dir)
	check(t, err)
	defer unlock()
	broker, err := embedded.StartBroker(embedded.BrokerOptions{Dir: filepath.Join(dir, "kafka"), Listen: "127.0.0.1:0"})
	check(t, err)
	defer broker.Close()
	clickHouse, err := embedded.StartClickHouse(t.Context(), embedded.ClickHouseOptions{Dir: filepath.Join(dir, clickHouseFolder)})
	check(t, err)
	defer clickHouse.Close()
	use(broker.Brokers(), strings.TrimSuffix(clickHouse.DSN(), "transsafe"))
}

func client(t *testing.T, brokers []string) *kafka.Client {
	transport := &kafka.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	return &kafka.Client{Addr: kafka.TCP(brokers...), Transport: transport}
}

func fillStores(t *testing.T, dir string) {
	withStores(t, dir, func(brokers []string, clickHouse string) {
		testenv.CreateTopic(t, brokers, "kept", 1, "retention.ms", "-1")
		_, err := client(t, brokers).Produce(t.Context(), &kafka.ProduceRequest{Topic: "kept", RequiredAcks: kafka.RequireAll,
			Records: kafka.NewRecordReader(kafka.Record{Value: kafka.NewBytes([]byte("a record"))})})
		check(t, err)
		testenv.ClickHouseQuery(t, clickHouse, "CREATE DATABASE transsafe")
		testenv.ClickHouseQuery(t, clickHouse, "CREATE TABLE transsafe.kept ENGINE ReplacingMergeTree ORDER BY text AS SELECT 'a row' AS text")
	})
}

// wantRestored restores an archive of what fillStores wrote, and looks into the stores.
func wantRestored(t *testing.T, archive string) {
	t.Helper()
	f, err := os.Open(archive)
	check(t, err)
	defer f.Close()
	dir := filepath.Join(t.TempDir(), "a new folder")
	_, err = Restore(t.Context(), dir, f, nil, quiet)
	check(t, err)
	if _, err := os.Stat(filepath.Join(dir, clickHouseFolder, embedded.RunFolder)); err == nil {
		t.Error("the backup holds ClickHouse's password")
	}
	withStores(t, dir, func(brokers []string, clickHouse string) {
		if got, err := testenv.ReadPartition(brokers, "kept", 0); err != nil || !slices.Equal(got, []string{"a record"}) {
			t.Errorf("the topic has %q: %v", got, err)
		}
		if got := testenv.ClickHouseQuery(t, clickHouse, "SELECT text FROM transsafe.kept"); got != "a row" {
			t.Errorf("the table has %q", got)
		}
	})
}

func TestTheStoresWorkAfterARoundTripToAnotherFolder(t *testing.T) {
	dir, archive := t.TempDir(), filepath.Join(t.TempDir(), "backup.tar.gz")
	fillStores(t, dir)
	if *newFixture {
		archive = fmt.Sprintf("testdata/format%d.tar.gz", format)
	}
	_, err := WriteFile(t.Context(), dir, archive, quiet)
	check(t, errors.Join(err, os.RemoveAll(dir)))
	wantRestored(t, archive)
}

// The fixtures also stand for the broker's and ClickHouse's files as each release wrote them. Never rewrite one.
func TestBackupsOfEveryFormatStillOpen(t *testing.T) {
	for n := 1; n <= format; n++ {
		wantRestored(t, fmt.Sprintf("testdata/format%d.tar.gz", n))
	}
}

// smallFolder makes a data folder with one file, "log", from two days ago.
func smallFolder(t *testing.T) (dir string, written time.Time) {
	dir, written = t.TempDir(), time.Now().Add(-48*time.Hour).Truncate(time.Second)
	content := make([]byte, 10_000)
	_, _ = rand.Read(content)
	check(t, errors.Join(
		os.WriteFile(filepath.Join(dir, embedded.LockFile), nil, 0o600),
		os.WriteFile(filepath.Join(dir, "log"), content, 0o600), os.Chtimes(filepath.Join(dir, "log"), written, written)))
	return dir, written
}

func archiveOf(t *testing.T, dir string) []byte {
	var archive bytes.Buffer
	_, err := Write(t.Context(), dir, &archive, quiet)
	check(t, err)
	return archive.Bytes()
}

func TestARestoreDoesNotProlongRetention(t *testing.T) {
	dir, written := smallFolder(t)
	restored := t.TempDir()
	_, err := Restore(t.Context(), restored, bytes.NewReader(archiveOf(t, dir)), nil, quiet)
	check(t, err)
	if info, err := os.Stat(filepath.Join(restored, "log")); err != nil || !info.ModTime().Equal(written) {
		t.Errorf("the file should be from %s, and is %v: %v", written, info, err)
	}
}

func TestWhatAKilledBackupHasLeftGoesAndWhatARunningOneNeedsStays(t *testing.T) {
	dir, _ := smallFolder(t)
	unlock, err := embedded.LockFolder(dir)
	check(t, err)
	defer unlock()
	end, err := Allow(dir)
	check(t, err)
	turn, err := takeTurn(t.Context(), dir)
	check(t, err)
	copies := []string{filepath.Join(dir, frozenFolder), filepath.Join(dir, registryCopy)}
	check(t, errors.Join(os.MkdirAll(copies[0], 0o700), os.WriteFile(copies[1], nil, 0o600)))
	wantCopies := func(want bool) {
		t.Helper()
		check(t, Sweep(dir))
		for _, name := range copies {
			if _, err := os.Stat(name); (err == nil) != want {
				t.Errorf("%s should exist: %t; %v", name, want, err)
			}
		}
	}
	_, err = Write(t.Context(), dir, io.Discard, quiet)
	wantError(t, err, "another backup")
	wantCopies(true)
	check(t, turn.Close())
	wantCopies(false)

	check(t, end())
	_, err = Write(t.Context(), dir, io.Discard, quiet)
	wantError(t, err, "not a ready service")
}

func handMade(t *testing.T, manifest string, headers ...tar.Header) []byte {
	var data bytes.Buffer
	zipped := gzip.NewWriter(&data)
	archive := tar.NewWriter(zipped)
	check(t, archive.WriteHeader(&tar.Header{Name: manifestFile, Size: int64(len(manifest))}))
	_, err := io.WriteString(archive, manifest)
	for _, header := range headers {
		err = errors.Join(err, archive.WriteHeader(&header))
	}
	check(t, errors.Join(err, archive.Close(), zipped.Close()))
	return data.Bytes()
}

func TestABadArchiveIsNamedAndRestoresNothing(t *testing.T) {
	dir, _ := smallFolder(t)
	good := archiveOf(t, dir)
	flipped := slices.Clone(good)
	flipped[len(flipped)/2] ^= 1
	const oneEntry = `{"format":1,"entries":1}`
	for _, c := range []struct {
		want    string
		archive []byte
	}{
		{"not a file that", nil},
		{"not a file that", []byte("time,type,value,unit\n")},
		{"not a file that", handMade(t, "not JSON")},
		{`restore it with release "v9"`, handMade(t, `{"format":2,"version":"v9"}`)},
		{"damaged or cut short", good[:len(good)/2]},
		{"damaged or cut short", good[:len(good)-3]},
		{"damaged or cut short", flipped},
		{"damaged or cut short", handMade(t, oneEntry)},
		{"more than its manifest says", handMade(t, oneEntry, tar.Header{Name: "a"}, tar.Header{Name: "b"})},
		{"leads out", handMade(t, oneEntry, tar.Header{Name: "../beside"})},
		{"leads out", handMade(t, oneEntry, tar.Header{Name: "link", Typeflag: tar.TypeSymlink, Linkname: ".."})},
		{"no file, folder or link", handMade(t, oneEntry, tar.Header{Name: "pipe", Typeflag: tar.TypeFifo})},
	} {
		target := t.TempDir()
		_, err := Restore(t.Context(), target, bytes.NewReader(c.archive), nil, quiet)
		wantError(t, err, c.want)
		if left, _ := os.ReadDir(target); len(left) > 1 || len(left) == 1 && left[0].Name() != embedded.LockFile {
			t.Errorf("%s: the folder holds %v", c.want, left)
		}
	}
}

func TestNothingIsOverwrittenOrHalfWritten(t *testing.T) {
	dir, _ := smallFolder(t)
	out := t.TempDir()
	write := func(ctx context.Context, dir, name string) error {
		_, err := WriteFile(ctx, dir, name, quiet)
		return err
	}
	_, err := Restore(t.Context(), dir, bytes.NewReader(archiveOf(t, dir)), nil, quiet)
	wantError(t, err, "is not empty")
	wantError(t, write(t.Context(), dir, filepath.Join(dir, "log")), "exists already")
	wantError(t, write(t.Context(), dir, filepath.Join(dir, "new")), "inside the data folder")

	name := filepath.Join(out, "new")
	wantError(t, write(t.Context(), filepath.Join(dir, "typo"), name), "not a Trans.Safe data folder")
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, write(interrupted, dir, name), "canceled")
	unlock, err := embedded.LockFolder(dir)
	check(t, err)
	wantError(t, write(t.Context(), dir, name), "stop it first")
	unlock()
	check(t, os.Symlink(t.TempDir(), filepath.Join(dir, "kafka")))
	wantError(t, write(t.Context(), dir, name), "which a backup would leave out")
	if left, _ := os.ReadDir(out); len(left) > 0 {
		t.Errorf("failed backups left %v", left)
	}
}
