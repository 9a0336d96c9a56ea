package analytics

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func TestCheckpointsAreSavedListedAndDropped(t *testing.T) {
	onBothProtocols(t, func(t *testing.T, s *Store) {
		ctx := t.Context()
		saved := map[int64][]byte{0: nil, 9: noise(chunkSize), 10: noise(5*chunkSize + 17), 1 << 60: noise(3)}
		for id, data := range saved {
			check(t, s.SaveCheckpoint(ctx, 3, id, data))
			check(t, s.SaveCheckpoint(ctx, 3, id, data))
		}
		check(t, s.SaveCheckpoint(ctx, 4, 10, noise(8)))
		for id, want := range saved {
			got, err := s.LoadCheckpoint(ctx, 3, id)
			check(t, err)
			if !bytes.Equal(got, want) {
				t.Errorf("checkpoint %d came back changed, with %d bytes for %d", id, len(got), len(want))
			}
		}

		files := partFolders(t, s, "table = 'checkpoints' AND partition = '(3,10)'")
		check(t, s.DropCheckpoint(ctx, 3, 10))
		check(t, s.DropCheckpoint(ctx, 3, 77))
		for partition, want := range map[int][]int64{3: {1 << 60, 9, 0}, 4: {10}, 5: nil} {
			ids, err := s.Checkpoints(ctx, partition)
			check(t, err)
			equal(t, "ids", ids, want)
		}
		if _, err := s.LoadCheckpoint(ctx, 3, 10); !errors.Is(err, ErrBadCheckpoint) {
			t.Errorf("a dropped checkpoint gave %v", err)
		}
		eventually(t, "the checkpoint's files are gone", func() bool { return len(existing(files)) == 0 })
	})
}

func TestTwoWorkersSavingUnderOneIDGiveOneWholeCheckpoint(t *testing.T) {
	s := open(t)
	first, second := noise(2*chunkSize), noise(3*chunkSize+1)
	check(t, errors.Join(s.SaveCheckpoint(t.Context(), 0, 1, first), s.SaveCheckpoint(t.Context(), 0, 1, second)))
	got, err := s.LoadCheckpoint(t.Context(), 0, 1)
	check(t, err)
	if !bytes.Equal(got, first) && !bytes.Equal(got, second) {
		t.Error("the checkpoint is a mix of both")
	}
}

func TestADamagedCheckpointIsNamedAsSuch(t *testing.T) {
	s := open(t)
	check(t, s.SaveCheckpoint(t.Context(), 0, 1, noise(chunkSize)))
	file, err := os.OpenFile(filepath.Join(partFolders(t, s, "table = 'checkpoints'")[0], "data.bin"), os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteAt([]byte("damage"), chunkSize/2)
	check(t, errors.Join(err, file.Close()))
	if _, err := s.LoadCheckpoint(t.Context(), 0, 1); !errors.Is(err, ErrBadCheckpoint) {
		t.Errorf("a damaged file gave %v", err)
	}

	check(t, s.conn.Exec(t.Context(), "INSERT INTO checkpoints SELECT 0, 2, 12345, 3, 0, 'abc'"))
	if _, err := s.LoadCheckpoint(t.Context(), 0, 2); !errors.Is(err, ErrBadCheckpoint) {
		t.Errorf("a wrong checksum gave %v", err)
	}
}
