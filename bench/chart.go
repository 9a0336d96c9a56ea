package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/go-analyze/charts"
)

const chartWidth, panelHeight = 860, 260

// drawChart writes panels of bars, with a group for each workload. It leaves out a panel whose engines were not run.
func drawChart(path string, all []comparison) error {
	panels := []struct {
		title, format string
		engines       []string
		value         func(result) float64
	}{
		{"Engine, Kafka and ClickHouse: CPU-seconds a million readings", "%.2f", []string{ours, storing}, result.systemCost},
		{"Engine alone: CPU-seconds a million readings", "%.2f", []string{ours, flink, streams}, result.engineCost},
		{"Engine alone: peak memory in MiB", "%.0f", []string{ours, flink, streams}, func(r result) float64 { return r.memory() / (1 << 20) }},
	}
	painter := charts.NewPainter(charts.PainterOptions{OutputFormat: charts.ChartOutputSVG, Width: chartWidth, Height: len(panels) * panelHeight})
	for i, panel := range panels {
		option := bars(all, panel.engines, panel.value)
		if len(option.SeriesList) == 0 {
			continue
		}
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

// bars shows the medians of some engines.
func bars(all []comparison, engines []string, value func(result) float64) charts.BarChartOption {
	var names, workloads []string
	var series [][]float64
	for _, c := range all {
		workloads = append(workloads, c.workload)
	}
	for i, e := range all[0].entries {
		if !slices.Contains(engines, e.engine) {
			continue
		}
		var heights []float64
		for _, c := range all {
			heights = append(heights, spreadOf(c.entries[i].runs, value).median())
		}
		names, series = append(names, e.title), append(series, heights)
	}
	option := charts.NewBarChartOptionWithData(series)
	option.CategoryAxis = charts.CategoryAxisOption{Labels: workloads, LabelCount: len(workloads), LabelFontStyle: charts.FontStyle{FontSize: 10}}
	option.ValueAxis = []charts.ValueAxisOption{{Min: new(0.0), Show: new(false)}} // Each bar has its number.
	option.Legend = charts.LegendOption{SeriesNames: names, Offset: charts.OffsetRight, Symbol: charts.SymbolSquare}
	return option
}
