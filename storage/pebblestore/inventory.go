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

// isDataFile recognises the files that Pebble makes only after a store's manifest and its marker.
func isDataFile(name string) bool {
	return len(numbered([]string{name}, "", logSuffix)) > 0 || strings.HasSuffix(name, tableSuffix) ||
		strings.HasPrefix(name, optionsPrefix)
}

// numberedFile is one of Pebble's files. All kinds take their numbers from one counter.
type numberedFile struct {
	name   string
	number uint64
}

// numbered returns the files that have a number between a prefix and a suffix, oldest first.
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

// survey lists the files that Pebble would read to open a store.
type survey struct {
	markers  []string
	manifest manifest
	// options is the file that Pebble wrote when it last finished opening the store. It is zero if there is none.
	options numberedFile
	// logs are those whose commits are not yet in tables, oldest first.
	logs []numberedFile
}

func (f folder) survey() (found survey, err error) {
	names, err := f.files.List(f.dir)
	if err != nil {
		return survey{}, err
	}
	slices.Sort(names)
	// A marker's name has a rising count, and then its value.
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
		return survey{}, f.damaged("the empty file %s* is missing", manifestMarkerPrefix)
	}
	if found.manifest, err = f.readManifest(current[0]); err != nil {
		return survey{}, err
	}
	if options := numbered(names, optionsPrefix, ""); options != nil {
		found.options = options[len(options)-1]
	}
	found.logs = slices.DeleteFunc(numbered(names, "", logSuffix), func(log numberedFile) bool {
		return log.number < found.manifest.firstLog
	})
	return found, nil
}

// essential returns the names of the surveyed files.
func (s survey) essential() []string {
	names := append(slices.Clone(s.markers), s.manifest.name)
	if s.options.name != "" {
		names = append(names, s.options.name)
	}
	for _, log := range s.logs {
		names = append(names, log.name)
	}
	return names
}

// checkUnsealed looks for what no crash can explain.
//
// A manifest that has lost its end looks like one that a crash has torn. But Pebble deletes files once the manifest
// has no more use for them, so an earlier state of it needs a log or a table that is gone. Pebble notices the table.
func (f folder) checkUnsealed() error {
	found, err := f.survey()
	if err != nil {
		return err
	}
	if found.lacksFirstLog() {
		return f.damaged("%s has lost its end, or a log is missing", found.manifest.name)
	}
	return f.checkLogs(found)
}

func (s survey) lacksFirstLog() bool {
	needed := s.manifest.firstLog
	switch {
	case s.options.number > needed:
		// No log has been flushed since the last start, which made one shortly before the options.
		return len(s.logs) == 0 || s.logs[0].number > s.options.number
	case s.manifest.number > needed:
		// A start was cut short, perhaps before it made its log.
		return false
	}
	return len(s.logs) == 0 || s.logs[0].number != needed
}

// checkLogs requires that the logs are sound, and that their commits follow the manifest and each other without a gap.
func (f folder) checkLogs(found survey) error {
	next, begun := found.manifest.nextSequence, false
	for i, log := range found.logs {
		gap := false
		err := f.read(log.name, func(file io.Reader) error {
			return recordfile.Read(file, uint32(log.number), func(record []byte) {
				header, whole := batchrepr.ReadHeader(record)
				first := uint64(header.SeqNum)
				// The manifest also counts commits that were not yet flushed, so the first may lie before its end.
				gap = gap || !whole || first > next || begun && first < next
				next, begun = first+uint64(header.Count), true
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
