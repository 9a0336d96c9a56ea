package e2e

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/dev/testenv"
	"github.com/transsafe/transsafe/internal/dev/testenv/running"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
	"github.com/transsafe/transsafe/stream"
)

func metric(t *testing.T, s *running.Service, name string) int {
	t.Helper()
	_, metrics := s.Try(running.ScrapeToken, http.MethodGet, "/metrics", nil)
	value, err := strconv.ParseFloat(string(regexp.MustCompile(`(?m)^transsafe_` + name + ` (\S+)`).FindSubmatch(metrics)[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return int(value)
}

func only(packets []detection.Packet, keep func(detection.Packet) bool) []detection.Packet {
	return slices.DeleteFunc(slices.Clone(packets), func(p detection.Packet) bool { return !keep(p) })
}

// byType orders each batch's packets by type.
func byType(packets []detection.Packet, batch detection.Time) []detection.Packet {
	slices.SortStableFunc(packets, func(a, b detection.Packet) int {
		return cmp.Or(cmp.Compare(a.Time/batch, b.Time/batch), strings.Compare(a.Type, b.Type))
	})
	return packets
}

func TestLateReadingsAreScoredAsIfTheyHadComeInOrder(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(4*time.Hour)
	offline, end := start+10*minute, start+190*minute
	crew := running.NewCrew(t, s.Registry, simulate.Config{
		Seed: 3, Wearers: 5, Environment: true, PacketSeconds: 5, AccRate: 8,
		Script: []simulate.Episode{{Condition: simulate.Overload, From: start + 30*minute, To: start + 45*minute}},
	})
	all := crew.Collect(start, end)
	orders := []func([]detection.Packet) []detection.Packet{
		// Three hours offline, ten live readings, and then the backlog.
		func(p []detection.Packet) []detection.Packet {
			from := slices.IndexFunc(p, func(p detection.Packet) bool { return p.Time >= offline })
			s.Publish(running.Each(only(all, func(p detection.Packet) bool {
				return p.Device == "" && p.Site == crew.Wearers[0].Site && p.Time < offline
			})))
			s.Drain()
			s.Publish(running.Each(p[:from]))
			s.Drain()
			return slices.Concat(p[len(p)-10:], p[from:len(p)-10])
		},
		func(p []detection.Packet) []detection.Packet { return byType(p, 30*second) },
		func(p []detection.Packet) []detection.Packet { return byType(p, 1<<62) },
		// The pulse is streamed, and the other signals are synced afterwards.
		func(p []detection.Packet) []detection.Packet {
			heart := func(p detection.Packet) bool { return p.Type == detection.TypeHR || p.Type == detection.TypeRR }
			return append(only(p, heart), only(p, func(p detection.Packet) bool { return !heart(p) })...)
		},
		func(p []detection.Packet) []detection.Packet { return append(p, p[len(p)-500:]...) },
	}
	// The environment keeps pace with the wearers who are scored live.
	var upload, afterwards []detection.Packet
	for i, order := range orders {
		own := order(only(all, func(p detection.Packet) bool { return p.Device == crew.Wearers[i].Device }))
		if i == 1 || i == 4 {
			air := only(all, func(p detection.Packet) bool { return p.Device == "" && p.Site == crew.Wearers[i].Site })
			for _, p := range own {
				for ; len(air) > 0 && air[0].Time <= p.Time+10*minute; air = air[1:] {
					upload = append(upload, air[0])
					upload[len(upload)-1].Gateway = p.Gateway
				}
				upload = append(upload, p)
			}
			continue
		}
		afterwards = append(afterwards, own...)
	}
	s.Publish(running.Each(only(all, func(p detection.Packet) bool {
		return p.Device == "" && p.Site != crew.Wearers[1].Site && p.Site != crew.Wearers[4].Site
	})))
	s.Levels(crew.Tokens[0]) // The app's history is now in the API's cache.
	s.Publish(running.Each(append(upload, afterwards...)))
	for _, user := range crew.Users {
		crew.AwaitRescored(s.Store, user.Pseudonym, end-2*minute)
	}
	testenv.Eventually(t, func() error {
		if metric(t, s, "rescorings_waiting") > 0 {
			return errors.New("some rescoring is still to come")
		}
		return nil
	})

	// What follows is scored live, and equals the offline answer only if the rescored state has taken over.
	rescorings := metric(t, s, "rescorings_total")
	more := crew.Collect(end, end+6*minute+10*second)
	s.Publish(running.Each(only(more, func(p detection.Packet) bool { return p.Device == "" })))
	s.Drain()
	s.Publish(running.Each(only(more, func(p detection.Packet) bool { return p.Device != "" })))
	for _, user := range crew.Users {
		crew.AwaitRescored(s.Store, user.Pseudonym, end+5*minute)
	}
	if now := metric(t, s, "rescorings_total"); rescorings < len(orders) || now != rescorings {
		t.Errorf("there were %d rescorings for the late readings, and %d in the end", rescorings, now)
	}
	if refused := refusals(t, s); len(refused) > 0 {
		t.Errorf("refused: %v", refused)
	}

	levels, want := s.Levels(crew.Tokens[0]), slices.Clone(crew.Expected[crew.Users[0].Pseudonym])
	offered := func(w detection.Window) bool { return w.Intervention.Type != rules.NoIntervention }
	if !slices.ContainsFunc(want, offered) {
		t.Fatal("the backlog holds no reason for an offer")
	}
	for i, w := range slices.DeleteFunc(want, func(w detection.Window) bool { return !w.State.HasLevel() || w.End > end }) {
		if got := levels[i]; !got.DetectionTime.Equal(w.End.UTC()) || got.Level != w.Level || got.DoIntervention {
			t.Fatalf("the app has %+v in the place of the level %v at %v", got, w.Level, w.End.UTC())
		}
	}
	if offers, err := s.Store.Interventions(t.Context(), crew.Users[0].Pseudonym, 0, 0); len(offers) > 0 || err != nil {
		t.Errorf("the past triggered %v, %v", offers, err)
	}
}

func TestRescoringOutlastsARestartAndAReplayAndSparesTheErased(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t, onePartition), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, mixedCrew(2, start))
	all := crew.Collect(start, start+30*minute+settled)
	late := func(p detection.Packet) bool { return p.Time >= start+5*minute && p.Time < start+12*minute }
	s.Publish(running.Each(append(only(all, func(p detection.Packet) bool { return !late(p) }), only(all, late)...)))
	s.Drain()
	s.Call(crew.Tokens[1], http.MethodPost, "deletedata", nil, nil)
	stop(t, s)

	s = s.Another(t)
	kept := crew.Users[0].Pseudonym
	crew.AwaitRescored(s.Store, kept, start+30*minute)
	testenv.Eventually(t, func() error {
		if has, err := s.Store.HasData(t.Context(), crew.Users[1].Pseudonym); has || err != nil {
			return fmt.Errorf("the erased wearer still has rows (%w)", err)
		}
		return nil
	})

	// Without checkpoints, the whole log is read again and writes the first results once more.
	reader := withoutWorker(t, s)
	dropCheckpoints(t, reader)
	before := running.Stored(t, reader.Store, kept)
	s = reader.Another(t, bothRoles)
	testenv.Eventually(t, func() error {
		done := metric(t, s, "rescorings_total") > 0
		for i, w := range running.Stored(t, s.Store, kept) {
			if w.End != before[i].End || w.Level != before[i].Level || w.Intervention != before[i].Intervention {
				t.Fatalf("the replay turned %+v into %+v", before[i], w)
			}
		}
		if !done {
			return errors.New("the replay is not over")
		}
		return nil
	})
}

func TestAReadingThatIsAcceptedOnlyOnAReplayIsScored(t *testing.T) {
	t.Parallel()
	s, start := running.Start(t), ago(time.Hour)
	crew := running.NewCrew(t, s.Registry, simulate.Config{Wearers: 8, PerSite: 8, Kits: []simulate.Kit{simulate.PulseOnly}})
	setActive := func(active bool) {
		s.Call(s.Admin(), http.MethodPatch, "admin/devices/"+crew.Wearers[0].Device, map[string]bool{"active": active}, nil)
	}
	// The others' readings, from the same gateway, move the detector past those that are refused.
	s.Publish(crew.Span(start, start+5*minute))
	s.Drain()
	setActive(false)
	s.Publish(crew.Span(start+5*minute, start+10*minute))
	s.Drain()
	setActive(true)
	s.Publish(crew.Span(start+10*minute, start+15*minute+settled))
	s.Drain()
	if refusals(t, s)[crew.Wearers[0].Gateway+" inactive_device"] == 0 {
		t.Fatal("nothing was refused")
	}
	stop(t, s)

	// This is what a crash leaves: readings that were routed, with their offsets not committed.
	rewindRouter(t, s)
	s = s.Another(t)
	for _, user := range crew.Users {
		crew.AwaitRescored(s.Store, user.Pseudonym, start+15*minute)
	}
}

func rewindRouter(t *testing.T, s *running.Service) {
	t.Helper()
	var offsets []kafka.OffsetCommit
	for partition := range s.Config.Partitions {
		offsets = append(offsets, kafka.OffsetCommit{Partition: partition})
	}
	client, topic := kafka.Client{Addr: kafka.TCP(s.Cluster.Brokers...), Transport: &kafka.Transport{}}, s.Cluster.Topic(stream.TopicReadings)
	testenv.Eventually(t, func() error {
		answer, err := client.OffsetCommit(t.Context(), &kafka.OffsetCommitRequest{
			GroupID: s.Cluster.Prefix + "transsafe.router", GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{topic: offsets},
		})
		if err != nil {
			return err
		}
		return answer.Topics[topic][0].Error
	})
}
