// The four reference workloads for Go: `go-bench WORKLOAD N`. See ../workloads/.
package main

import (
	"fmt"
	"os"
	"strconv"
	"time"
)

var seed int64 = 1

func nextRandom() int64 {
	seed = seed * 48271 % 2147483647
	return seed
}

// Go has no memset, so the bytes are copied from a ready-made run, which is about as fast.
var runs [128][1024]byte

func filledBlob(length, step int64) []byte {
	source := runs[step&127][:length]
	blob := make([]byte, len(source))
	copy(blob, source)
	return blob
}

type tree struct{ left, right *tree }

func buildTree(depth int64) *tree {
	if depth == 0 {
		return &tree{}
	}
	left := buildTree(depth - 1)
	right := buildTree(depth - 1)
	return &tree{left, right}
}

func (t *tree) count() int64 {
	if t.left == nil {
		return 1
	}
	return 1 + t.left.count() + t.right.count()
}

func trees(n int64) int64 {
	sum := buildTree(n + 1).count()
	kept := buildTree(n)
	for depth := int64(4); depth <= n; depth += 4 {
		for i := int64(0); i < 1<<(n-depth+4); i++ {
			sum += buildTree(depth).count()
		}
	}
	return sum + kept.count()
}

type mapNode struct {
	left, right *mapNode
	key, value  int64
}

func put(m *mapNode, key, value int64) *mapNode {
	switch {
	case m == nil:
		return &mapNode{nil, nil, key, value}
	case key < m.key:
		return &mapNode{put(m.left, key, value), m.right, m.key, m.value}
	case key > m.key:
		return &mapNode{m.left, put(m.right, key, value), m.key, m.value}
	}
	return &mapNode{m.left, m.right, key, value}
}

func sumOf(m *mapNode) int64 {
	if m == nil {
		return 0
	}
	return m.key + m.value + sumOf(m.left) + sumOf(m.right)
}

func pmap(n int64) int64 {
	var m *mapNode
	for i := int64(0); i < 20*n; i++ {
		m = put(m, nextRandom()%n, i)
	}
	return sumOf(m)
}

type entry struct {
	payload []byte
	key     int64
}

func cache(n int64) (sum int64) {
	table := make([]*entry, n)
	for i := int64(0); i < 20*n; i++ {
		slot := nextRandom() % n
		if evicted := table[slot]; evicted != nil {
			sum += evicted.key + int64(len(evicted.payload)) + int64(evicted.payload[0])
		}
		table[slot] = &entry{filledBlob(16+nextRandom()%113, i), i}
	}
	return sum
}

func ring(n int64) (sum int64) {
	table := make([][]byte, n)
	start := time.Now()
	var lastRead, worstGap time.Duration
	for i := int64(0); i < 25*n; i++ {
		slot := i % n
		if expired := table[slot]; expired != nil {
			sum += int64(expired[len(expired)-1])
		}
		table[slot] = filledBlob(1024, i)
		if (i+1)%16 == 0 {
			now := time.Since(start)
			if now-lastRead > worstGap {
				worstGap = now - lastRead
			}
			lastRead = now
		}
	}
	fmt.Fprintf(os.Stderr, "worst_ms %.2f\n", worstGap.Seconds()*1e3)
	return sum
}

func main() {
	for value := range runs {
		for i := range runs[value] {
			runs[value][i] = byte(value)
		}
	}
	workloads := map[string]func(int64) int64{
		"trees": trees, "pmap": pmap, "cache": cache, "ring": ring,
	}
	if len(os.Args) == 3 {
		n, err := strconv.ParseInt(os.Args[2], 10, 64)
		if run := workloads[os.Args[1]]; run != nil && err == nil && n > 0 {
			fmt.Println(run(n))
			return
		}
	}
	fmt.Fprintln(os.Stderr, "usage: go-bench trees|pmap|cache|ring N")
	os.Exit(2)
}
