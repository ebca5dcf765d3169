// Package faults tests one promise against the built binary, while things break
// around it: once ePay has our OK the shop gets that event, and no event is
// raised for what ePay did not report.
//
// A sender acts as ePay, a shop records what reaches it, and an audit compares
// the two. The scenarios are short unless EPAY_FAULTS=full. EPAY_SEED repeats a
// run's choices, though not the machine's timing.
package faults
