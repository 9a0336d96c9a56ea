package main

import (
	"fmt"
	"os"

	"github.com/go-analyze/charts"
)

const chartWidth, panelHeight = 860, 330

// drawChart writes two panels of bars, speed above memory, with a group for each workload.
func drawChart(path string, all []comparison) error {
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: chartWidth, Height: 2 * panelHeight})
	for i, panel := range []struct {
		title, format string
		value         func(*result) float64
	}{
		{"Million readings per CPU-second (more is better)", "%.2f", func(r *result) float64 { return r.rate() / 1e6 }},
		{"Peak memory in MiB (less is better)", "%.0f", func(r *result) float64 { return float64(r.peak) / (1 << 20) }},
	} {
		option := bars(all, panel.value)
		option.Title = charts.TitleOption{Text: panel.title, FontStyle: charts.FontStyle{FontSize: 12}}
		for j := range option.SeriesList {
			option.SeriesList[j].Label = charts.SeriesLabel{
				Show: new(true), ValueFormatter: func(x float64) string { return fmt.Sprintf(panel.format, x) },
			}
		}
		box := charts.NewBox(0, i*panelHeight, chartWidth, (i+1)*panelHeight)
		if err := painter.Child(charts.PainterBoxOption(box)).BarChart(option); err != nil {
			return err
		}
	}
	svg, err := painter.Bytes()
	if err != nil {
		return err
	}
	return os.WriteFile(path, svg, 0o644)
}

// bars leaves out the bare fetch, which is no engine and would dwarf them.
func bars(all []comparison, value func(*result) float64) charts.BarChartOption {
	var names, workloads []string
	var series [][]float64
	for _, c := range all {
		workloads = append(workloads, c.workload)
	}
	for i, r := range all[0].results {
		if r.engine == limit {
			continue
		}
		var heights []float64
		for _, c := range all {
			heights = append(heights, value(&c.results[i]))
		}
		names, series = append(names, r.title), append(series, heights)
	}
	option := charts.NewBarChartOptionWithData(series)
	option.CategoryAxis = charts.CategoryAxisOption{Labels: workloads, LabelCount: len(workloads), LabelFontStyle: charts.FontStyle{FontSize: 10}}
	option.ValueAxis = []charts.ValueAxisOption{{Min: new(0.0), Show: new(false)}} // Each bar has its number.
	option.Legend = charts.LegendOption{SeriesNames: names, Offset: charts.OffsetRight, Symbol: charts.SymbolSquare}
	return option
}
