package main

import (
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// timeCommits fills in the costs of each series. It times each table only briefly, so that the small tables stay small.
func (w *warehouse) timeCommits(all []*series) error {
	const period = 60 * time.Millisecond
	progress("Timing commits at each size")
	for range w.rounds {
		for _, s := range all {
			for size, table := range s.tables {
				rate, err := table.rate(commitNextStay, 1, period)
				if err != nil {
					return err
				}
				s.costs[size] = append(s.costs[size], 1e6/rate)
			}
		}
	}
	return nil
}

// plotCosts draws the time of one commit against the rows loaded.
func plotCosts(all []*series, file string) error {
	chart := plot.New()
	chart.Title.Text = "One durable commit, over one connection"
	chart.X.Label.Text = "rows in the table"
	chart.Y.Label.Text = "microseconds"

	var ticks plot.ConstantTicks
	for _, rows := range sizes {
		ticks = append(ticks, plot.Tick{Value: float64(rows), Label: message.NewPrinter(language.English).Sprint(rows)})
	}
	chart.X.Scale = plot.LogScale{}
	chart.X.Tick.Marker = ticks

	for i, s := range all {
		var points plotter.XYs
		for size, costs := range s.costs {
			points = append(points, plotter.XY{X: float64(sizes[size]), Y: median(costs)})
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.Color = plotutil.DarkColors[i]
		line.Dashes = plotutil.Dashes(i)
		marks.Color = plotutil.DarkColors[i]
		marks.Shape = plotutil.Shape(i)
		chart.Add(line, marks)
		chart.Legend.Add(s.name, line, marks)
	}

	chart.Y.Min = 0
	chart.Y.Max *= 1.1
	chart.X.Min /= 1.2
	chart.X.Max *= 1.2
	chart.Legend.Left = true
	chart.Legend.XOffs = vg.Centimeter
	chart.Legend.Padding = vg.Millimeter
	chart.Legend.ThumbnailWidth = vg.Centimeter
	return chart.Save(20*vg.Centimeter, 11*vg.Centimeter, file)
}
