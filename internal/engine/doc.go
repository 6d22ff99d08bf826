// Package engine is the transactional memory under Tandem's public packages.
//
// A call runs its body one or more times. A run logs each cell that it touches:
// the version that it read, and the value that it wants there. To commit it
// locks the cells that it wrote, checks that its reads still hold, and
// publishes. The rest follows from seven invariants:
//
//  1. A commit takes effect at one instant: when, with all its writes locked, it
//     loads the clock. No reader trusts a locked cell.
//  2. Whoever holds a cell's lock runs no user code and waits for no other cell.
//  3. A commit gives each cell a version above both its old one and the clock.
//  4. A protected run has reserved every cell in its log, and nobody else can
//     lock a reserved cell.
//  5. While a cell that is not reserved has contenders, one of them has been woken,
//     or is about to be by whoever released it.
//  6. While a cell differs from what a group of its waiters saw, the first of
//     that group has been signalled, or is about to be by whoever changed it,
//     or is queued behind one that has.
//  7. A cell keeps each old value that an open snapshot can see, unless it is zero.
//
// Start with run.go, which has the life of a call. The policy for progress opens
// protect.go, and that for fairness opens fairness.go.
//
// Versioned locks with commit-time locking come from TL2 (Dice, Shalev and
// Shavit), moving a reader's time forward from LSA (Riegel, Felber and Fetzer),
// and retry and orElse from Harris, Marlow, Peyton Jones and Herlihy. Unlike in
// TL2, a commit reads the clock but seldom writes it: see clock.go.
package engine
