// Package web serves the timeline page, which draws the rows of a table with a period along a time axis. It also guards
// the HTTP port that the page shares with the monitoring routes.
//
// The files in page/ run in the browser, and call the JSON routes that [Page] lists. Start reading there. The routes
// use these terms:
//
//   - A lane is one line of the chart: the rows that agree on the leading columns of an index (lanes.go).
//   - A segment is as many consecutive rows of a lane as are sent at once (segment.go).
//   - The window of an unknown runs from its earliest to its latest value (window.go).
//   - A conflict is a violation that an audit finds, and a finding is one of its rows (conflicts.go).
//
// Invariants:
//
//  1. The page learns everything through SQL, so it can show only what the user's account may read.
//  2. Each request carries its account, opens one connection as that account, and reads in one read-only transaction.
//  3. No cookie is set, and nothing is kept between requests.
//  4. A page of lanes costs a few index seeks for each lane, however large the table is.
package web
