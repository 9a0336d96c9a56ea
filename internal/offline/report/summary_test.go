package report

import (
	"strings"
	"testing"

	"github.com/transsafe/transsafe/internal/offline/study"
)

func TestSentencesSayOnlyWhatIsKnownAndNeverRoundToNoneOrAll(t *testing.T) {
	figures := study.Figures{
		study.OffersPer8Hours: {Value: 2.96}, study.TimeWithLevel: {Value: 0.996}, study.OverloadOfLevel: {Value: 0.214},
		study.UnderloadOfLevel: {Value: 0.003}, "overload_found": {Value: 1},
	}
	got := strings.Join(Sentences(figures, study.Figures{study.OffersPer8Hours: {Value: 15}, study.OverloadOfLevel: {}}), " ")
	if got != "A wearer would get 3.0 offers of help in 8 hours. There is a level for 99.6 % of the time. "+
		"Of that time, 21 % is overload and 0.3 % is underload. The rules they are set against give 15.0 offers and 0 % overload." {
		t.Error(got)
	}
}

func TestARunStoredByRelease1HasASummaryAndNoPicture(t *testing.T) {
	stored := study.Figures{"overload_found": {Value: 0.5}, "normal_as_overload": {Value: 0.1}, "interventions_per_hour": {Value: 2}}
	if said := Sentences(stored, nil); len(said) != 1 || !strings.HasPrefix(said[0], "The rules find 50 %") || Segments(stored) != nil {
		t.Errorf("got %q and %v", said, Segments(stored))
	}
}
