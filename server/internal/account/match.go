// Package account chooses the account of a client that logs in. Several accounts may match its name and address, and
// as in MySQL the one with the most specific host wins. Start reading at [Match].
//
// Invariants:
//
//  1. The choice depends only on the set of accounts, and not on the order in which they were created.
//  2. localhost, 127.0.0.1 and ::1 are treated as the same host.
package account

import (
	"cmp"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql/mysql_db"
)

// loopbackNames all name this host. The SQL engine cannot tell them apart, and prefers the first.
var loopbackNames = []string{"localhost", "127.0.0.1", "::1"}

// SameHost reports whether two accounts' hosts are equal, or both name this host.
func SameHost(a, b string) bool {
	return a == b || slices.Contains(loopbackNames, a) && slices.Contains(loopbackNames, b)
}

// Match returns the account of a user who connects from an IP address, or nil. The account may be an anonymous one.
func Match(accounts *mysql_db.MySQLDb, user, address string) *mysql_db.User {
	reader := accounts.Reader()
	defer reader.Close()
	candidates := slices.Concat(reader.GetUsersByUsername(user), reader.GetUsersByUsername(""))
	candidates = slices.DeleteFunc(candidates, func(candidate *mysql_db.User) bool {
		return !hostMatches(candidate.Host, address)
	})
	if len(candidates) == 0 {
		return nil
	}
	return slices.MinFunc(candidates, bySpecificity)
}

// Sort puts each user's most specific account first, because the SQL engine takes the first account that matches
// when it finds no exact host. That happens even for 127.0.0.1, which it looks up as localhost.
func Sort(editor *mysql_db.Editor) {
	var all []*mysql_db.User
	editor.VisitUsers(func(user *mysql_db.User) { all = append(all, user) })
	slices.SortFunc(all, bySpecificity)
	for _, user := range all {
		editor.RemoveUser(mysql_db.UserPrimaryKey{Host: user.Host, User: user.User})
	}
	for _, user := range all {
		editor.PutUser(user)
	}
}

const wildcards = "%_"

// hostMatches reports whether the host of an account, which may be a network or a pattern, covers an IP address.
func hostMatches(host, address string) bool {
	if network, isNetwork := parseNetwork(host); isNetwork {
		ip, err := netip.ParseAddr(address)
		return err == nil && network.Contains(ip.Unmap())
	}
	if !strings.ContainsAny(host, wildcards) {
		return SameHost(strings.ToLower(host), address)
	}

	translated := strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(host))
	pattern, err := regexp.Compile("(?i)^" + translated + "$")
	if err != nil {
		return false
	}
	return pattern.MatchString(address) || SameHost(address, "localhost") && pattern.MatchString("localhost")
}

// parseNetwork reads 10.1.0.0/16 or 10.1.0.0/255.255.0.0.
func parseNetwork(host string) (network netip.Prefix, isNetwork bool) {
	if network, err := netip.ParsePrefix(host); err == nil {
		return network, true
	}
	first, mask, _ := strings.Cut(host, "/")
	ip, err := netip.ParseAddr(first)
	ones, bits := net.IPMask(net.ParseIP(mask).To4()).Size()
	return netip.PrefixFrom(ip, ones), err == nil && bits > 0
}

// The kinds of host, from the most specific to the least.
const (
	exactHost = iota
	cidrHost
	netmaskHost
	patternHost
	anyHost
)

// specificity returns the kind of a host, and how much of an address it fixes.
func specificity(host string) (kind, fixed int) {
	network, isNetwork := parseNetwork(host)
	firstWildcard := strings.IndexAny(host, wildcards)
	switch {
	case host == "%":
		return anyHost, 0
	case firstWildcard >= 0:
		return patternHost, firstWildcard
	case !isNetwork:
		return exactHost, 0
	case network.String() == host:
		return cidrHost, network.Bits()
	}
	return netmaskHost, network.Bits()
}

// bySpecificity orders accounts from the most specific to the least.
func bySpecificity(a, b *mysql_db.User) int {
	kindOfA, fixedByA := specificity(a.Host)
	kindOfB, fixedByB := specificity(b.Host)
	literals := func(host string) int { return len(host) - strings.Count(host, "%") - strings.Count(host, "_") }
	return cmp.Or(
		cmp.Compare(kindOfA, kindOfB),
		cmp.Compare(fixedByB, fixedByA),
		cmp.Compare(b.User, a.User), // The anonymous user comes last.
		cmp.Compare(literals(b.Host), literals(a.Host)),
		cmp.Compare(a.Host, b.Host),
	)
}
