"""A pandapower net as matrices. This is the only file that reads pandapower's private data.

A node is an electrical point: buses joined by closed switches share one, and open line ends and the star points of
three-winding transformers have their own.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec

import numpy as np
import pandapower as pp
from pandapower.auxiliary import ControllerNotConverged, LoadflowNotConverged, NetCalculationNotConverged
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

BRANCH_TABLES = ("line", "trafo", "trafo3w")
SHARE_COLUMNS = ["const_i_p_percent", "const_z_p_percent", "const_i_q_percent", "const_z_q_percent"]
_HAS_NUMBA = find_spec("numba") is not None


class GridError(ValueError):
    """A grid that cannot be read or solved."""


@dataclass(frozen=True)
class Circuit:
    node_of_bus: np.ndarray  # in the order of net.bus; -1 where a bus has no supply
    admittance: sparse.csr_array
    base_kva: float
    voltage_pu: np.ndarray  # complex, as runpp solved it
    demand_kva: np.ndarray  # complex, load less generation, in that solution
    voltage_shares: np.ndarray  # nodes × SHARE_COLUMNS
    sources: np.ndarray
    source_kw: np.ndarray
    edge_nodes: np.ndarray  # edges × 2
    edge_kw: np.ndarray
    end_loading: sparse.csr_array  # |row @ voltage| in percent: all first ends, all second ends, then third windings
    end_edge: np.ndarray  # for each of those rows
    end_side: np.ndarray
    held_nodes: np.ndarray  # whose voltage a generator holds
    dead_branches: np.ndarray
    dead_loading_percent: np.ndarray  # what runpp reports for those
    needs_runpp: str | None  # what the matrices leave out

    @cached_property
    def factorised(self) -> tuple[np.ndarray, SuperLU, np.ndarray]:
        """The nodes that are no source, the factors of their admittances, and their voltages with no load."""
        free = np.setdiff1d(np.arange(len(self.voltage_pu)), self.sources)
        rows = self.admittance[free]
        factors = splu(
            rows[:, free].T.tocsc(),  # SuperLU's transposed solve is the faster one
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
            options={"SymmetricMode": True},
        )
        return free, factors, factors.solve(-(rows[:, self.sources] @ self.voltage_pu[self.sources]), "T")

    def __getstate__(self) -> dict:
        return {name: value for name, value in vars(self).items() if name != "factorised"}  # SuperLU cannot be pickled


def runpp(net: pp.pandapowerNet) -> bool:
    """Solve the net with pandapower, and say whether it converged."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a diverging step warns of singular matrices before it raises
        try:
            pp.runpp(net, numba=_HAS_NUMBA, run_control=bool(net.controller.in_service.any()))
        except (LoadflowNotConverged, ControllerNotConverged, NetCalculationNotConverged):
            return False
    return True


def loading_percent(net: pp.pandapowerNet) -> np.ndarray:
    """A solved net's loadings, in the order of BRANCH_TABLES."""
    return np.concatenate([net[f"res_{table}"].loading_percent.to_numpy(float) for table in BRANCH_TABLES])


def node_voltages(net: pp.pandapowerNet) -> np.ndarray:
    """A solved net's complex voltages."""
    inner = net._ppc["internal"]
    return inner["V"] if "V" in inner else _sources_only(net).voltage_pu


def read_circuit(net: pp.pandapowerNet) -> Circuit:
    """Take the matrices from a net that `runpp` has just solved."""
    inner = net._ppc["internal"]
    if "V" not in inner:  # pandapower skips the solver when sources are the only live buses
        return _sources_only(net)
    bus, gen = inner["bus"].real, inner["gen"].real
    nodes, base_kva = len(bus), 1000.0 * inner["baseMVA"]
    node_of_bus = net._pd2ppc_lookups["bus"][net.bus.index.to_numpy()]
    node_of_bus = np.where((node_of_bus < nodes) & net.res_bus.vm_pu.notna().to_numpy(), node_of_bus, -1)
    generation_kw = 1000 * np.bincount(gen[:, idx_gen.GEN_BUS].astype(int), gen[:, idx_gen.PG], nodes)
    generation_kw[inner["ref"]] = 0

    live = inner["branch_is"]
    edge_of_branch = np.cumsum(live) - 1
    edge_nodes = inner["branch"][:, [idx_brch.F_BUS, idx_brch.T_BUS]].real.astype(int)
    branch, side, rated_kv, rated_kva = _rated_ends(net)
    alive = live[branch]
    edge, end, rated_kv, rated_kva = edge_of_branch[branch[alive]], side[alive], rated_kv[alive], rated_kva[alive]
    percent = 100 * base_kva / rated_kva * rated_kv / bus[edge_nodes[edge, end], idx_bus.BASE_KV]
    edges = len(edge_nodes)
    pick = sparse.csr_array((percent, (np.flatnonzero(alive), edge + end * edges)), shape=(len(alive), 2 * edges))
    edge_kw = np.full(edges, np.inf)
    np.fmin.at(edge_kw, edge, rated_kva)

    reported = loading_percent(net)
    dead = np.flatnonzero(~alive[: len(reported)])
    return Circuit(
        node_of_bus=node_of_bus,
        admittance=sparse.csr_array(inner["Ybus"]),
        base_kva=base_kva,
        voltage_pu=inner["V"],
        demand_kva=1000 * (bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD]) - generation_kw,
        voltage_shares=100 * bus[:, [idx_bus.CID_P, idx_bus.CZD_P, idx_bus.CID_Q, idx_bus.CZD_Q]],
        sources=inner["ref"],
        source_kw=_source_kw(net, node_of_bus, nodes)[inner["ref"]],
        edge_nodes=edge_nodes,
        edge_kw=edge_kw,
        end_loading=sparse.csr_array(pick @ sparse.vstack([inner["Yf"], inner["Yt"]])),
        end_edge=edge_of_branch[branch],
        end_side=side,
        held_nodes=inner["pv"],
        dead_branches=dead,
        dead_loading_percent=reported[dead],
        needs_runpp=_left_out(net),
    )


