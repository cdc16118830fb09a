// Release builds an archive of the meanwhile command for each target, and a file of their checksums. It needs only Go,
// and the same source and Go version give the same bytes. Run it anywhere in the module:
//
//	go run ./cmd/internal/release [-version v1.2.3] [-out FOLDER] [OS/ARCH ...]
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
)

const checksumFile = "SHA256SUMS"

var defaultTargets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64"}

var versionPattern = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`)

func main() {
	version := flag.String("version", "",
		"`name` of the release, such as v1.2.3 (default: the checkout's tag or commit)")
	out := flag.String("out", "dist", "`folder` for the archives, which must be empty or absent")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: release [flags] [OS/ARCH ...]\nThe default targets are %s.\n",
			strings.Join(defaultTargets, " "))
		flag.PrintDefaults()
	}
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := release(ctx, *version, *out, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// release builds the archives for the named targets. It writes the checksums last, so a folder that has them is
// complete.
func release(ctx context.Context, version, out string, names []string) error {
	if version != "" && !versionPattern.MatchString(version) {
		return fmt.Errorf("-version %q must look like v1.2.3 or v1.2.3-rc.1", version)
	}
	if len(names) == 0 {
		names = defaultTargets
	}
	targets, err := parseTargets(ctx, names)
	if err != nil {
		return err
	}
	root, err := moduleRoot(ctx)
	if err != nil {
		return err
	}
	// If the folder cannot be read, MkdirAll or the first write reports that.
	if present, _ := os.ReadDir(out); len(present) > 0 {
		return fmt.Errorf("%s is not empty: remove it, or give another -out", out)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}

	var checksums strings.Builder
	for _, target := range targets {
		name, archive, err := target.pack(ctx, root, version)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", target.os, target.arch, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&checksums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, checksumFile), []byte(checksums.String()), 0o644)
}

func parseTargets(ctx context.Context, names []string) (targets []target, err error) {
	known, err := target{}.goCommand(ctx, "", "tool", "dist", "list")
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if !slices.Contains(strings.Fields(known), name) {
			return nil, fmt.Errorf("%q is not a target: write OS/ARCH, as in linux/amd64, after the flags", name)
		}
		system, arch, _ := strings.Cut(name, "/")
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

func moduleRoot(ctx context.Context) (string, error) {
	root, err := target{}.goCommand(ctx, "", "list", "-m", "-f", "{{.Dir}}")
	root = strings.TrimSpace(root)
	if err == nil && root == "" {
		err = errors.New("run this inside a checkout")
	}
	return root, err
}
