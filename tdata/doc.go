// Package tdata provides data structures for use in transactions.
//
// Every method that takes a *stm.Tx is a step of that transaction. So one
// transaction can move an item from a [Queue] to a [Map] and take a permit from a
// [Semaphore], or use package orelse to wait on whichever is ready first. A
// branch that is abandoned leaves no trace in any of them.
//
// A query that retries is a watch on what it has read: a key of a [Map], a range
// of a [SortedMap], or the rows that an [Index] finds in a [Table].
//
// These hold for every type, unless its own doc says otherwise:
//
//   - The zero value is ready for use, and must not be copied afterwards.
//   - Methods that only look, such as Get, Len, All and TryPeek, write nothing,
//     and work in stm.Snapshot.
//   - Blocked transactions proceed in no promised order. A newcomer may overtake
//     them, but not for long (see package stm).
//   - Stored values are treated as immutable.
//   - An iterator is valid only inside the body whose Tx made it.
//
// A method that takes a context, and Load and Store, are whole operations, for use
// outside any transaction.
//
// The package uses only Tandem's public API, so its source is also a set of
// patterns for structures of your own.
package tdata
