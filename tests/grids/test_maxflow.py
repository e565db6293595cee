import networkx as nx
import numpy as np
import pytest

from grids import Congestion, FlowNetwork


def random_network(seed):
    """A tree with a few more edges, parallel ones among them, one or two sources, and some generators."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(3, 25)
    edges = [(rng.integers(node), node) for node in range(1, nodes)]
    edges += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(rng.integers(0, 7))]
    sources = rng.choice(nodes, rng.integers(1, 3), replace=False)
    source_kw = rng.choice([np.inf, 40 + rng.random()], len(sources))
    edge_kw, demand_kw = rng.uniform(1, 30, len(edges)), rng.uniform(-12, 20, nodes) * (rng.random(nodes) < 0.8)
    return (nodes, np.array(edges), edge_kw, sources, source_kw), demand_kw


def by_networkx(nodes, edges, edge_kw, sources, source_kw, demand_kw):
    """The maximum flow, and the connected parts that can still reach the sink."""
    graph = nx.DiGraph()
    graph.add_nodes_from([*range(nodes), "s", "t"])

    def add(tail, head, kw):
        graph.add_edge(
            tail,
            head,
            capacity=graph.get_edge_data(tail, head, {"capacity": 0})["capacity"] + round(min(kw, 1e6) * 1e9),
        )

    for (tail, head), kw in zip(edges.tolist(), edge_kw, strict=True):
        add(tail, head, kw)
        add(head, tail, kw)
    for node, kw in [*zip(sources.tolist(), source_kw, strict=True), *enumerate(-demand_kw)]:
        add(*(("s", node) if kw > 0 else (node, "t")), abs(kw))
    value, (_, sink_side) = nx.minimum_cut(graph, "s", "t")
    parts = nx.weakly_connected_components(graph.subgraph(sink_side - {"t"}))
    return value / 1e9, {frozenset(part) for part in parts}


@pytest.mark.parametrize("seed", range(150))
def test_flow_and_cuts_equal_networkx(seed):
    shape, demand_kw = random_network(seed)
    value, expected = by_networkx(*shape, demand_kw)
    network, load_kw = FlowNetwork(*shape), np.maximum(demand_kw, 0)
    assert network.max_flow_kw(demand_kw) == pytest.approx(value, abs=1e-4)

    parts = Congestion(network, np.minimum(demand_kw, 0)[:, None]).cuts(load_kw[:, None])
    found = [frozenset(np.flatnonzero(row).tolist()) for row in parts.members.toarray()]
    assert expected <= set(found)
    assert all(any(part <= outer for outer in expected) for part in found)
    excess_kw = parts.members @ load_kw - parts.limit_kw[:, 0]
    assert sum(excess_kw[found.index(part)] for part in expected) == pytest.approx(load_kw.sum() - value, abs=1e-4)


def test_a_cut_comes_with_its_limit_in_every_step():
    network = FlowNetwork(3, np.array([[0, 1], [1, 2]]), np.array([20.0, 50]), np.array([0]), np.array([np.inf]))
    congestion = Congestion(network, np.array([[0, 0, 0], [4, 25, 1], [0, 0, -6.0]]))
    parts = congestion.cuts(np.array([[0, 0, 0], [0, 0, 0], [17, 0, 0.0]]))
    assert parts.members.toarray().tolist() == [[0, 1, 1]]
    assert parts.limit_kw.tolist() == [[16, 0, 25]]
    assert congestion.overloaded_nodes.tolist() == [False, True, False]


def test_a_mesh_that_the_base_load_overloads_still_lets_others_charge():
    ring = np.array([[0, 1], [1, 2], [2, 0]])
    network = FlowNetwork(3, ring, np.array([30.0, 5, 5]), np.array([0]), np.array([np.inf]))
    congestion = Congestion(network, np.array([[0], [0], [14.0]]))
    assert len(congestion.cuts(np.array([[0], [24.9], [0]])).limit_kw) == 0
    assert congestion.cuts(np.array([[0], [0], [1.0]])).limit_kw[:, 0] == pytest.approx([0], abs=1e-5)
    assert congestion.cuts(np.array([[0], [26.0], [0]])).limit_kw[:, 0] == pytest.approx([25], abs=1e-5)
