package debuginfo

import (
	"debug/dwarf"
	"errors"
	"fmt"

	"cwrap/internal/base/cursor"
)

// Entries are decoded here and not by debug/dwarf, which knows neither GNU's forms for split DWARF nor how to look
// into another file.

// The forms of attributes: section 7.5.6 of DWARF 5, and GNU's.
const (
	formAddr          = 0x01
	formBlock2        = 0x03
	formBlock4        = 0x04
	formData2         = 0x05
	formData4         = 0x06
	formData8         = 0x07
	formString        = 0x08
	formBlock         = 0x09
	formBlock1        = 0x0a
	formData1         = 0x0b
	formFlag          = 0x0c
	formSdata         = 0x0d
	formStrp          = 0x0e
	formUdata         = 0x0f
	formRefAddr       = 0x10
	formRef1          = 0x11
	formRef2          = 0x12
	formRef4          = 0x13
	formRef8          = 0x14
	formRefUdata      = 0x15
	formIndirect      = 0x16
	formSecOffset     = 0x17
	formExprloc       = 0x18
	formFlagPresent   = 0x19
	formStrx          = 0x1a
	formAddrx         = 0x1b
	formRefSup4       = 0x1c
	formStrpSup       = 0x1d
	formData16        = 0x1e
	formLineStrp      = 0x1f
	formRefSig8       = 0x20
	formImplicitConst = 0x21
	formLoclistx      = 0x22
	formRnglistx      = 0x23
	formRefSup8       = 0x24
	formStrx1         = 0x25
	formStrx2         = 0x26
	formStrx3         = 0x27
	formStrx4         = 0x28
	formAddrx1        = 0x29
	formAddrx2        = 0x2a
	formAddrx3        = 0x2b
	formAddrx4        = 0x2c
	formGNUAddrIndex  = 0x1f01
	formGNUStrIndex   = 0x1f02
	formGNURefAlt     = 0x1f20
	formGNUStrpAlt    = 0x1f21
)

// abbreviation is the shape that entries with one code have.
type abbreviation struct {
	tag      dwarf.Tag
	children bool
	fields   []fieldShape
}

type fieldShape struct {
	attr     dwarf.Attr
	form     uint64
	implicit int64
}

// decoder reads the entries of one part, in order.
type decoder struct {
	*part
	in     *cursor.Cursor
	table  *cursor.Cursor // the abbreviations that have not been read yet
	shapes map[uint64]*abbreviation
	err    error
}

func (p *part) newDecoder() *decoder {
	return &decoder{part: p, in: cursor.At(p.data, uint64(p.root-p.start)), table: cursor.At(p.sections["abbrev"], p.abbrevs),
		shapes: map[uint64]*abbreviation{}}
}

// shape reads the table only as far as it must. It returns nil for a code that the table lacks.
func (d *decoder) shape(code uint64) *abbreviation {
	for d.shapes[code] == nil {
		next := d.table.ULEB()
		shape := &abbreviation{tag: dwarf.Tag(d.table.ULEB()), children: d.table.Byte() != 0}
		for next != 0 {
			field := fieldShape{attr: dwarf.Attr(d.table.ULEB()), form: d.table.ULEB()}
			if field.form == 0 {
				break
			} else if field.form == formImplicitConst {
				field.implicit = d.table.SLEB()
			}
			shape.fields = append(shape.fields, field)
		}
		if next == 0 || d.table.Failed() {
			return nil
		}
		d.shapes[next] = shape
	}
	return d.shapes[code]
}

// next returns nil at the end of a list of children.
func (d *decoder) next() (*dwarf.Entry, error) {
	offset := d.start + dwarf.Offset(d.in.Offset())
	var entry *dwarf.Entry
	if code := d.in.ULEB(); code != 0 {
		shape := d.shape(code)
		if shape == nil {
			return nil, errors.New("an entry has an unknown abbreviation")
		}
		entry = &dwarf.Entry{Offset: offset, Tag: shape.tag, Children: shape.children, Field: make([]dwarf.Field, len(shape.fields))}
		for i, field := range shape.fields {
			entry.Field[i].Attr = field.attr
			entry.Field[i].Val, entry.Field[i].Class = d.value(field)
		}
	}
	if d.in.Failed() {
		return nil, errCutShort
	}
	return entry, d.err
}

