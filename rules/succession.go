package rules

import "slices"

// KeepOffers replaces what the memory knows of offers, and of the wearer's say in them, with what another knows.
func (m *Memory) KeepOffers(of *Memory) {
	m.offered, m.offers, m.alerts = of.offered, slices.Clone(of.offers), of.alerts
}

// KeepAlerts takes the wearer's say in offers from another memory.
func (m *Memory) KeepAlerts(of *Memory) { m.alerts = of.alerts }
