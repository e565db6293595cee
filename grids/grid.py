"""A pandapower net together with how its loads and generators move over time."""

import copy
import json
from functools import cached_property

import numpy as np
import pandapower as pp
import pandas as pd
from scipy import sparse

from grids.limits.maxflow import FlowNetwork
from grids.powerflow.circuit import BRANCH_TABLES, SHARE_COLUMNS, Circuit, GridError, read_circuit, runpp

_PROFILED_TABLES = {"load": 1.0, "sgen": -1.0}


class Grid:
    """A net over the steps of a run. The first step is solved at once, so a net that cannot work is refused here.

    `profiles` has a row for each step and a column for each profile. A load or static generator whose `profile`
    column names one of them is multiplied by it; everything else stands as it is in the net.
    """

    def __init__(
        self, net: pp.pandapowerNet, profiles: pd.DataFrame, min_voltage_pu: float = 0.9, max_voltage_pu: float = 1.1
    ) -> None:
        self.net, self.profiles = net, profiles
        self.min_voltage_pu, self.max_voltage_pu = min_voltage_pu, max_voltage_pu
        self.buses: pd.Index = net.bus.index
        # The last two columns serve the loads, and the generators, that follow no profile.
        self._factors = np.c_[profiles.to_numpy(float), np.ones((len(profiles), 2))]
        _check_tables(net)
        self._circuit = self._solve_first_step()
        self._load_kva, self._sgen_kva = (self._by_profile(table) for table in _PROFILED_TABLES)
        self._profiled_kva = self._load_kva + self._sgen_kva
        self._other_kva = self._circuit.demand_kva - self._profiled_kva @ self._factors[0]
        self.supplied: np.ndarray = self._circuit.node_of_bus >= 0
        self.unsupplied_kw = self._check_supply()
        self._add_up()

    def scaled(self, load: np.ndarray, wind: np.ndarray) -> "Grid":
        """The same grid with each step's loads, and its generators that follow a profile, multiplied."""
        other, generators = copy.copy(self), self._sgen_kva.count_nonzero(axis=0) > 0
        other._factors = self._factors * np.where(generators, wind[:, None], load[:, None])
        other._factors[:, -1], other.flow_network = 1, self.flow_network
        other._add_up()
        return other

    def _add_up(self) -> None:
        self._base_case: tuple[np.ndarray, np.ndarray] | None = None
        self.base_load_kw: np.ndarray = self._factors @ self._load_kva.real.sum(axis=0)
        generators_kw = -self._sgen_kva.real.sum(axis=0)
        self.generation_kw: np.ndarray = self._factors @ generators_kw
        self.profiled_generation_kw: np.ndarray = self.generation_kw - generators_kw[-1]

    @cached_property
    def flow_network(self) -> FlowNetwork:
        circuit = self._circuit
        nodes = len(circuit.demand_kva)
        return FlowNetwork(nodes, circuit.edge_nodes, circuit.edge_kw, circuit.sources, circuit.source_kw)

    @cached_property
    def highest_voltage_pu(self) -> float:
        """A bound for buses that draw power: the highest with no load, or the band's top if generators may raise it."""
        circuit = self._circuit
        if circuit.needs_runpp or (self.generation_kw > 0).any():
            return self.max_voltage_pu
        return float(np.abs(np.r_[circuit.factorised[2], circuit.voltage_pu]).max())

    def nodes(self, buses: np.ndarray) -> np.ndarray:
        """The flow network's node of each bus. Buses joined by closed switches share one."""
        return self._circuit.node_of_bus[self.buses.get_indexer(buses)]

    def demand_kw(self, steps: slice) -> np.ndarray:
        """Load less generation, nodes × steps."""
        return self._profiled_kva.real @ self._factors[steps].T + self._other_kva.real[:, None]

    def _demand_kva(self, step: int) -> np.ndarray:
        return self._profiled_kva @ self._factors[step] + self._other_kva

    def net_at(self, step: int, extra_kw: np.ndarray | None = None) -> pp.pandapowerNet:
        """A copy of the net at one step. `extra_kw`, in the order of `buses`, becomes loads named "charging"."""
        net = copy.deepcopy(self.net)
        for table in _PROFILED_TABLES:
            factor = self._factors[step, self._profile_of(table)]
            net[table]["p_mw"] *= factor
            net[table]["q_mvar"] *= factor
        if extra_kw is not None and extra_kw.any():
            where = np.flatnonzero(extra_kw)
            pp.create_loads(net, self.buses[where], p_mw=extra_kw[where] / 1000, name="charging")
            self._keep_extra_constant(net, step, extra_kw)
        return net

    @cached_property
    def bus_table(self) -> pd.DataFrame:
        """Each bus's name, nominal voltage and coordinates."""
        bus = self.net.bus
        points = json.loads("[" + ",".join(geo if isinstance(geo, str) else "null" for geo in bus.geo) + "]")
        xy = np.array([point["coordinates"][:2] if point else (np.nan, np.nan) for point in points], dtype=float)
        table = {"name": bus.name.astype("string"), "vn_kv": bus.vn_kv, "x": xy[:, 0], "y": xy[:, 1]}
        return pd.DataFrame(table).rename_axis("bus")

    @cached_property
    def branch_table(self) -> pd.DataFrame:
        """Each line and transformer, labelled by its table and index, such as "line 12"."""
        parts = []
        for table in BRANCH_TABLES:
            rows = self.net[table]
            ends = rows[["from_bus", "to_bus"] if table == "line" else ["hv_bus", "lv_bus"]].to_numpy(np.int64)
            columns = {"name": rows.name.astype("string").array, "from_bus": ends[:, 0], "to_bus": ends[:, 1]}
            parts.append(pd.DataFrame(columns, pd.Index([f"{table} {index}" for index in rows.index], dtype=object)))
        return pd.concat(parts).rename_axis("branch")

    def _profile_of(self, table: str) -> np.ndarray:
        rows = self.net[table]
        column = self.profiles.columns.get_indexer(rows.profile) if "profile" in rows else np.full(len(rows), -1)
        return np.where(column >= 0, column, self.profiles.shape[1] + (table == "sgen"))

    def _by_profile(self, table: str) -> sparse.csr_array:
        rows, columns = self.net[table], self._factors.shape[1]
        node = self.nodes(rows.bus.to_numpy())
        live = (node >= 0) & rows.in_service.to_numpy(bool)
        kva = _PROFILED_TABLES[table] * 1000 * ((rows.p_mw + 1j * rows.q_mvar) * rows.scaling).to_numpy(complex)
        where = (node[live], self._profile_of(table)[live])
        return sparse.csr_array((kva[live], where), shape=(len(self._circuit.demand_kva), columns))

    def _keep_extra_constant(self, net: pp.pandapowerNet, step: int, extra_kw: np.ndarray) -> None:
        # pandapower averages the voltage-dependent shares over a bus's loads and applies them to the bus's total.
        # Scaling the shares keeps the same kW voltage-dependent as before.
        circuit = self._circuit
        if not circuit.voltage_shares.any():
            return
        before_kw = self._demand_kva(step).real
        added_kw = np.bincount(circuit.node_of_bus[self.supplied], extra_kw[self.supplied], len(before_kw))
        after_kw = before_kw + added_kw
        shares = circuit.voltage_shares.copy()
        shares[:, :2] *= np.divide(before_kw, after_kw, out=np.zeros(len(shares)), where=after_kw != 0)[:, None]
        shares[:, :2] /= np.maximum(shares[:, :2].sum(axis=1, keepdims=True) / 99.999999, 1)  # pandapower's own cap
        node = self.nodes(net.load.bus.to_numpy())
        changed = (node >= 0) & (added_kw[node] != 0)
        net.load.loc[changed, SHARE_COLUMNS] = shares[node[changed]]

    def _solve_first_step(self) -> Circuit:
        net = self.net_at(0)
        try:
            converged = runpp(net)
        except Exception as error:  # pandapower signals a malformed net with many types, UserWarning among them
            raise GridError(f"pandapower cannot solve this net: {error}") from error
        if converged:
            return read_circuit(net)
        loads = self.net.load[self.net.load.in_service].nlargest(3, "p_mw")
        largest = ", ".join(f"load {index} at bus {load.bus} ({load.p_mw:g} MW)" for index, load in loads.iterrows())
        raise GridError(
            f"the load flow of the first step diverges with no vehicle. The largest loads are {largest or 'none'}. "
            "A likely cause is kW entered as MW."
        )

    def _check_supply(self) -> float:
        loads = self.net.load[self.net.load.in_service]
        load_kw = 1000 * (loads.p_mw * loads.scaling).abs().to_numpy()
        cut_off_kw = float(load_kw[self.nodes(loads.bus.to_numpy()) < 0].sum())
        if cut_off_kw > load_kw.sum() / 2 or (not len(self._circuit.edge_kw) and not self.supplied.all()):
            raise GridError(
                f"{cut_off_kw:,.6g} kW of its {load_kw.sum():,.6g} kW of load, and {(~self.supplied).sum()} of its "
                f"{len(self.buses)} buses, have no supply. Look for open switches and elements out of service."
            )
        return cut_off_kw


def _check_tables(net: pp.pandapowerNet) -> None:
    if not (net.ext_grid.in_service.any() or (net.gen.in_service & net.gen.slack).any()):
        raise GridError(f"all {1000 * net.load.p_mw.sum():,.6g} kW of load have no supply: no ext_grid is in service.")
    for table in (*_PROFILED_TABLES, *BRANCH_TABLES):
        rows = net[table]
        faults = {
            f"{column} is not in the net": ~rows[column].isin(net.bus.index)
            for column in rows.filter(regex="(^|_)bus$")
        }
        if table in _PROFILED_TABLES:
            for column in ("p_mw", "q_mvar", "scaling", *(SHARE_COLUMNS if table == "load" else ())):
                faults[f"{column} is missing or no number"] = pd.to_numeric(rows[column], errors="coerce").isna()
        if table == "line":
            faults["rating, max_i_ka × df, is not above 0"] = rows.in_service & ~(rows.max_i_ka * rows.df > 0)
        for fault, faulty in faults.items():
            if faulty.any():
                raise GridError(f"{table} {faulty.idxmax()}: its {fault}.")
