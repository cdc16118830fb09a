// Package integration tests and measures Meanwhile as its users meet it: through a socket, an HTTP port or the built
// command. It holds only tests.
//
// # Adding a test
//
// Most behaviour is SQL with an expected answer. Add a few lines to a script in testdata/*.slt, or add a script: it is
// found by its extension. TestScripts in script_test.go gives the format. To run one script:
//
//	go test -tags gms_pure_go ./integration -run 'Scripts/keys-warehouse'
//
// Write a Go test when a script cannot say it: for concurrency, generated data, the protocol, files or processes.
// State the rule that the test checks in a comment above it.
//
//	// Two stays of one part cannot overlap.
//	func TestOverlappingStaysAreRefused(t *testing.T) {
//		t.Parallel()
//		c := newInstance(t).connect(t)
//		c.must(stayTable)
//		c.must("INSERT INTO stay (part, s, e) VALUES (1, 0, 10)")
//		c.mustFail(1062, "INSERT INTO stay (part, s, e) VALUES (1, 5, 20)")
//		require.Equal(t, "1", c.mustRow("SELECT COUNT(*) FROM stay"))
//	}
//
// The tests keep these rules:
//
//  1. Each test has its own server and store, so it can run in parallel. A test that changes a global variable starts
//     a process, because the servers within one process share those.
//  2. Tests talk only to loopback.
//  3. Random data comes from a fixed seed. Pass -rapid.seed=N to give the property tests another.
//  4. A test that needs an absent program is skipped, unless MEANWHILE_ALL_CLIENTS is set.
//  5. Speed is measured by benchmarks. A test's timeouts are there only to catch a hang.
//
// # Helpers
//
// Start reading at harness_test.go.
//
//	harness_test.go        instance, a server in the test's process, and client, a connection to it
//	process_test.go        command and serve, which run the built command, for flags, signals and crashes
//	race_test.go           race, which has several clients act at once
//	cluster_setup_test.go  servers on etcd; the flag -etcd turns every instance into two that share a store
//	raw_client_test.go     rawClient, which sends and reads the protocol's packets
//	http_test.go           website, a client of the HTTP port
//	browser_test.go        browser, a tab of a headless Chromium
//
// # Layout
//
// Each name below stands for NAME_test.go.
//
//	SQL                  script, calendar, datalog*, audit, ignore, solver, timezone, views, limits
//	against an oracle    bruteforce* (all worlds of a small model), mariadb, networks (Z3), fastpath (the planner)
//	concurrency          isolation, race, lost_race, rerun
//	the protocol         wire, connection, parameters, charsets, accounts, clients
//	the store            process, backup, damage, cluster*
//	subcommands          check, import
//	the HTTP port        http, metrics, page*
//	the repository       manual* (the examples and links in the docs), layout (the direction of imports)
//	benchmarks           bench*, scale, and the program in peers, which compares speed with MariaDB and Z3
//
// CI selects some tests by their name or file, so search .ci before renaming one.
//
// # Error numbers
//
// The tests name errors by their MySQL numbers. These are the most common:
//
//	1045, 1142   a login, or a statement, is denied
//	1062         a key is violated, by a duplicate or by an overlap
//	1213         a concurrent transaction wrote the same row first
//	1451, 1452   a foreign key is violated, by a change to the parent or to the child
//	3024         a time limit was reached
//	4025         a period, fact, rule or CHECK is violated
package integration
