package main

import (
	"fmt"
	"slices"

	"github.com/jedib0t/go-pretty/v6/table"
)

// target names a comparison, and gives the least acceptable ratio of speeds (the bar) and the one aimed for (the goal).
type target struct {
	work, peer string
	bar, goal  float64
}

// result holds our speed as a multiple of the peer's in each round, and each side's own figure as it is printed.
type result struct {
	target
	ratios       []float64
	ours, theirs string
}

type report []result

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// table formats the report as Markdown.
func (r report) table() string {
	out := table.NewWriter()
	out.AppendHeader(table.Row{"work", "beside", "ours", "theirs", "speed ratio", "range", "bar", "goal", "reached"})
	for _, row := range r {
		spread := ""
		if len(row.ratios) > 1 {
			spread = fmt.Sprintf("%.2f to %.2f", slices.Min(row.ratios), slices.Max(row.ratios))
		}

		ratio := median(row.ratios)
		reached := "neither"
		if ratio >= row.goal {
			reached = "goal"
		} else if ratio >= row.bar {
			reached = "bar"
		}
		out.AppendRow(table.Row{
			row.work, row.peer, row.ours, row.theirs, fmt.Sprintf("%.2f", ratio), spread, row.bar, row.goal, reached,
		})
	}
	return out.RenderMarkdown()
}
