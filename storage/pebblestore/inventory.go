package pebblestore

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/meanwhiledb/meanwhile/storage/internal/recordfile"
)

// The parts of the names of Pebble's files.
const (
	markerPrefix         = "marker."
	manifestMarkerPrefix = markerPrefix + "manifest."
	manifestPrefix       = "MANIFEST-"
	optionsPrefix        = "OPTIONS-"
	logSuffix            = ".log"
	tableSuffix          = ".sst"
)

func isMarker(name string) bool { return strings.HasPrefix(name, markerPrefix) }

// isDataFile reports whether Pebble creates a file of this name only after a store's manifest and its marker exist.
func isDataFile(name string) bool {
	return len(numbered([]string{name}, "", logSuffix)) > 0 || strings.HasSuffix(name, tableSuffix) ||
		strings.HasPrefix(name, optionsPrefix)
}

// numberedFile is one of Pebble's files. All kinds take their numbers from one counter.
type numberedFile struct {
	name   string
	number uint64
}

// numbered returns the files whose names are a number between a prefix and a suffix, oldest first.
func numbered(names []string, prefix, suffix string) (files []numberedFile) {
	for _, name := range names {
		rest, hasPrefix := strings.CutPrefix(name, prefix)
		digits, hasSuffix := strings.CutSuffix(rest, suffix)
		if number, err := strconv.ParseUint(digits, 10, 64); hasPrefix && hasSuffix && err == nil {
			files = append(files, numberedFile{name, number})
		}
	}
	slices.SortFunc(files, func(a, b numberedFile) int { return cmp.Compare(a.number, b.number) })
	return files
}

// inventory lists the files, other than table files, that Pebble would read to open a store.
type inventory struct {
	// markers are empty files whose names record the current manifest and Pebble's format version.
	markers  []string
	manifest manifest
	// options is the file that Pebble wrote when it last finished opening the store. It is zero if there is none.
	options numberedFile
	// logs are the write-ahead logs that have not been flushed, oldest first.
	logs []numberedFile
}

func (f folder) inventory() (found inventory, err error) {
	names, err := f.files.List(f.dir)
	if err != nil {
		return inventory{}, err
	}
	slices.Sort(names)

	// A marker's name ends with a counter and a value, so the last manifest marker names the current manifest.
	var values []string
	for _, name := range names {
		if isMarker(name) {
			found.markers = append(found.markers, name)
		}
		if strings.HasPrefix(name, manifestMarkerPrefix) {
			values = []string{name[strings.LastIndex(name, ".")+1:]}
		}
	}
	current := numbered(values, manifestPrefix, "")
	if current == nil {
		return inventory{}, f.damaged("the empty file %s* is missing", manifestMarkerPrefix)
	}
	found.manifest, err = f.readManifest(current[0])
	if err != nil {
		return inventory{}, err
	}

	if options := numbered(names, optionsPrefix, ""); options != nil {
		found.options = options[len(options)-1]
	}
	found.logs = slices.DeleteFunc(numbered(names, "", logSuffix), func(log numberedFile) bool {
		return log.number < found.manifest.firstLog
	})
	return found, nil
}

// names returns the names of all files in the inventory.
func (v inventory) names() []string {
	names := append(slices.Clone(v.markers), v.manifest.name)
	if v.options.name != "" {
		names = append(names, v.options.name)
	}
	for _, log := range v.logs {
		names = append(names, log.name)
	}
	return names
}

// checkAfterCrash checks a store that was not stopped cleanly, and fails only for what no crash can explain.
//
// A truncated manifest looks like one that a crash has torn. But Pebble deletes a file once the manifest has no more
// use for it, so an earlier state of the manifest refers to a log or a table file that is gone. This function notices
// the missing log, and Pebble notices the missing table file.
func (f folder) checkAfterCrash() error {
	found, err := f.inventory()
	if err != nil {
		return err
	}
	if found.lacksFirstLog() {
		return f.damaged("%s has lost its end, or a log is missing", found.manifest.name)
	}
	return f.checkLogs(found)
}

// lacksFirstLog reports whether the oldest write-ahead log that the manifest needs is missing.
func (v inventory) lacksFirstLog() bool {
	needed := v.manifest.firstLog
	switch {
	case v.options.number > needed:
		// No log has been flushed since the last start, which created a log just before the options file.
		return len(v.logs) == 0 || v.logs[0].number > v.options.number
	case v.manifest.number > needed:
		// A start was interrupted, perhaps before it created its log.
		return false
	}
	return len(v.logs) == 0 || v.logs[0].number != needed
}

// checkLogs requires that the logs are undamaged, and that the sequence numbers of their commits follow the manifest
// and each other without a gap.
func (f folder) checkLogs(found inventory) error {
	next, sawCommit := found.manifest.nextSequence, false
	for i, log := range found.logs {
		gap := false
		err := f.read(log.name, func(file io.Reader) error {
			return recordfile.Read(file, uint32(log.number), func(record []byte) {
				header, whole := batchrepr.ReadHeader(record)
				first := uint64(header.SeqNum)
				// The manifest's sequence number also counts unflushed commits, so the first commit may lie below it.
				gap = gap || !whole || first > next || sawCommit && first < next
				next, sawCommit = first+uint64(header.Count), true
			})
		})
		if bad, is := errors.AsType[recordfile.DamageError](err); is {
			damage := f.damaged("in %s, %v", log.name, bad)
			if i == len(found.logs)-1 {
				damage.remedy += fmt.Sprintf(", or cut that file to %d bytes and lose the commits after it", bad.Offset)
			}
			return damage
		}
		if err != nil {
			return err
		}
		if gap {
			return f.damaged("the commits before %s are missing", log.name)
		}
	}
	return nil
}
