package codec

import (
	"encoding/binary"

	"github.com/dolthub/go-mysql-server/sql/types"
)

// skipGeometry returns what follows one little-endian WKB geometry, and whether the geometry is complete. Stored bytes
// are checked with it first, because the SQL engine's reader trusts each count and allocates that much.
func skipGeometry(data []byte) (rest []byte, whole bool) {
	if len(data) < types.EndianSize+types.TypeSize || data[0] != 1 {
		return nil, false
	}
	body := data[types.EndianSize+types.TypeSize:]
	switch binary.LittleEndian.Uint32(data[types.EndianSize:]) {
	case types.WKBPointID:
		return skipPoint(body)
	case types.WKBLineID:
		return skipLine(body)
	case types.WKBPolyID:
		return skipList(body, skipLine)
	default:
		return skipList(body, skipGeometry)
	}
}

func skipPoint(data []byte) ([]byte, bool) {
	return data[min(types.PointSize, len(data)):], len(data) >= types.PointSize
}

func skipLine(data []byte) ([]byte, bool) { return skipList(data, skipPoint) }

func skipList(data []byte, skip func([]byte) ([]byte, bool)) (rest []byte, whole bool) {
	if len(data) < types.CountSize {
		return nil, false
	}
	rest, whole = data[types.CountSize:], true
	for count := binary.LittleEndian.Uint32(data); count > 0 && whole; count-- {
		rest, whole = skip(rest)
	}
	return rest, whole
}
