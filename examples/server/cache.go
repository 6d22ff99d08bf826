package main

import "io/fs"

const (
	maxCachedFile  = 1 << 20
	maxCachedFiles = 64
)

// A cache is plain sequential code. Its colour keeps it so.
type cache struct{ files map[string]cachedFile }

type cachedFile struct {
	info fs.FileInfo
	data []byte
}

// get misses if the file has changed since it was put.
func (c *cache) get(name string, now fs.FileInfo) ([]byte, bool) {
	f, ok := c.files[name]
	return f.data, ok && f.info.Size() == now.Size() && f.info.ModTime().Equal(now.ModTime())
}

// put makes room by dropping files at random.
func (c *cache) put(name string, info fs.FileInfo, data []byte) {
	for victim := range c.files {
		if len(c.files) < maxCachedFiles {
			break
		}
		delete(c.files, victim)
	}
	c.files[name] = cachedFile{info, data}
}
