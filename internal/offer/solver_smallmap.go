package offer

// A smallMap is a map whose zero value is ready, and whose first few entries cost no
// allocation and no hash. Most searches have two or three of everything.
type smallMap[K comparable, V any] struct {
	keys   [3]K
	values [3]V
	used   int
	rest   map[K]V
}

// get returns the zero V for a key that has not been set.
func (m *smallMap[K, V]) get(k K) (v V) {
	for i := range m.used {
		if m.keys[i] == k {
			return m.values[i]
		}
	}
	if m.rest != nil {
		v = m.rest[k]
	}
	return v
}

func (m *smallMap[K, V]) set(k K, v V) {
	for i := range m.used {
		if m.keys[i] == k {
			m.values[i] = v
			return
		}
	}
	if m.used < len(m.keys) {
		m.keys[m.used], m.values[m.used] = k, v
		m.used++
		return
	}
	if m.rest == nil {
		m.rest = map[K]V{}
	}
	m.rest[k] = v
}
