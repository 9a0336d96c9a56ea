package report

import "github.com/transsafe/transsafe/internal/offline/study"

// mostPictured is how many people still get a row each in the opening picture.
const mostPictured = 25

// pictureRow shows the time in each state and the offers of one study or person.
type pictureRow struct {
	Name     string
	IsPerson bool
	Segments []Segment
	Offers   string
	// OffersWidth is a percentage of the most offers in the picture.
	OffersWidth float64

	offers float64
}

func newPicture(results []*study.Result) []pictureRow {
	var rows []pictureRow
	people, most := 0, 1.0
	add := func(name string, isPerson bool, figures study.Figures) {
		if offers, ok := figures[study.OffersPer8Hours]; ok {
			rows = append(rows, pictureRow{name, isPerson, Segments(figures), rounded(figures, study.OffersPer8Hours), 0, offers.Value})
			most = max(most, offers.Value)
		}
	}
	for _, r := range results {
		people += len(r.People)
	}
	for _, r := range results {
		add(r.Study, false, r.Figures)
		if people <= mostPictured && len(r.People) > 1 {
			for _, p := range r.People {
				add("person "+p.Name, true, p.Figures)
			}
		}
		if r.Against != nil {
			add(r.Study+", against", false, r.Against.Figures)
		}
	}
	for i := range rows {
		rows[i].OffersWidth = percent(rows[i].offers / most)
	}
	return rows
}
