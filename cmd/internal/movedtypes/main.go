// Command movedtypes clears the findings of apidiff that are due only to a type's move behind an alias.
//
// apidiff treats a type that has moved to another package as a new type. It then reports every use of the type, and
// does not compare its fields and methods. This command makes that comparison. It copies apidiff's report from its
// input to its output, and leaves out a finding only if all that the name offered in the old module is unchanged in the
// new one, once aliases are resolved.
//
// Usage:
//
//	apidiff -m -incompatible old.api new.api | movedtypes OLD_FOLDER NEW_FOLDER
package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
)

// changedType matches a finding such as "- ./catalog.(*Tx).Mark: changed from ...". Its groups are the package's
// folder, a top-level name, and a field or method of that, if any.
var changedType = regexp.MustCompile(`^- \./([\w/]+)\.(?:\(\*)?(\w+)\)?(?:\.(\w+))?: changed from `)

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: movedtypes OLD_FOLDER NEW_FOLDER <report")
		os.Exit(2)
	}
	if err := run(os.Args[1], os.Args[2], os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "movedtypes:", err)
		os.Exit(2)
	}
}

func run(oldFolder, newFolder string, in io.Reader, out io.Writer) error {
	report, err := io.ReadAll(in)
	if err != nil {
		return err
	}
	before, err := loadModule(oldFolder)
	if err != nil {
		return err
	}
	after, err := loadModule(newFolder)
	if err != nil {
		return err
	}

	var remaining strings.Builder
	for finding := range strings.Lines(string(report)) {
		remaining.WriteString(review(finding, before, after))
	}
	_, err = io.WriteString(out, remaining.String())
	return err
}

// review returns nothing for a harmless finding. It returns any other, followed by the features that were lost.
func review(finding string, before, after *module) string {
	match := changedType.FindStringSubmatch(finding)
	if match == nil {
		return finding
	}
	folder, name, member := match[1], match[2], match[3]
	offered := before.features(folder, name, member)
	if len(offered) == 0 {
		return finding
	}

	kept := after.features(folder, name, member)
	var lost strings.Builder
	for _, feature := range offered {
		same := func(other string) bool { return after.resolveAliases(other) == after.resolveAliases(feature) }
		if !slices.ContainsFunc(kept, same) {
			fmt.Fprintf(&lost, "    lost: %s\n", feature)
		}
	}
	if lost.Len() == 0 {
		return ""
	}
	return finding + lost.String()
}
