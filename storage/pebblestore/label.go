package pebblestore

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"

	"github.com/meanwhiledb/meanwhile/storage"
)

// The label lies beside Pebble's files, so that a newer or a damaged store is refused before Pebble touches it.
const (
	labelFile     = "MEANWHILE"
	labelDraft    = labelFile + ".new"
	formatPattern = "Meanwhile store, format %d\n"
	sealPattern   = "%s %d %08x\n"
	maxLabelBytes = 64 << 10
)

// state says how far a store's files can be trusted to be complete.
type state string

const (
	// stateNew is that of a store whose files are still being made. It has had no commit.
	stateNew state = "new"
	// stateOpen is that of a store in use, and so of one that crashed. Format 1 records no state, and counts as this.
	stateOpen state = "open"
	// stateClosed is that of a store that was stopped cleanly.
	stateClosed state = "closed"
)

type label struct {
	format int
	state  state
	// seals describe the files of a closed store, other than its tables, which the manifest describes.
	seals []seal
}

// seal is what a file held when the store was closed.
type seal struct {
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
	for _, sealed := range l.seals {
		text = fmt.Appendf(text, sealPattern, sealed.name, sealed.size, sealed.checksum)
	}
	return fmt.Sprintf("%s%08x\n", text, crc32.Checksum(text, castagnoli))
}

// parseLabel returns what it can read of a label, and whether that is exactly the text.
func parseLabel(text string) (parsed label, exact bool) {
	parsed.state = stateOpen
	if _, err := fmt.Sscanf(text, formatPattern, &parsed.format); err != nil || parsed.format < 1 {
		return label{}, false
	}
	if lines := strings.Split(text, "\n"); len(lines) > 2 {
		parsed.state = state(lines[1])
		for _, line := range lines[2:] {
			var sealed seal
			if _, err := fmt.Sscanf(line+"\n", sealPattern, &sealed.name, &sealed.size, &sealed.checksum); err == nil {
				parsed.seals = append(parsed.seals, sealed)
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

// writeLabel replaces the label, durably and in one step, by one of the current format.
func (f folder) writeLabel(state state, seals []seal) error {
	text := label{storage.FormatVersion, state, seals}.String()
	if err := f.write(labelDraft, text); err != nil {
		_ = f.files.Remove(f.path(labelDraft)) // It may not have been made, and does no harm if it stays.
		return err
	}
	if err := f.files.Rename(f.path(labelDraft), f.path(labelFile)); err != nil {
		return err
	}
	return syncFolder(f.files, f.dir)
}

func (f folder) sealOf(name string) (seal, error) {
	hash := crc32.New(castagnoli)
	var size int64
	err := f.read(name, func(file io.Reader) (err error) {
		size, err = io.Copy(hash, file)
		return err
	})
	return seal{name, size, hash.Sum32()}, err
}

// seal labels the store as closed. Pebble must have closed it without an error.
func (f folder) seal() error {
	found, err := f.survey()
	if err != nil {
		return err
	}
	var seals []seal
	for _, name := range found.essential() {
		sealed, sealErr := f.sealOf(name)
		seals, err = append(seals, sealed), errors.Join(err, sealErr)
	}
	if err != nil {
		return err
	}
	return f.writeLabel(stateClosed, seals)
}
