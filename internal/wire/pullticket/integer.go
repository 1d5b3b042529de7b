package pullticket

import "errors"

// maxIntegerBytes allows 49 bits, more than any length, tag or time needs.
const maxIntegerBytes = 7

// appendInteger writes seven bits to a byte, the lowest first, and marks the last byte (Appendix A.1).
func appendInteger(data []byte, value uint64) []byte {
	for ; value > 0x7f; value >>= 7 {
		data = append(data, byte(value&0x7f))
	}
	return append(data, byte(value)|0x80)
}

func appendField(data, field []byte) []byte {
	return append(appendInteger(data, uint64(len(field))), field...)
}

// A decoder keeps its first error, and returns zero values from then on.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) fail(text string) {
	d.rest = nil
	if d.err == nil {
		d.err = errors.New(text)
	}
}

// integer takes only the shortest form, so that no ticket has two spellings.
func (d *decoder) integer() (value uint64) {
	for i, b := range d.rest[:min(len(d.rest), maxIntegerBytes)] {
		value |= uint64(b&0x7f) << (7 * i)
		if b == 0x80 && i > 0 {
			break // A last byte of zero means that a shorter form exists.
		}
		if b >= 0x80 {
			d.rest = d.rest[i+1:]
			return value
		}
	}
	d.fail("the ticket has a malformed integer")
	return 0
}

func (d *decoder) field() (field []byte) {
	length := d.integer()
	if length > uint64(len(d.rest)) {
		d.fail("the ticket is cut short")
		return nil
	}
	field = d.rest[:length:length]
	d.rest = d.rest[length:]
	return field
}