def _sources_only(net: pp.pandapowerNet) -> Circuit:
    live = net.res_bus.vm_pu.notna().to_numpy()
    node_of_bus = np.where(live, net._pd2ppc_lookups["bus"][net.bus.index.to_numpy()], -1)
    nodes, reported = node_of_bus.max() + 1, loading_percent(net)
    bus = net._ppc["bus"][:nodes].real
    return Circuit(
        node_of_bus=node_of_bus,
        admittance=sparse.csr_array((nodes, nodes)),
        base_kva=1000.0 * net.sn_mva,
        voltage_pu=bus[:, idx_bus.VM].astype(complex),
        demand_kva=1000 * (bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD]),
        voltage_shares=np.zeros((nodes, len(SHARE_COLUMNS))),
        sources=np.arange(nodes),
        source_kw=_source_kw(net, node_of_bus, nodes),
        edge_nodes=np.zeros((0, 2), int),
        edge_kw=np.zeros(0),
        end_loading=sparse.csr_array((0, nodes)),
        end_edge=np.zeros(0, int),
        end_side=np.zeros(0, int),
        held_nodes=np.zeros(0, int),
        dead_branches=np.arange(len(reported)),
        dead_loading_percent=reported,
        needs_runpp="no live branch",
    )


def _rated_ends(net: pp.pandapowerNet) -> tuple[np.ndarray, ...]:
    """For each row of `end_loading`: pandapower's branch, the end (0 from, 1 to), and the rated kV and kVA."""
    line, trafo, trafo3w = net.line, net.trafo, net.trafo3w
    first = {table: net._pd2ppc_lookups["branch"].get(table, (0, 0))[0] for table in BRANCH_TABLES}

    def ends(table: str, winding: int, end: int, kv: np.ndarray, mva: np.ndarray) -> np.ndarray:
        count = len(net[table])
        branch = first[table] + winding * count + np.arange(count)
        return np.array([branch, np.full(count, end), kv, 1000 * mva], dtype=float)

    def line_ends(end: int, column: str) -> np.ndarray:
        kv = net.bus.vn_kv.loc[line[column]].to_numpy()
        return ends("line", 0, end, kv, np.sqrt(3) * kv * line.max_i_ka * line.df * line.parallel)

    trafo_mva = trafo.sn_mva * trafo.df * trafo.parallel
    branch, end, kv, kva = np.hstack(
        [
            line_ends(0, "from_bus"),
            ends("trafo", 0, 0, trafo.vn_hv_kv, trafo_mva),
            ends("trafo3w", 0, 0, trafo3w.vn_hv_kv, trafo3w.sn_hv_mva),
            line_ends(1, "to_bus"),
            ends("trafo", 0, 1, trafo.vn_lv_kv, trafo_mva),
            ends("trafo3w", 1, 1, trafo3w.vn_mv_kv, trafo3w.sn_mv_mva),
            ends("trafo3w", 2, 1, trafo3w.vn_lv_kv, trafo3w.sn_lv_mva),
        ]
    )
    return branch.astype(int), end.astype(int), kv, kva


def _source_kw(net: pp.pandapowerNet, node_of_bus: np.ndarray, nodes: int) -> np.ndarray:
    """An external grid supplies up to its `max_p_mw` where the net gives one, and without limit otherwise."""
    source_kw = np.zeros(nodes)
    if "max_p_mw" in net.ext_grid:
        live = net.ext_grid[net.ext_grid.in_service]
        node, limit_mw = node_of_bus[net.bus.index.get_indexer(live.bus)], live.max_p_mw.to_numpy(float)
        np.add.at(source_kw, node[node >= 0], np.where(limit_mw > 0, 1000 * limit_mw, np.inf)[node >= 0])
    return np.where(source_kw > 0, source_kw, np.inf)


def _left_out(net: pp.pandapowerNet) -> str | None:
    options = net._options
    electronics = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")
    present = {
        "voltage-controlled generators": len(net._ppc["internal"]["pv"]) > 0,
        "voltage-dependent loads": options["voltage_depend_loads"],
        "controllers": net.controller.in_service.any(),
        "power electronics": any(net[table].in_service.any() for table in electronics if table in net),
        "load flow options of its own": options["distributed_slack"]
        or options.get("tdpf")
        or options["trafo_loading"] != "current",
    }
    return " and ".join(name for name, found in present.items() if found) or None
