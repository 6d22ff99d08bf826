//go:build !purego

package hashtrie

import "hash/maphash"

func hashOf[K comparable](k K) uint64 { return maphash.Comparable(hashSeed, k) }
