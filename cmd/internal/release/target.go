package main

import (
	"bytes"
	"cmp"
	"context"
	"debug/buildinfo"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
)

const (
	commandPackage = "./cmd/meanwhile"
	buildTags      = "-tags=gms_pure_go"
	unitFile       = "cmd/meanwhile/meanwhile.service"
)

// shippedPaths are the files and folders of the checkout that go into every archive.
var shippedPaths = []string{"LICENSE", "README.md", "docs", "examples"}

// target is a platform. The zero value is this machine's.
type target struct{ os, arch string }

// goCommand runs the Go command for the target, and returns its output. cgo is off, so the build needs no C compiler,
// and the binary needs no C library.
func (t target) goCommand(ctx context.Context, dir string, args ...string) (string, error) {
	command := exec.CommandContext(ctx, "go", args...)
	command.Dir, command.Stderr = dir, os.Stderr
	command.Env = append(os.Environ(),
		"GOOS="+t.os, "GOARCH="+t.arch, "CGO_ENABLED=0", "GOWORK=off", "GOAMD64=v1", "GOARM64=v8.0")
	output, err := command.Output()
	if err != nil {
		err = fmt.Errorf("go %s: %w", args[0], err)
	}
	return string(output), err
}

// pack builds the target's archive, and returns its file name and its contents.
func (t target) pack(ctx context.Context, root, version string) (name string, archive []byte, err error) {
	binary, err := t.build(ctx, root, version)
	if err != nil {
		return "", nil, err
	}
	info, err := buildinfo.Read(bytes.NewReader(binary))
	if err != nil {
		return "", nil, err
	}
	notices, err := t.notices(ctx, root)
	if err != nil {
		return "", nil, err
	}
	entries, err := t.documents(os.DirFS(root))
	if err != nil {
		return "", nil, err
	}

	program, ending, write := "meanwhile", ".tar.gz", writeTar
	if t.os == "windows" {
		program, ending, write = "meanwhile.exe", ".zip", writeZip
	}
	entries = append(entries, entry{noticesFile, regularMode, notices}, entry{program, executableMode, binary})
	folder := fmt.Sprintf("meanwhile_%s_%s_%s", cmp.Or(version, strings.Trim(info.Main.Version, "()")), t.os, t.arch)
	var packed bytes.Buffer
	err = write(&packed, folder, entries)
	return folder + ending, packed.Bytes(), err
}

func (t target) build(ctx context.Context, root, version string) (_ []byte, err error) {
	scratch, err := os.MkdirTemp("", "meanwhile-release-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	binary := filepath.Join(scratch, "binary")
	linkerFlags := "-ldflags=-s -w -X main.release=" + version
	_, err = t.goCommand(ctx, root, "build", buildTags, "-trimpath", linkerFlags, "-o", binary, commandPackage)
	if err != nil {
		return nil, err
	}
	return os.ReadFile(binary)
}

// documents reads the shipped paths, without hidden files. For Linux it adds the systemd unit.
func (t target) documents(checkout fs.FS) (entries []entry, err error) {
	add := func(from, to string) error {
		contents, err := fs.ReadFile(checkout, from)
		entries = append(entries, entry{to, regularMode, contents})
		return err
	}
	for _, top := range shippedPaths {
		err = errors.Join(err, fs.WalkDir(checkout, top, func(name string, found fs.DirEntry, err error) error {
			if err != nil || found.IsDir() || strings.Contains(name, "/.") {
				return err
			}
			return add(name, name)
		}))
	}
	if t.os == "linux" {
		err = errors.Join(err, add(unitFile, path.Base(unitFile)))
	}
	return entries, err
}
