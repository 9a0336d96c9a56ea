package analytics_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/transsafe/transsafe/analytics"
	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/store/embedded"
	"github.com/transsafe/transsafe/rules"
)

// Store some windows as a worker does, and query a wearer's levels. The store knows a wearer only by a pseudonym.
func Example() {
	dsn, stop := startClickHouse() // With a server, use its DSN, such as clickhouse://user:password@host:9000/transsafe.
	defer stop()
	ctx := context.Background()
	store, err := analytics.Open(ctx, dsn, analytics.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	start := detection.TimeOf(time.Now().Add(-time.Hour).Truncate(time.Minute))
	batch := store.NewWindows()
	for i, w := range []detection.Window{
		{State: rules.Normal, Level: 5.25},
		{State: rules.Active}, // Exercise has no level.
		{State: rules.Overload, Level: 7.5},
	} {
		w.Person, w.Step = "pseudonym-1", detection.Minute
		w.Start = start + detection.Time(i)*detection.Minute
		w.End = w.Start + detection.Minute
		batch.Add(&w)
	}
	if err := batch.Flush(ctx); err != nil {
		log.Fatal(err)
	}

	levels, err := store.Levels(ctx, "pseudonym-1", start, start+detection.Hour, 0)
	if err != nil {
		log.Fatal(err)
	}
	for _, level := range levels {
		fmt.Println("after", level.End.UTC().Sub(start.UTC()), level.State, level.Level)
	}
	// Output:
	// after 1m0s normal 5.25
	// after 3m0s overload 7.5
}

// startClickHouse starts an empty server.
func startClickHouse() (dsn string, stop func()) {
	dir, err := os.MkdirTemp("", "transsafe-example-")
	if err != nil {
		log.Fatal(err)
	}
	server, err := embedded.StartClickHouse(context.Background(), embedded.ClickHouseOptions{Dir: dir, Progress: os.Stderr, Unsynced: true})
	if err != nil {
		log.Fatal(err)
	}
	return server.DSN(), func() {
		_ = server.Close()
		_ = os.RemoveAll(dir)
	}
}