// value gives Go's types as debug/dwarf does. Indexes are resolved, so a split unit reads like any other.
func (d *decoder) value(field fieldShape) (any, dwarf.Class) {
	if field.form == formIndirect {
		field.form = d.in.ULEB()
	}
	number := d.number(field)
	switch field.form {
	case formAddr:
		return number, dwarf.ClassAddress
	case formAddrx, formAddrx1, formAddrx2, formAddrx3, formAddrx4, formGNUAddrIndex:
		return d.addressAt(number), dwarf.ClassAddress
	case formBlock, formBlock1, formBlock2, formBlock4, formData16:
		return d.in.Bytes(number), dwarf.ClassBlock
	case formExprloc:
		return d.withAddresses(d.in.Bytes(number)), dwarf.ClassExprLoc
	case formData1, formData2, formData4, formData8, formSdata, formUdata, formImplicitConst, formSecOffset:
		if field.attr == dwarf.AttrLocation {
			return int64(number), dwarf.ClassLocListPtr
		}
		return int64(number), dwarf.ClassConstant
	case formLoclistx:
		return int64(d.bases.locations + d.offsetAt("loclists", d.bases.locations, number)), dwarf.ClassLocListPtr
	case formRnglistx:
		return int64(d.bases.ranges + d.offsetAt("rnglists", d.bases.ranges, number)), dwarf.ClassRangeListPtr
	case formFlag, formFlagPresent:
		return number != 0, dwarf.ClassFlag
	case formRef1, formRef2, formRef4, formRef8, formRefUdata:
		return d.start + dwarf.Offset(number), dwarf.ClassReference
	case formRefAddr:
		return dwarf.Offset(d.store.start + number), dwarf.ClassReference
	case formRefSup4, formRefSup8, formGNURefAlt:
		return dwarf.Offset(d.shared().start + number), dwarf.ClassReference
	case formRefSig8:
		return number, dwarf.ClassReferenceSig
	case formString:
		return d.in.CString(), dwarf.ClassString
	case formStrp:
		return d.stringAt(d.sections["str"], number), dwarf.ClassString
	case formLineStrp:
		return d.stringAt(d.sections["line_str"], number), dwarf.ClassString
	case formStrpSup, formGNUStrpAlt:
		if d.shared(); d.lacksShared {
			return "", dwarf.ClassString
		}
		return d.stringAt(d.store.shared.sections["str"], number), dwarf.ClassString
	case formStrx, formStrx1, formStrx2, formStrx3, formStrx4, formGNUStrIndex:
		return d.stringAt(d.sections["str"], d.offsetAt("str_offsets", d.bases.strings, number)), dwarf.ClassString
	}
	d.err = fmt.Errorf("an attribute has the unknown form %#x", field.form)
	return nil, dwarf.ClassUnknown
}

// number reads what a form starts with: its value, an offset, an index or a length.
func (d *decoder) number(field fieldShape) uint64 {
	switch field.form {
	case formData1, formRef1, formFlag, formBlock1, formStrx1, formAddrx1:
		return d.in.Uint(1)
	case formData2, formRef2, formBlock2, formStrx2, formAddrx2:
		return d.in.Uint(2)
	case formStrx3, formAddrx3:
		return d.in.Uint(3)
	case formData4, formRef4, formBlock4, formRefSup4, formStrx4, formAddrx4:
		return d.in.Uint(4)
	case formAddr, formData8, formRef8, formRefSig8, formRefSup8:
		return d.in.Uint(8)
	case formRefAddr:
		if d.version == 2 {
			return d.in.Uint(8)
		}
		return d.in.Uint(d.offsetSize)
	case formStrp, formLineStrp, formSecOffset, formStrpSup, formGNURefAlt, formGNUStrpAlt:
		return d.in.Uint(d.offsetSize)
	case formUdata, formRefUdata, formBlock, formExprloc, formStrx, formAddrx, formLoclistx, formRnglistx, formGNUAddrIndex, formGNUStrIndex:
		return d.in.ULEB()
	case formSdata:
		return uint64(d.in.SLEB())
	case formImplicitConst:
		return uint64(field.implicit)
	case formFlagPresent:
		return 1
	case formData16:
		return 16
	}
	return 0
}

// shared returns the file that dwz shares. If that is not at hand it notes so, and returns a stand-in.
func (d *decoder) shared() *store {
	if d.store.shared == nil {
		d.lacksShared = true
		return d.store
	}
	return d.store.shared
}

func (d *decoder) stringAt(section []byte, offset uint64) string {
	at := cursor.At(section, offset)
	text := at.CString()
	if at.Failed() {
		d.err = errors.New("a string lies outside its section")
	}
	return text
}

// offsetAt reads from a table of offsets.
func (d *decoder) offsetAt(section string, base, index uint64) uint64 {
	at := cursor.At(d.sections[section], base+index*d.offsetSize)
	offset := at.Uint(d.offsetSize)
	if at.Failed() {
		d.err = fmt.Errorf("an index lies outside .debug_%s", section)
	}
	return offset
}
