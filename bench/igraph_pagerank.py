"""Times igraph's PRPACK: igraph_pagerank.py NODES EDGES RANKS

EDGES holds pairs (from, to) of little-endian int32. The ranks are written to RANKS as
little-endian float64, and the seconds of the call alone to standard output.
"""

import sys
import time

import igraph
import numpy

nodes, edges, ranks = sys.argv[1:]
graph = igraph.Graph(int(nodes), numpy.fromfile(edges, "<i4").reshape(-1, 2), directed=True)
began = time.perf_counter()
result = graph.pagerank(damping=0.85, implementation="prpack")
print(time.perf_counter() - began)
numpy.array(result, "<f8").tofile(ranks)
