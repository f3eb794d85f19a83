"""Graph matching, FAQ, tours, and the stand-in for scipy's function."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

import gpuqap
from cases import D, F, open_toolkit, random_problem
from gpuqap.backends import frank_wolfe


def shuffled_copy(graph, seed=0):
    names = [f"n{k}" for k in np.random.default_rng(seed).permutation(len(graph))]
    return nx.relabel_nodes(graph, dict(zip(graph, names, strict=True)))


@pytest.mark.parametrize(("n", "directed"), [(9, False), (40, True), (150, False), (400, True)])
def test_isomorphic_graphs_are_recognised(n, directed):
    first = nx.gnp_random_graph(n, 7 / n if n > 9 else 0.4, 1, directed)
    result = gpuqap.match(first, second := shuffled_copy(first), iterations=60, seed=1)
    assert (result.isomorphic, result.optimal, result.agreeing_edges) == (
        True,
        True,
        len(first.edges),
    )
    assert all(second.has_edge(result.assignment[u], result.assignment[v]) for u, v in first.edges)


@pytest.mark.parametrize("sizes", [(4, 6), (6, 4), (5, 5)])
def test_unequal_graphs_with_pairs_and_similarity_equal_brute_force(sizes):
    random = np.random.default_rng(1)
    a, b, similarity = (
        random.integers(0, 9, shape) for shape in (sizes[:1] * 2, sizes[1:] * 2, sizes)
    )
    result, size = gpuqap.match(a, b, {1: 2}, similarity=similarity, start={0: 0}), max(sizes)
    a, b, similarity = (np.pad(m, [(0, size - k) for k in m.shape]) for m in (a, b, similarity))
    orders = (p for p in itertools.permutations(range(size)) if p[1] == 2)
    assert result.cost == max(
        (a * b[np.ix_(p, p)]).sum() + similarity[range(size), p].sum() for p in orders
    )
    assert (len(result.assignment), len(result.permutation), result.assignment[1]) == (
        min(sizes),
        sizes[0],
        2,
    )
    assert result.assignment == {i: s for i, s in enumerate(result.permutation.tolist()) if s >= 0}
    assert not result.isomorphic


def test_the_order_of_the_nodes_gives_no_advantage():
    first, second = (shuffled_copy(nx.gnp_random_graph(30, 0.2, seed), seed) for seed in (1, 2))
    reordered = nx.Graph()
    reordered.add_nodes_from(reversed(list(first)))
    reordered.add_edges_from(first.edges)
    results = [gpuqap.match(graph, second, iterations=1, seed=5) for graph in (first, reordered)]
    assert results[0].assignment == results[1].assignment
    empty = np.zeros((30, 30))
    assert (gpuqap.match(empty, empty, seed=1).permutation == np.arange(30)).sum() < 6


def test_the_match_command(cli):
    Path("a.csv").write_text("from,to\na,b\nb,c\nc,d\nb,d\n")
    Path("b.csv").write_text("from,to\nx,w\ny,x\nx,z\ny,z\n")
    Path("k.csv").write_text("c,z\n")
    outcome = cli("match a.csv b.csv --known-pairs k.csv --json --out m.json")
    assert outcome.json["assignment"] == {"a": "w", "b": "x", "c": "z", "d": "y"}
    assert (outcome.json["cost"], "no direction" in outcome.err) == (4, True)
    assert (
        "4 agree, of 4 and 4: the graphs are isomorphic"
        in cli("match a.csv b.csv --start m.json").out
    )
    assert cli("match a.csv b.csv --directed --json").json["isomorphic"] is False
    Path("k.csv").write_text("c,z\nd,z\n")
    assert cli("match a.csv b.csv --known-pairs k.csv").status == 3


@pytest.mark.parametrize("n", [2, 3, 16, 17, 90])
def test_the_auction_solves_linear_assignments(n):
    random = np.random.default_rng(n)
    with open_toolkit(random_problem(n)) as toolkit:
        solver = toolkit._backend.host.frank_wolfe
        solver.run(toolkit.random(1), np.zeros(1), 1)
    for costs in (
        random.integers(0, 99, (n, n)),
        np.outer(*random.integers(0, 9, (2, n))),
        np.zeros((n, n)),
    ):
        sites = solver._assign(costs.astype(np.float32), np.arange(n))
        assert sorted(sites) == list(range(n))
        assert costs[range(n), sites].sum() == costs[optimize.linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("shape", ["flow-symmetric", "general"])
@pytest.mark.parametrize("steps", [1, 2, 5])
def test_frank_wolfe_takes_scipys_steps(shape, steps):
    base = random_problem(12, "float64", shape)
    flow, distance = (m - np.diag(m.diagonal()) for m in (base.flow, base.distance))
    with open_toolkit(gpuqap.Problem(flow, distance)) as toolkit:
        (ours,) = toolkit.frank_wolfe(toolkit.random(1), np.zeros(1), steps)
    assert (
        ours.tolist()
        == optimize.quadratic_assignment(
            flow, distance, options={"maxiter": steps}
        ).col_ind.tolist()
    )


def test_sparse_products_give_the_dense_gradient(monkeypatch):
    flow, distance = (sparse.random_array((300, 300), density=0.01, rng=seed) for seed in (1, 2))
    gradients = []
    for share in (0, 1):
        monkeypatch.setattr(frank_wolfe, "SPARSE_SHARE", share)
        with open_toolkit(gpuqap.Problem(flow, distance)) as toolkit:
            gradients.append(toolkit._backend.host.frank_wolfe._gradient_at(toolkit.random(1)[0]))
    assert gradients[0].any()
    np.testing.assert_allclose(*gradients, atol=1e-5)


@pytest.mark.parametrize("method", ["faq", "2opt"])
@pytest.mark.parametrize(
    "extra", [{}, {"maximize": True}, {"partial_match": [[0, 3], [4, 1]]}], ids=str
)
def test_the_stand_in_gives_scipys_answer(method, extra):
    base = random_problem(11)
    extra = extra | ({"P0": "randomized"} if method == "faq" else {"partial_guess": [[2, 5]]})
    ours, theirs = (
        module.quadratic_assignment(
            base.flow, base.distance, method, extra | {"rng": np.random.default_rng(1)}
        )
        for module in (gpuqap, optimize)
    )
    assert isinstance(ours, optimize.OptimizeResult)
    assert (ours.col_ind.tolist(), ours.fun, ours.nit) == (
        theirs.col_ind.tolist(),
        theirs.fun,
        theirs.nit,
    )


@pytest.mark.parametrize(
    "arguments",
    [
        (F[:3], D),
        (F[:3, :3], D),
        (F, D, "faq", {"partial_match": [[0, 9]]}),
        (F, D, "2opt", {"partial_match": [[0, 1], [2, 1]]}),
        (F, D, "2opt", {"partial_guess": [[0, -1]]}),
        (F, D, "faq", {"maxiter": 0}),
        (F, D, "faq", {"P0": "random"}),
    ],
    ids=range(7),
)
def test_the_stand_in_gives_scipys_errors(arguments):
    messages = []
    for module in (gpuqap, optimize):
        with pytest.raises(ValueError, match=r"must|Invalid") as refusal:
            module.quadratic_assignment(*arguments)
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize("method", ["faq", "2opt", "auto"])
def test_the_stand_in_is_right_where_scipy_is_not(method):
    for pins in ([[3, 0], [1, 2]], [[3, 0], [1, 2], [2, 1], [0, 3]]):
        result = gpuqap.quadratic_assignment(
            sparse.csr_array(F), D, method, {"partial_match": pins}
        )
        assert all(result.col_ind[item] == site for item, site in pins)
    result = gpuqap.quadratic_assignment(*((10**5 * m).astype(np.int32) for m in (F, D)), method)
    assert result.fun == 10**10 * gpuqap.Problem(F, D).cost(result.col_ind)
    assert gpuqap.quadratic_assignment(np.zeros((0, 0)), np.zeros((0, 0)), method).fun == 0
    with pytest.raises(ValueError, match="nan"):
        gpuqap.quadratic_assignment(F * np.nan, D, method)
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: colour"):
        gpuqap.quadratic_assignment(F, D, method, {"colour": 1})


@pytest.mark.parametrize(
    ("kind", "body", "sides"),
    [
        ("EUC_2D", "NODE_COORD_SECTION\n1 0 0\n3 1 1\n2 3e0 4", [5, 1, 4]),
        ("CEIL_2D", "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1 1", [5, 2, 4]),
        ("ATT", "NODE_COORD_SECTION\n1 0 0\n2 30 10\n3 0 10", [10, 4, 10]),
        ("GEO", "NODE_COORD_SECTION\n1 0 0\n2 0 1.30\n3 0 -0.30", [167, 56, 223]),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n5 6\n7", [5, 6, 7]),
        (
            "EXPLICIT",
            "EDGE_WEIGHT_FORMAT : LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n0 5 0 6 7 0",
            [5, 6, 7],
        ),
    ],
)
def test_tsplib_distances(kind, body, sides, cli):
    Path("a.tsp").write_text(
        f"NAME: a\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: {kind}\n{body}\nEOF\n"
    )
    assert gpuqap.load("a.tsp").distance[np.triu_indices(3, 1)].tolist() == sides
    result = cli("solve a.tsp --json --plot a.png").json
    assert (result["cost"], result["tour"][0], sorted(result["tour"])) == (sum(sides), 1, [1, 2, 3])
    Path("a.tsp").write_text(Path("a.tsp").read_text().replace("DIMENSION: 3", "DIMENSION: 4"))
    assert "should hold" in cli("solve a.tsp").err


@pytest.mark.parametrize(("name", "length"), [("gr17", 2085), ("bays29", 2020), ("berlin52", 7542)])
def test_small_tours_are_solved(name, length, shared_data):
    problem = gpuqap.load(shared_data / "related" / "tsplib" / f"{name}.tsp")
    assert gpuqap.solve(problem, iterations=30, target=length, seed=1).cost == length
