package analytics

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/rules"
)

// partFolders gives the folders of the parts that match a condition on system.parts, of which there must be some.
func partFolders(t *testing.T, s *Store, condition string) []string {
	t.Helper()
	folders := existing(selectAll[string](t, s, "SELECT path FROM system.parts WHERE database = currentDatabase() AND "+condition))
	if len(folders) == 0 {
		t.Fatalf("no part on disk has %s", condition)
	}
	return folders
}

func existing(paths []string) []string {
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		_, err := os.Stat(path)
		return err != nil
	})
}

func tablesWith(t *testing.T, s *Store, column string) []string {
	return selectAll[string](t, s, "SELECT table FROM system.columns WHERE database = currentDatabase() AND table != 'windows_1' AND name = '"+column+"' ORDER BY table")
}

// leaveTraces puts a row of the person in every table that takes one directly.
func leaveTraces(t *testing.T, s *Store, person string, at detection.Time) {
	t.Helper()
	storeReadings(t, s, person, pulse("band of "+person, at, 70))
	// The same reading as release 1 stored it.
	check(t, s.conn.Exec(t.Context(), "INSERT INTO readings (person, source, type, time, seq, gateway, site, group_name, samples) "+
		"SELECT person, source, 'hr', time, -1, gateway, site, group_name, [70] FROM reading_chunks "+
		"WHERE person = ? AND toUnixTimestamp64Micro(time) = ?", person, int64(at)))
	storeWindows(t, s, explained(person, at))
	states := s.NewWindows()
	states.AddState(person, at, at, 0, []byte("state of "+person))
	check(t, states.Flush(t.Context()))
	check(t, s.Acknowledge(t.Context(), person, detection.InterventionID(person, at), at))
	check(t, s.RecordTaken(t.Context(), person, Taken{At: at, Type: rules.Breathing}))
	check(t, s.RecordVerdict(t.Context(), person, detection.InterventionID(person, at), Wrong, at))
	check(t, s.RecordAppResult(t.Context(), person, AppResult{At: at, Level: 5}))
}

func TestEveryTableHasARetentionAndIsPurgedOrKnownToHoldNobody(t *testing.T) {
	s := open(t)
	listed := []string{"checkpoints", "schema_versions", "windows_1"}
	for _, table := range tables {
		listed = append(listed, table.name)
	}
	equal(t, "tables", selectAll[string](t, s, "SHOW TABLES"), slices.Sorted(slices.Values(listed)))
	equal(t, "tables with a person", tablesWith(t, s, "person"), slices.Sorted(slices.Values(personalTables())))
}

func TestEveryTableSyncsWhatItConfirms(t *testing.T) {
	equal(t, "tables that do not", selectAll[string](t, open(t), `SELECT name FROM system.tables WHERE database = currentDatabase() AND NOT
		(engine_full LIKE '%fsync_after_insert = 1%' AND engine_full LIKE '%fsync_part_directory = 1%' AND engine_full LIKE '%fsync_after_merge = 1%')`), nil)
}

func TestPurgeLeavesNoFileThatHeldThePerson(t *testing.T) {
	const erased = "0123456789abcdef0123456789abcdef"
	s := open(t)
	for _, person := range []string{erased, awkward, "kept"} {
		leaveTraces(t, s, person, morning)
	}
	storeReadings(t, s, "", detection.Packet{Place: cab, Type: detection.TypeCO2, Time: morning, Values: []float32{900}})
	storeCrews(t, s, crew(cab.Group, 0, 2, morning, lasting(10*detection.Second)))
	check(t, s.RollUp(t.Context(), time.UTC, (morning+fullDay).UTC()))
	// The merge leaves old parts behind, and a part that the person shares with others.
	check(t, s.conn.Exec(t.Context(), "OPTIMIZE TABLE windows FINAL"))
	var held []string
	for _, table := range tablesWith(t, s, "person") {
		held = append(held, partFolders(t, s, "table = '"+table+"' AND name IN (SELECT _part FROM "+table+" WHERE person = '"+erased+"')")...)
	}
	held = append(held, partFolders(t, s, "table = 'windows'")...)

	check(t, s.Purge(t.Context(), []string{erased, awkward, "", "north0", "north1"}))

	equal(t, "folders left", existing(held), nil)
	for _, table := range tablesWith(t, s, "person") {
		equal(t, "people in "+table, selectAll[string](t, s, "SELECT DISTINCT person FROM "+table+" WHERE person != ''"), []string{"kept"})
	}
	equal(t, "environmental readings", count(t, s, "reading_chunks WHERE person = ''"), 1)
	for _, folder := range selectAll[string](t, s, "SELECT arrayJoin(data_paths) FROM system.tables WHERE database = currentDatabase()") {
		// A file may vanish during the walk, which is as good as not holding the pseudonym.
		_ = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, _ error) error {
			if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(erased)) {
				t.Errorf("%s still names the person", path)
			}
			return nil
		})
	}
	for person, want := range map[string]bool{erased: false, awkward: false, "kept": true, "": false} {
		has, err := s.HasData(t.Context(), person)
		check(t, err)
		equal(t, "data of "+person, has, want)
	}
}

func TestExpireFreesTheDiskOfWhatIsPastItsRetention(t *testing.T) {
	s := openAt(t, testenv.ClickHouse(t), Options{RawRetention: 2 * 24 * time.Hour, ResultRetention: 10 * 24 * time.Hour})
	now := morning + 18*fullDay
	ages := []detection.Time{70, 32, 31, 11, 10, 3, 2}
	for i, age := range ages {
		at := now - age*fullDay
		leaveTraces(t, s, "ann", at)
		storeCrews(t, s, crew("south", 0, 5, at))
		check(t, s.WriteRefusals(t.Context(), []Refusal{{Offset: int64(i), Time: at.UTC()}}))
		check(t, s.RollUp(t.Context(), time.UTC, (at+fullDay).UTC()))
	}
	old := partFolders(t, s, "table = 'reading_chunks' AND partition < '20260318'")

	for range 2 {
		check(t, s.Expire(t.Context(), now.UTC()))
	}

	for table, want := range map[string]int{
		"reading_chunks": 1, "readings": 1, "refusals": 1, "windows": 3 * 6, "app_results": 3, "cells": 3 * 6, "rolled_days": 3,
		"interventions": 5, "acknowledgements": 5, "taken": 5, "verdicts": 5,
	} {
		equal(t, "rows in "+table, count(t, s, table), want)
	}
	eventually(t, "the expired parts are gone", func() bool { return len(existing(old)) == 0 })
}
