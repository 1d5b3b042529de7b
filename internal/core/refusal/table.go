package refusal

import (
	"fmt"
	"slices"
)

// A Table gives the code that a protocol has for each reason.
type Table[Code any] []Row[Code]

// A Row is one code of a Table, with its reasons.
type Row[Code any] struct {
	Code    Code
	Reasons []Reason
}

// For returns a Row.
func For[Code any](code Code, reasons ...Reason) Row[Code] { return Row[Code]{code, reasons} }

// Code returns the code for a reason, or the zero value if the table is not whole.
func (t Table[Code]) Code(reason Reason) Code {
	for _, row := range t {
		if slices.Contains(row.Reasons, reason) {
			return row.Code
		}
	}
	var none Code
	return none
}

// Check returns an error unless the table has each reason exactly once. Each door has a test that calls it.
func (t Table[Code]) Check() error {
	var rows [count]int
	for _, row := range t {
		for _, reason := range row.Reasons {
			rows[reason]++
		}
	}
	for reason, times := range rows {
		if times != 1 {
			return fmt.Errorf("the table has reason number %d of reasons.go %d times", reason, times)
		}
	}
	return nil
}
