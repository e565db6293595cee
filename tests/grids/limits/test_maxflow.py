"""Maximum flow and its cuts, held against networkx and against small cases by hand."""

from collections import Counter
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

from grids import Congestion, FlowNetwork

UNITS_PER_KW = 1e9  # networkx is exact only with integers
AMPLE_KW = 1e6  # stands for no limit there


@dataclass(frozen=True)
class Problem:
    nodes: int
    edge_nodes: np.ndarray
    edge_kw: np.ndarray
    sources: np.ndarray
    source_kw: np.ndarray
    demand_kw: np.ndarray  # negative for generation

    def network(self):
        return FlowNetwork(self.nodes, self.edge_nodes, self.edge_kw, self.sources, self.source_kw)


@dataclass(frozen=True)
class MinimumCut:
    flow_kw: float
    parts: set  # the connected sets of nodes that can still reach the sink


def random_problem(seed):
    """A tree with a few more edges, parallel ones among them, one or two sources, and some generators."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(3, 25)
    tree_edges = [(rng.integers(node), node) for node in range(1, nodes)]
    more_edges = [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(rng.integers(0, 7))]
    edge_nodes = np.array(tree_edges + more_edges)
    sources = rng.choice(nodes, rng.integers(1, 3), replace=False)
    source_kw = rng.choice([np.inf, 40 + rng.random()], len(sources))
    edge_kw = rng.uniform(1, 30, len(edge_nodes))
    demand_kw = rng.uniform(-12, 20, nodes)
    demand_kw[rng.random(nodes) >= 0.8] = 0
    return Problem(nodes, edge_nodes, edge_kw, sources, source_kw, demand_kw)


def cut_by_networkx(problem):
    capacity_kw = Counter()
    for (here, there), kw in zip(problem.edge_nodes.tolist(), problem.edge_kw, strict=True):
        capacity_kw[here, there] += kw
        capacity_kw[there, here] += kw
    for node, kw in zip(problem.sources.tolist(), problem.source_kw, strict=True):
        capacity_kw["supply", node] += min(kw, AMPLE_KW)
    for node, kw in enumerate(problem.demand_kw):
        capacity_kw["supply", node] += max(-kw, 0)
        capacity_kw[node, "sink"] += max(kw, 0)

    graph = nx.DiGraph()
    for (tail, head), kw in capacity_kw.items():
        graph.add_edge(tail, head, capacity=round(kw * UNITS_PER_KW))
    flow_units, (_, sink_side) = nx.minimum_cut(graph, "supply", "sink")
    parts = nx.weakly_connected_components(graph.subgraph(sink_side - {"sink"}))
    return MinimumCut(flow_units / UNITS_PER_KW, {frozenset(part) for part in parts})


def fed_at_node_0(edge_nodes, edge_kw):
    """A network of three nodes, with no limit on its source."""
    return FlowNetwork(3, np.array(edge_nodes), np.array(edge_kw, float), np.array([0]), np.array([np.inf]))


def one_step(*node_kw):
    return np.array(node_kw, float).reshape(-1, 1)


@pytest.mark.parametrize("seed", range(150))
def test_the_flow_and_its_cuts_equal_those_of_networkx(seed):
    problem = random_problem(seed)
    expected = cut_by_networkx(problem)
    network = problem.network()
    load_kw = np.maximum(problem.demand_kw, 0)
    generation_kw = np.minimum(problem.demand_kw, 0)

    parts = Congestion(network, base_kw=one_step(*generation_kw)).cuts(one_step(*load_kw))

    found = [frozenset(np.flatnonzero(row).tolist()) for row in parts.members.toarray()]
    excess_kw = dict(zip(found, parts.members @ load_kw - parts.limit_kw[:, 0], strict=True))
    unserved_kw = load_kw.sum() - expected.flow_kw
    assert network.max_flow_kw(problem.demand_kw) == pytest.approx(expected.flow_kw, abs=1e-4)
    assert expected.parts <= set(found)
    for part in found:  # any others are bottlenecks nested inside those
        assert any(part <= outer for outer in expected.parts)
    assert sum(excess_kw[part] for part in expected.parts) == pytest.approx(unserved_kw, abs=1e-4)


def test_a_cut_comes_with_its_limit_in_every_step():
    chain = fed_at_node_0([(0, 1), (1, 2)], edge_kw=[20, 50])
    base_kw = np.hstack([one_step(0, 4, 0), one_step(0, 25, 0), one_step(0, 1, -6)])
    extra_kw = np.hstack([one_step(0, 0, 17), one_step(0, 0, 0), one_step(0, 0, 0)])
    congestion = Congestion(chain, base_kw)

    parts = congestion.cuts(extra_kw)

    assert parts.members.toarray().tolist() == [[0, 1, 1]]
    assert parts.limit_kw.tolist() == [[20 - 4, 0, 20 - 1 + 6]]
    assert congestion.overloaded_nodes.tolist() == [False, True, False]


def test_a_mesh_that_the_base_load_overloads_still_lets_others_charge():
    ring = fed_at_node_0([(0, 1), (1, 2), (2, 0)], edge_kw=[30, 5, 5])
    congestion = Congestion(ring, base_kw=one_step(0, 0, 14))  # only 10 kW reach node 2, and 5 of them pass node 1

    def limits_kw(*extra_kw):
        return congestion.cuts(one_step(*extra_kw)).limit_kw.ravel().tolist()

    assert limits_kw(0, 24.9, 0) == []
    assert limits_kw(0, 26, 0) == pytest.approx([25], abs=1e-5)
    assert limits_kw(0, 0, 1) == pytest.approx([0], abs=1e-5)
