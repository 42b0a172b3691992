package laplacian

// pendingLinks holds, for each vertex, the links that eliminations have made and that it is
// the first of its two ends to take up.
type pendingLinks struct {
	first  []int32 // by vertex, its newest chunk; 0 for none
	blocks []*[blockChunks]chunk
	used   int32 // the last chunk that has been handed out
	free   int32 // a list of chunks to use again
}

// A chunk is some links of one vertex, in two cache lines.
type chunk struct {
	next, count int32
	ends        [10]end
	weights     [10]float64
}

// Chunks are allocated this many at a time, so that none is ever copied.
const blockChunks = 512

// A link is one of those of a vertex.
type link struct {
	weight float64
	end    end
}

func (p *pendingLinks) chunk(number int32) *chunk {
	return &p.blocks[uint32(number)/blockChunks][uint32(number)%blockChunks]
}

func (p *pendingLinks) add(v int32, e end, weight float64) {
	number := p.first[v]
	if number == 0 || int(p.chunk(number).count) == len(chunk{}.ends) {
		next := number
		number = p.free
		if number != 0 {
			p.free = p.chunk(number).next
		} else {
			p.used++
			number = p.used
		}
		if int(number/blockChunks) == len(p.blocks) {
			p.blocks = append(p.blocks, new([blockChunks]chunk))
		}
		c := p.chunk(number)
		c.next, c.count, p.first[v] = next, 0, number
	}
	c := p.chunk(number)
	c.ends[c.count], c.weights[c.count] = e, weight
	c.count++
}

// take removes the links of v, and appends them to list.
func (p *pendingLinks) take(v int32, list []link) []link {
	for number := p.first[v]; number != 0; {
		c := p.chunk(number)
		for k := range c.count {
			list = append(list, link{c.weights[k], c.ends[k]})
		}
		number, c.next, p.free = c.next, p.free, number
	}
	p.first[v] = 0
	return list
}

// release frees the chunks, once all links have been taken.
func (p *pendingLinks) release() { *p = pendingLinks{first: p.first} }
