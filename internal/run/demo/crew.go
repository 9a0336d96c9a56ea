package demo

import (
	"fmt"

	"github.com/transsafe/transsafe/detection"
	"github.com/transsafe/transsafe/internal/offline/simulate"
	"github.com/transsafe/transsafe/rules"
)

// SpareDevice is a wristband that is sending, and that nobody holds.
const SpareDevice = "sim-spare"

const (
	// groupSize leaves room above the five people that each figure of the statistics needs.
	groupSize  = 8
	shiftHours = 4
)

// group is people with the same kind of work. Statistics can show an hour or a type of intervention only where
// five of a group share it on one day, so a group has its hard times and its tastes in common.
type group struct {
	name, job, site string
	// starts lists the hours, in UTC, at which the shift starts; they take turns by day.
	starts []int
	// hours says what each hour of a shift tends to bring.
	hours [shiftHours]tendency
	// favourites are selected and rated highest.
	favourites []rules.InterventionType
	// air is the site's environment in an uneventful hour, and window the part of the daylight that comes in.
	air    air
	window float64
}

// tendency is a condition, and the share of days on which it comes over most of the group.
type tendency struct {
	condition simulate.Condition
	share     float64
}

var groups = []group{
	{
		name: "Simulated bus depot", job: "driver", site: "bus", starts: []int{6, 7, 15},
		hours:      [...]tendency{{simulate.Overload, 0.8}, {simulate.Overload, 1}, {simulate.Overload, 0.7}, {simulate.Underload, 0.6}},
		favourites: []rules.InterventionType{rules.Breathing, rules.Moving},
		air:        air{co2: 750, temperature: 23.5, noise: 65, light: 120}, window: 900,
	},
	{
		name: "Simulated control room", job: "dispatcher", site: "desk", starts: []int{8, 10, 13},
		hours:      [...]tendency{{simulate.Overload, 0.3}, {simulate.Underload, 0.1}, {simulate.Overload, 0.7}, {simulate.Underload, 0.3}},
		favourites: []rules.InterventionType{rules.Feedback, rules.Quiz},
		air:        air{co2: 650, temperature: 22, noise: 48, light: 520}, window: 100,
	},
	{
		name: "Simulated night freight", job: "engineer", site: "loco", starts: []int{18, 1, 20},
		hours:      [...]tendency{{simulate.Overload, 0.2}, {simulate.Underload, 0.2}, {simulate.Underload, 0.7}, {simulate.Underload, 1}},
		favourites: []rules.InterventionType{rules.Light, rules.Breathing},
		air:        air{co2: 850, temperature: 21, noise: 62, light: 40}, window: 500,
	},
}

// member is one simulated wearer, with a wearable and a site of their own.
type member struct {
	simulate.Wearer
	group *group
	// seed decides their constitution.
	seed uint64
}

// crew lists everyone. The first is the driver whose login is printed.
var crew = newCrew()

func newCrew() (members []member) {
	for g := range groups {
		group := &groups[g]
		for i := 1; i <= groupSize; i++ {
			site, kit := fmt.Sprintf("sim-%s-%d", group.site, i), simulate.ChestStrap
			if len(members) == 0 {
				kit = simulate.Wristband
			}
			number := len(members) + 1
			members = append(members, member{group: group, seed: uint64(number), Wearer: simulate.Wearer{
				Name: fmt.Sprintf("sim-%s-%d", group.job, i), Kit: kit, Device: fmt.Sprintf("sim-%s-%02d", kit, number),
				Place: detection.Place{Gateway: site + "-gateway", Site: site, Group: group.name},
			}})
		}
	}
	return members
}

// trainee wears the spare wristband, whose readings belong to whoever claims it.
var trainee = member{group: &groups[0], seed: 100, Wearer: simulate.Wearer{
	Kit: simulate.Wristband, Device: SpareDevice,
	Place: detection.Place{Gateway: "sim-training-gateway", Site: "sim-training-cab", Group: groups[0].name},
}}

// body gives the source of a member's readings.
func (m *member) body(packetSeconds int, script []simulate.Episode) (*simulate.Crew, error) {
	body, err := simulate.New(simulate.Config{
		Seed: m.seed, Wearers: 1, Kits: []simulate.Kit{m.Kit}, Script: script, PacketSeconds: packetSeconds, AccRate: 16,
	})
	if err == nil {
		body.Wearers[0] = m.Wearer
	}
	return body, err
}

func episode(condition simulate.Condition, from, length detection.Time) simulate.Episode {
	return simulate.Episode{Condition: condition, From: from, To: from + length}
}
