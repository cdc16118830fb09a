package pebblestore

import (
	"fmt"
	"hash/crc32"
	"io"
	"strings"

	"github.com/meanwhiledb/meanwhile/storage"
)

// The label is a text file beside Pebble's files. It records the format and whether the store was stopped cleanly, so
// that a newer or a damaged store can be refused before Pebble touches it. docs/format.md describes its lines.
const (
	labelFile     = "MEANWHILE"
	labelTempFile = labelFile + ".new"
	formatPattern = "Meanwhile store, format %d\n"
	digestPattern = "%s %d %08x\n"
	maxLabelBytes = 64 << 10
)

// storeState says whether a store is being created, is in use, or was stopped cleanly.
type storeState string

const (
	// stateNew means that Pebble is still creating the files. The store has had no commit.
	stateNew storeState = "new"
	// stateOpen means that the store is in use, or has crashed. Format 1 records no state, and counts as open.
	stateOpen storeState = "open"
	// stateClosed means that the store was stopped cleanly.
	stateClosed storeState = "closed"
)

type label struct {
	format int
	state  storeState
	// digests describe the files of a closed store, except for its table files, which the manifest lists.
	digests []fileDigest
}

// fileDigest identifies the contents that a file had when the store was closed.
type fileDigest struct {
	name     string
	size     int64
	checksum uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (l label) String() string {
	text := fmt.Appendf(nil, formatPattern, l.format)
	if l.format == 1 {
		return string(text)
	}
	text = fmt.Appendln(text, l.state)
	for _, digest := range l.digests {
		text = fmt.Appendf(text, digestPattern, digest.name, digest.size, digest.checksum)
	}
	return fmt.Sprintf("%s%08x\n", text, crc32.Checksum(text, castagnoli))
}

// parseLabel returns what it can read of a label. exact reports whether formatting that gives the same text again,
// which also verifies the checksum.
func parseLabel(text string) (parsed label, exact bool) {
	parsed.state = stateOpen
	_, err := fmt.Sscanf(text, formatPattern, &parsed.format)
	if err != nil || parsed.format < 1 {
		return label{}, false
	}
	if lines := strings.Split(text, "\n"); len(lines) > 2 {
		parsed.state = storeState(lines[1])
		for _, line := range lines[2:] {
			var digest fileDigest
			_, err := fmt.Sscanf(line+"\n", digestPattern, &digest.name, &digest.size, &digest.checksum)
			if err == nil {
				parsed.digests = append(parsed.digests, digest)
			}
		}
	}
	return parsed, parsed.String() == text
}

func (f folder) readLabel() (label, error) {
	var text []byte
	err := f.read(labelFile, func(file io.Reader) (err error) {
		text, err = io.ReadAll(io.LimitReader(file, maxLabelBytes))
		return err
	})
	if err != nil {
		return label{}, err
	}
	parsed, exact := parseLabel(string(text))
	if parsed.format > storage.FormatVersion {
		return label{}, storage.NewerFormatError{Store: f.dir, Version: parsed.format}
	}
	if !exact {
		return label{}, f.damaged("%s has changed", labelFile)
	}
	return parsed, nil
}

// writeLabel replaces the label, atomically and durably, with one of the current format.
func (f folder) writeLabel(state storeState, digests []fileDigest) error {
	text := label{storage.FormatVersion, state, digests}.String()
	if err := f.write(labelTempFile, text); err != nil {
		_ = f.files.Remove(f.path(labelTempFile)) // It may not exist, and does no harm if it stays.
		return err
	}
	if err := f.files.Rename(f.path(labelTempFile), f.path(labelFile)); err != nil {
		return err
	}
	return syncFolder(f.files, f.dir)
}

// markClosed records a clean stop, with a digest of each file. Pebble must have closed the store without an error.
func (f folder) markClosed() error {
	found, err := f.inventory()
	if err != nil {
		return err
	}
	var digests []fileDigest
	for _, name := range found.names() {
		digest, err := f.digestOf(name)
		if err != nil {
			return err
		}
		digests = append(digests, digest)
	}
	return f.writeLabel(stateClosed, digests)
}

func (f folder) digestOf(name string) (fileDigest, error) {
	hash := crc32.New(castagnoli)
	var size int64
	err := f.read(name, func(file io.Reader) (err error) {
		size, err = io.Copy(hash, file)
		return err
	})
	return fileDigest{name, size, hash.Sum32()}, err
}
