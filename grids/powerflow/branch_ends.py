"""The ends of lines and transformers, at which currents are held against ratings.

A branch is a row of one of BRANCH_TABLES, and branches are counted through those tables in turn. Ends are counted in
three blocks: every branch's first end, every branch's second end, and the third windings of the three-winding
transformers, which are the last branches.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd
from scipy import sparse

from grids.units import KVA_PER_MVA

BRANCH_TABLES = ("line", "trafo", "trafo3w")
FROM_SIDE = 0
TO_SIDE = 1


@dataclass(frozen=True)
class BranchEnds:
    """Arrays have an entry, and the matrix a row, for each end."""

    branches: int
    percent_per_pu: sparse.csr_array  # ends × nodes: times the voltages, it gives the currents in percent of the rating
    edge: np.ndarray  # of the circuit
    side: np.ndarray  # FROM_SIDE or TO_SIDE of that edge
    rating_kva: np.ndarray  # what its rated current carries at 1 p.u.; NaN for a dead end

    def currents_percent(self, voltage_pu: np.ndarray) -> np.ndarray:
        """The complex current that flows into each end."""
        return self.percent_per_pu @ voltage_pu

    def loading_percent(self, voltage_pu: np.ndarray) -> np.ndarray:
        """Each branch's loading, which is that of its most loaded end."""
        end_percent = np.abs(self.currents_percent(voltage_pu))
        first_ends = end_percent[: self.branches]
        second_ends = end_percent[self.branches : 2 * self.branches]
        third_ends = end_percent[2 * self.branches :]

        loading = np.maximum(first_ends, second_ends)
        three_winding = slice(self.branches - len(third_ends), None)
        loading[three_winding] = np.maximum(loading[three_winding], third_ends)
        return loading

    def most_loaded(self, branch: np.ndarray, currents_percent: np.ndarray) -> np.ndarray:
        """The most loaded end of each given branch. `currents_percent` holds those of all ends."""
        first = branch
        second = branch + self.branches
        second_is_higher = np.abs(currents_percent[second]) > np.abs(currents_percent[first])
        end = np.where(second_is_higher, second, first)

        third = branch + len(currents_percent) - self.branches  # the last branch has the last end
        has_third = third >= 2 * self.branches
        third_is_higher = np.abs(currents_percent[third]) > np.abs(currents_percent[end])
        return np.where(has_third & third_is_higher, third, end)


@dataclass(frozen=True)
class EndRatings:
    """An entry for each end, in service or not."""

    ppc_branch: np.ndarray  # the row of pandapower's branch matrix that models it
    side: np.ndarray
    kv: np.ndarray
    kva: np.ndarray


def end_ratings(net: pp.pandapowerNet, first_ppc_branch: Mapping[str, int]) -> EndRatings:
    """The ratings as `runpp` applies them. `first_ppc_branch` says where each table begins in the branch matrix."""

    def block(table: str, side: int, kv: np.ndarray | pd.Series, mva: pd.Series, winding: int = 0) -> EndRatings:
        # A three-winding transformer is modelled as three branches around a star point, listed winding by winding.
        count = len(net[table])
        return EndRatings(
            ppc_branch=first_ppc_branch[table] + winding * count + np.arange(count),
            side=np.full(count, side),
            kv=np.asarray(kv, float),
            kva=np.asarray(KVA_PER_MVA * mva, float),
        )

    def line_block(side: int, bus: pd.Series) -> EndRatings:
        kv = net.bus.vn_kv.loc[bus].to_numpy()
        mva = np.sqrt(3) * kv * net.line.max_i_ka * net.line.df * net.line.parallel
        return block("line", side, kv, mva)

    trafo_mva = net.trafo.sn_mva * net.trafo.df * net.trafo.parallel
    first_ends = [
        line_block(FROM_SIDE, net.line.from_bus),
        block("trafo", FROM_SIDE, net.trafo.vn_hv_kv, trafo_mva),
        block("trafo3w", FROM_SIDE, net.trafo3w.vn_hv_kv, net.trafo3w.sn_hv_mva, winding=0),
    ]
    second_ends = [
        line_block(TO_SIDE, net.line.to_bus),
        block("trafo", TO_SIDE, net.trafo.vn_lv_kv, trafo_mva),
        block("trafo3w", TO_SIDE, net.trafo3w.vn_mv_kv, net.trafo3w.sn_mv_mva, winding=1),
    ]
    third_ends = [block("trafo3w", TO_SIDE, net.trafo3w.vn_lv_kv, net.trafo3w.sn_lv_mva, winding=2)]

    blocks = first_ends + second_ends + third_ends
    return EndRatings(
        ppc_branch=np.concatenate([ends.ppc_branch for ends in blocks]),
        side=np.concatenate([ends.side for ends in blocks]),
        kv=np.concatenate([ends.kv for ends in blocks]),
        kva=np.concatenate([ends.kva for ends in blocks]),
    )


def reported_loading_percent(net: pp.pandapowerNet) -> np.ndarray:
    """Each branch's loading in the result tables of a solved net."""
    return np.concatenate([net[f"res_{table}"].loading_percent.to_numpy(float) for table in BRANCH_TABLES])
