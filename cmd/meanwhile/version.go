package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/storage"
)

// release is set by the linker, when cmd/internal/release is given a version.
var release string

// version returns the release's name if there is one, and otherwise the tag or commit that the Go command recorded.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func versionLine() string {
	return fmt.Sprintf("meanwhile %s (%s, %s/%s, stored format %d)\n",
		version(), runtime.Version(), runtime.GOOS, runtime.GOARCH, storage.FormatVersion)
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, the platform and the stored format",
		Args:    cobra.NoArgs,
		Example: "  meanwhile version",
		Run:     func(*cobra.Command, []string) { fmt.Print(versionLine()) },
	}
}
