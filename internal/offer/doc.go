// Package offer decides which branch of a Sync happens, and with whom.
//
// A [Party] is one Sync: a list of branches, each with an [Op]. One transaction
// looks at the branches in order. It either commits one, together with the
// partners that it needs, or posts an offer for each op that needs partners.
// Three invariants do the rest:
//
//  1. A party is decided at most once, by a transaction that also withdraws all
//     its offers. So every offer on a list is live.
//  2. Posted offers cannot complete among themselves, since the last to come
//     would have seen that. Where something other than a new offer can change
//     this, it looks again: a resignation does, and so does the owner of a
//     conjunction with a transaction in it.
//  3. A party's failures, panics and hooks go to its own goroutine, whichever
//     goroutine ran its code.
//
// Choice by offers in transactional variables comes from Neil Brown's CHP. Here
// a channel has a line for each direction, any number may use either end, the
// value travels in the offer, and an offer is withdrawn in O(1).
//
// Values pass through as a *T in an any, since the branches of one party differ
// in type. Package event gives them their types back.
package offer
