package main

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/transsafe/transsafe/internal/store/registry"
)

// enrolment is a registry that knows a workload's people. Each run gets a copy.
type enrolment struct {
	*workload
	// binary is the transsafe that can open the registry.
	binary, registry string
	// people are the wearers' accounts, and tokens their logins.
	people []*registry.User
	tokens []string
}

func registryIn(dir string) string { return filepath.Join(dir, "registry.db") }

// enrol makes a registry with this ruleset, in which each wearer has an account and holds their device.
func (l *lab) enrol(ctx context.Context, w *workload, ruleset []byte) (*enrolment, error) {
	l.say("enrolling %s people", grouped(len(w.crew.Wearers)))
	dir, err := os.MkdirTemp(l.dir, "registry-")
	if err != nil {
		return nil, err
	}
	e := &enrolment{workload: w, binary: l.binary, registry: registryIn(dir)}
	r, err := registry.Open(ctx, e.registry)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if _, err := r.Bootstrap(ctx, "", ruleset); err != nil {
		return nil, err
	}
	return e, r.Update(ctx, func(ctx context.Context) error {
		for _, wearer := range w.crew.Wearers {
			if _, _, err := r.CreateGateway(ctx, registry.Gateway{Identifier: wearer.Gateway, Kind: "wearable", Site: wearer.Site, Active: true}); err != nil {
				return err
			}
			if _, err := r.CreateDevice(ctx, registry.Device{Identifier: wearer.Device, Active: true}); err != nil {
				return err
			}
			user, err := r.CreateUser(ctx, registry.User{Name: wearer.Name, Role: registry.Proband, Active: true})
			if err != nil {
				return err
			}
			if err := r.ClaimDevice(ctx, user.ID, wearer.Device, time.Since(w.from.UTC())+time.Hour); err != nil {
				return err
			}
			token, _, err := r.IssueToken(ctx, user.ID, "", 24*time.Hour)
			if err != nil {
				return err
			}
			e.people, e.tokens = append(e.people, user), append(e.tokens, token)
		}
		return nil
	})
}

// enrolFor returns the same people in a registry that another binary has set up, with its own schema and default
// rules. An older binary refuses today's schema, and its API would spend minutes on hashing passwords.
func (l *lab) enrolFor(ctx context.Context, binary string, e *enrolment) (*enrolment, error) {
	dir, err := os.MkdirTemp(l.dir, "registry-")
	if err != nil {
		return nil, err
	}
	addr, err := freeAddress()
	if err != nil {
		return nil, err
	}
	s, err := l.serve(ctx, binary, dir, "--kafka-listen", addr)
	if err != nil {
		return nil, err
	}
	if _, _, err := s.stop(); err != nil {
		return nil, err
	}
	other := &enrolment{workload: e.workload, binary: binary, registry: registryIn(dir), people: e.people}
	return other, copyPeople(ctx, e.registry, other.registry)
}

// copyPeople copies the columns that both registries have. Both have their first administrator already.
func copyPeople(ctx context.Context, from, to string) error {
	db, err := sql.Open("sqlite", to)
	if err != nil {
		return err
	}
	defer db.Close()
	db.SetMaxOpenConns(1) // A database is attached to one connection.
	if _, err := db.ExecContext(ctx, "ATTACH ? AS source", from); err != nil {
		return err
	}
	for _, table := range []string{"users", "gateways", "devices", "claims"} {
		var columns string
		err := db.QueryRowContext(ctx, "SELECT group_concat(name) FROM pragma_table_info(?1, 'main') JOIN pragma_table_info(?1, 'source') USING (name)",
			table).Scan(&columns)
		if err == nil {
			_, err = db.ExecContext(ctx, fmt.Sprintf("INSERT INTO %[1]s (%[2]s) SELECT %[2]s FROM source.%[1]s WHERE id NOT IN (SELECT id FROM main.%[1]s)", table, columns))
		}
		if err != nil {
			return fmt.Errorf("copy the registry's %s: %w", table, err)
		}
	}
	return nil
}

// copyInto gives a data folder the registry.
func (e *enrolment) copyInto(dir string) error {
	data, err := os.ReadFile(e.registry)
	if err != nil {
		return err
	}
	return os.WriteFile(registryIn(dir), data, 0o600)
}
