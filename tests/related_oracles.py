"""Naive answers to the five GRASP problems, in the users' own terms."""

import itertools

import networkx as nx
import numpy as np
from scipy import optimize, sparse


def subsets(items):
    items = list(items)
    return (set(c) for k in range(len(items) + 1) for c in itertools.combinations(items, k))


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def ring_loads(demands, rings):
    """Return each ring's load, and then the federal ring's."""
    local = [sum(d for u, v, d in demands if u in ring or v in ring) for ring in rings]
    apart = sum(d for u, v, d in demands if not any(u in ring and v in ring for ring in rings))
    return [*local, apart]


def fewest_rings(sites, demands, capacity):
    fitting = (len(p) for p in partitions(sites) if max(ring_loads(demands, p)) <= capacity)
    return min(fitting, default=None)


def rings_suffice(n, ends, demands, capacity, count, seconds=60):
    """Ask scipy's milp if `count` rings can hold the sites. None if it runs out of time.

    x says that a site is on a ring, and y that an edge touches it. An edge between rings touches
    two. Presolve stays off, since in scipy 1.17.1 it has given a wrong optimum.
    """
    m, rings, weights = len(ends), sparse.eye_array(count), np.array(demands)[None] / capacity
    on_ring = [sparse.kron(sparse.eye_array(n).tocsr()[end], rings) for end in np.array(ends).T]
    matrix = sparse.block_array(
        [
            [sparse.kron(sparse.eye_array(n), np.ones((1, count))), None],
            *([-end, sparse.eye_array(m * count)] for end in on_ring),
            [None, sparse.kron(weights, rings)],
            [None, sparse.kron(weights, np.ones((1, count)))],
        ]
    )
    slack = 0.5 / capacity
    low = [1] * n + [0] * (2 * m * count + count + 1)
    high = [1] * n + [1] * (2 * m * count) + [1 + slack] * count + [1 + weights.sum() + slack]
    allowed = np.tri(n, count).ravel()  # rings are numbered in the order of their first sites
    answer = optimize.milp(
        np.zeros((n + m) * count),
        constraints=optimize.LinearConstraint(matrix, low, high),
        integrality=np.arange((n + m) * count) < n * count,
        bounds=optimize.Bounds(0, np.concatenate((allowed, np.ones(m * count)))),
        options={"presolve": False, "time_limit": seconds},
    )
    return {0: True, 2: False}.get(answer.status)


def unsatisfied(clauses, weights, true):
    broken = (not any((k > 0) == (abs(k) in true) for k in clause) for clause in clauses)
    return sum(itertools.compress(weights, broken))


def most_planar_edges(graph):
    for removed in subsets(graph.edges):
        if nx.is_planar(nx.restricted_view(graph, [], removed)):
            return len(graph.edges) - len(removed)
    raise AssertionError


def triangulation_with_extras(n, extras, seed):
    """Put each new vertex into a random face, add random edges, and shuffle the names."""
    random, faces, graph = np.random.default_rng(seed), [(0, 1, 2)] * 2, nx.cycle_graph(3)
    for new in range(3, n):
        face = faces.pop(random.integers(len(faces)))
        graph.add_edges_from((new, old) for old in face)
        faces += [(new, *side) for side in itertools.combinations(face, 2)]
    while len(graph.edges) < 3 * n - 6 + extras:
        graph.add_edge(*random.choice(n, 2, replace=False).tolist())
    return nx.Graph(random.permutation(n)[random.permutation(graph.edges)].tolist())
