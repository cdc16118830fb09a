package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"path"
	"time"
)

const (
	regularMode    fs.FileMode = 0o644
	executableMode fs.FileMode = 0o755
)

// entryTime is the modification time of every entry, so that an archive does not depend on when it was built.
var entryTime = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// entry is a file of an archive.
type entry struct {
	name     string
	mode     fs.FileMode
	contents []byte
}

func writeTar(out io.Writer, folder string, entries []entry) error {
	compressed := gzip.NewWriter(out)
	archive := tar.NewWriter(compressed)
	for _, e := range entries {
		header := &tar.Header{
			Name:    path.Join(folder, e.name),
			Mode:    int64(e.mode),
			Size:    int64(len(e.contents)),
			ModTime: entryTime,
		}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(e.contents); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(out io.Writer, folder string, entries []entry) error {
	archive := zip.NewWriter(out)
	for _, e := range entries {
		header := &zip.FileHeader{Name: path.Join(folder, e.name), Method: zip.Deflate, Modified: entryTime}
		header.SetMode(e.mode)
		file, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := file.Write(e.contents); err != nil {
			return err
		}
	}
	return archive.Close()
}
