package xmltree

// Most text needs no attention, so it is skipped eight bytes at a time.
const (
	wordSize = 8
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

func word(s string) uint64 {
	_ = s[wordSize-1]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// below is zero unless some byte of w is less than limit, which is at most 128.
func below(w, limit uint64) uint64 { return (w - limit*lowBits) & ^w & highBits }

// isPrintable reports whether every byte of w is ASCII and not below the space.
func isPrintable(w uint64) bool { return below(w, ' ')|w&highBits == 0 }

// plainPrefix returns how many bytes start s that are neither markup, a
// quotation mark nor a control character, and so are never escaped or normalised.
func plainPrefix(s string) int {
	i := 0
	for ; len(s)-i >= wordSize; i += wordSize {
		// " and & differ in one bit, and so do < and >.
		w := word(s[i:])
		if below(w, ' ')|below((w|4*lowBits)^'&'*lowBits, 1)|below((w|2*lowBits)^'>'*lowBits, 1) != 0 {
			break
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i]|4 != '&' && s[i]|2 != '>' {
		i++
	}
	return i
}
