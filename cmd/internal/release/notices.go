package main

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const noticesFile = "THIRD-PARTY-NOTICES.txt"

const noticesPreface = `The meanwhile program contains the software listed below, unmodified, ` +
	`under the terms given with each.
The source of each module, including those under the Mozilla Public License, is at the address that is its name,
and "go mod download MODULE@VERSION" fetches it. Go's own is at https://go.dev/dl/.
`

// legalFilePattern matches such files as LICENSE.txt, LICENSE-MIT and ZSTD_LICENSE, but not license.go.
var legalFilePattern = regexp.MustCompile(
	`(?i)^([a-z]+[-_])?(licen[cs]e|copying|notice|patents|authors)([-_][\w-]+)?(\.txt|\.md)?$`)

var licenceFilePattern = regexp.MustCompile(`(?i)licen[cs]e|copying`)

// dependency is a module, and the folders of its packages that the binary contains.
type dependency struct {
	root     string
	packages []string
}

// notices returns the licences and notices of everything that is linked into the target's binary.
func (t target) notices(ctx context.Context, root string) ([]byte, error) {
	// For each package of another module, this prints the module, the module's folder and the package's folder.
	const template = "{{if and .Module (not .Module.Main)}}" +
		"{{.Module.Path}}@{{.Module.Version}}\t{{.Module.Dir}}\t{{.Dir}}{{end}}"
	listing, err := t.goCommand(ctx, root, "list", buildTags, "-deps", "-f", template, commandPackage)
	if err != nil {
		return nil, err
	}
	goRoot, err := t.goCommand(ctx, root, "env", "GOROOT")
	if err != nil {
		return nil, err
	}

	// Some distributions move GOROOT's own LICENSE away. The packages that Go vendors have the same one.
	standard := filepath.Join(strings.TrimSpace(goRoot), "src", "vendor", "golang.org", "x", "net")
	dependencies := map[string]dependency{"Go and its standard library": {standard, []string{standard}}}
	for line := range strings.Lines(listing) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		module, moduleDir, packageDir := fields[0], fields[1], fields[2]
		dependencies[module] = dependency{moduleDir, append(dependencies[module].packages, packageDir)}
	}
	return formatNotices(dependencies)
}

// formatNotices joins the legal files of the dependencies into one text. It fails if one of them has no licence.
func formatNotices(dependencies map[string]dependency) ([]byte, error) {
	text := bytes.NewBufferString(noticesPreface)
	for _, name := range slices.Sorted(maps.Keys(dependencies)) {
		files, err := dependencies[name].legalFiles()
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(files, licenceFilePattern.MatchString) {
			return nil, fmt.Errorf("%s has no licence file, so it cannot be shipped", name)
		}
		for _, file := range files {
			terms, err := os.ReadFile(filepath.Join(dependencies[name].root, file))
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(text, "\n======== %s: %s ========\n\n%s\n", name, file, bytes.TrimRight(terms, "\r\n"))
		}
	}
	return text.Bytes(), nil
}

// legalFiles returns the paths of a module's legal files, relative to its root. It looks in each linked package's
// folder and in those above it, since a part of a module may have a licence of its own.
func (d dependency) legalFiles() ([]string, error) {
	files := map[string]bool{}
	for _, folder := range d.packages {
		for ; len(folder) >= len(d.root); folder = filepath.Dir(folder) {
			present, err := os.ReadDir(folder)
			if err != nil {
				return nil, err
			}
			for _, file := range present {
				if !file.IsDir() && legalFilePattern.MatchString(file.Name()) {
					files[filepath.ToSlash(filepath.Join(folder, file.Name())[len(d.root)+1:])] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(files)), nil
}
