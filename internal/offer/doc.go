// Package offer decides which branch of a Sync happens, and with whom.
//
// A [Party] is one Sync: a list of branches, each with an [Op]. One transaction looks at the
// branches in order. It either commits one, together with the partners that it needs, or posts
// an offer for each op that needs partners. Offers wait in a [Line]: a channel, a barrier, a
// clock and an MVar each have one.
//
// # One message
//
// A receiver comes first, with a choice that has code.
//
//  1. Party.look (party.go) tries each branch. comm.try (channel.go) finds no sender.
//  2. Party.post (posting.go) commits its offers, and the receiver sleeps on its fate.
//  3. The sender's comm.try finds the offer by Line.next (scan.go).
//  4. matcher.commit (matcher.go) runs the code of both, and writes the receiver's outcome,
//     with the value in it, to its fate.
//  5. The receiver wakes, reads that in Party.collect, and unlinks its offers.
//
// Three kinds of party depart from this, and each has its own files.
//
//   - A plain one, with no code, mostly needs no transaction: direct.go, plain.go and call.go.
//   - For a conjunction or a barrier, step 3 is a search: solver.go.
//   - One with Go channels sleeps in a select (selector.go), and is paused for step 4 (interlock.go).
//
// # States
//
// Each of a party's states answers one question. Its stage says how far the owner has got, and
// is the owner's alone:
//
//	looking ──post commits──▶ waiting ──decided or withdrawn──▶ finished
//	   └─────────────────decided or cancelled─────────────────────┘
//
// Its fate, a variable, says what transactions have decided:
//
//	nil ──post commits──▶ posted ──a partner decides──▶ an Outcome
//	                         └─────the owner decides or withdraws, or a Go channel has fired──▶ retired
//
// Only a plain party uses its custody, an atomic word, which says who may decide it. Once that
// is exposed, a nil fate counts as posted.
//
//	transactional ──it waits directly──▶ open ──served directly, or withdrawn──▶ taken
//	                                       └────a transaction sees it──────────▶ exposed
//
// Only a party with both offers and transfers on Go channels has an interlock, and it is never plain:
//
//	outside ──neither paused nor decided──▶ selecting ──a transfer happens──▶ fired
//	   ▲───────paused, woken or cancelled──────┘
//
// # Invariants
//
//  1. A party is decided at most once: by one write to its fate or to its custody, or by one
//     transfer on a Go channel. That withdraws all its offers, and unlinking them can wait.
//  2. An offer is linked, and becomes live, in a commit of its line's cell. So a transaction
//     that has read the cell conflicts with every offer that it has missed.
//  3. A party is served directly, or reused, only if no other's transaction has seen it.
//  4. Live offers cannot complete among themselves, since the last to come would
//     have seen that. Where something other than a new offer can change this, it
//     looks again: a resignation does, and so does the owner of a conjunction with a
//     body, when a variable changes or a partner nudges it. A clock's last member
//     moves it just after posting.
//  5. A party's failures, panics and hooks go to its own goroutine, whichever
//     goroutine ran its code.
//  6. A partner decides a party that has an interlock only while it keeps that outside.
//
// Choice by offers in transactional variables comes from Neil Brown's CHP. Here any
// number may use either end of a channel, the value travels in the offer, and one
// write withdraws all the offers of a party.
//
// Values pass through with their types erased, since the branches of one party
// differ in type. Whoever made an op gives them their type back.
package offer
