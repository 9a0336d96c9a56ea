package analytics

import (
	"fmt"
	"testing"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/rules"
)

func TestTheShareOfWrongOffersNeedsFivePeopleInEveryPart(t *testing.T) {
	s := open(t)
	for _, c := range []struct {
		right, wrong, silent int
		want                 map[string]float64
	}{
		{15, 5, 5, map[string]float64{"right": 0.75, "wrong": 0.25}},
		{0, 5, 0, map[string]float64{"right": 0, "wrong": 1}},
		{6, 4, 5, map[string]float64{Withheld: 1}},
		{2, 2, 6, map[string]float64{}},
		{5, 5, 1, map[string]float64{}},
	} {
		group := fmt.Sprint(c.right, "-", c.wrong, "-", c.silent)
		offers := crew(group, 0, c.right+c.wrong+c.silent, morning, in(rules.Overload, 9), offered(rules.Breathing))
		storeCrews(t, s, offers)
		for i, w := range offers[:c.right+c.wrong] {
			verdict := Wrong
			if i < c.right {
				verdict = Right
			}
			check(t, s.RecordVerdict(t.Context(), w.Person, detection.InterventionID(w.Person, w.End), verdict, morning))
		}
		check(t, s.RecordMissed(t.Context(), offers[0].Person, morning, true, morning))
		answer := ask(t, s, StatisticsQuery{From: morning.UTC(), To: morning.UTC(), Groups: []string{group}})
		shares := map[string]float64{}
		for _, b := range answer.InterventionsJudged.Buckets {
			if b.Share != nil {
				shares[b.Name] = *b.Share
			}
		}
		equal(t, "shares of "+group, shares, c.want)
		equal(t, "offers of "+group, answer.Total.Interventions, figure(float64(len(offers))))
	}
}
