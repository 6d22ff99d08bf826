// Package engine is the transactional memory under Tandem's public packages.
//
// A transaction buffers its writes and logs the version of each cell that it
// reads. To commit it locks the cells that it writes, checks that its reads
// still hold, and publishes. The rest follows from five invariants:
//
//  1. A commit takes effect at one instant, after it has locked its last write
//     and before it checks its first read. No reader trusts a locked cell.
//  2. Whoever holds a cell's lock runs no user code and waits for no other cell.
//  3. A commit stamps each cell above both its old version and the clock.
//  4. Only the holder of the turn reserves cells, and nobody else can lock a
//     reserved cell.
//  5. While a cell differs from what a group of its waiters saw, the oldest of
//     that group has been signalled, or is about to be by whoever changed it.
//
// Versioned locks with commit-time locking come from TL2 (Dice, Shalev and
// Shavit), moving a reader's time forward from LSA (Riegel, Felber and Fetzer),
// and retry and orElse from Harris, Marlow, Peyton Jones and Herlihy. Unlike in
// TL2, a commit reads the clock but seldom writes it: see clock.go.
package engine
