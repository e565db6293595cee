"""Cables and transformers for given ratings. With `standard_sizes`, a rating is rounded up to what is on sale."""

from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd

from grids.sources.bornholm.island_data import HIGH_KV, LOW_KV, MEDIUM_KV

# pandapower's standard types, the thinnest first.
_CABLES = {
    LOW_KV: ("NAYY 4x50 SE", "NAYY 4x120 SE", "NAYY 4x150 SE"),
    MEDIUM_KV: tuple(f"NA2XS2Y 1x{area} RM/25 6/10 kV" for area in (70, 95, 120, 150, 185, 240)),
    HIGH_KV: tuple(f"N2XS(FL)2Y 1x{area} RM/35 64/110 kV" for area in (120, 185, 240, 300)),
}
_MOST_DROP_PU_PER_KM = {LOW_KV: 0.06, MEDIUM_KV: 0.004, HIGH_KV: 0.002}  # at the rated current

_STANDARD_MVA = np.array([0.05, 0.1, 0.16, 0.25, 0.4, 0.63, 0.8, 1, 1.6, 2.5, 4, 6.3, 10, 16, 25, 40, 63])
_TAP_CHANGER = {
    "tap_side": "hv",
    "tap_neutral": 0,
    "tap_min": -2,
    "tap_max": 2,
    "tap_step_percent": 2.5,
    "tap_changer_type": "Ratio",
}


@dataclass(frozen=True)
class _TransformerType:
    """The names are pandapower's, but for the iron losses, which grow with the rating."""

    vn_hv_kv: float
    vk_percent: float
    vkr_percent: float
    iron_kw_per_mva: float
    i0_percent: float
    shift_degree: float
    tap_pos: int


_TRANSFORMER_DOWN_TO = {
    MEDIUM_KV: _TransformerType(
        HIGH_KV, vk_percent=8.0, vkr_percent=0.5, iron_kw_per_mva=0.6, i0_percent=0.08, shift_degree=0.0, tap_pos=0
    ),
    # Secondary stations are set a step high, against the drop along their cables.
    LOW_KV: _TransformerType(
        MEDIUM_KV, vk_percent=4.0, vkr_percent=1.2, iron_kw_per_mva=2.0, i0_percent=0.24, shift_degree=150.0, tap_pos=-1
    ),
}


def add_cables(net: pp.pandapowerNet, kv: float, routes: pd.DataFrame, standard_sizes: bool) -> np.ndarray:
    """Add a line for each row of `routes`: from_bus, to_bus, length_km and rated_mva. Returns the new lines.

    Each has the impedance of the thinnest cable that carries its rating with a modest drop, or of several if none does.
    """
    if routes.empty:
        return np.zeros(0, int)
    types = pd.DataFrame([net.std_types["line"][name] for name in _CABLES[kv]])
    ka_at_most_drop = _MOST_DROP_PU_PER_KM[kv] * kv / np.sqrt(3) / types.r_ohm_per_km
    carries_ka = np.minimum(types.max_i_ka, ka_at_most_drop).to_numpy()

    rated_ka = routes.rated_mva.to_numpy() / (np.sqrt(3) * kv)
    parallel = np.ceil(rated_ka / carries_ka[-1]).astype(int)
    ka_per_cable = rated_ka / parallel
    cable = types.iloc[_first_large_enough(carries_ka, ka_per_cable)]
    return pp.create_lines_from_parameters(
        net,
        routes.from_bus.to_numpy(),
        routes.to_bus.to_numpy(),
        routes.length_km.to_numpy(),
        r_ohm_per_km=cable.r_ohm_per_km.to_numpy(),
        x_ohm_per_km=cable.x_ohm_per_km.to_numpy(),
        c_nf_per_km=cable.c_nf_per_km.to_numpy(float),
        max_i_ka=cable.max_i_ka.to_numpy() if standard_sizes else ka_per_cable,
        parallel=parallel,
    )


def add_transformers(net: pp.pandapowerNet, lv_kv: float, feeds: pd.DataFrame, standard_sizes: bool) -> None:
    """Add a transformer down to `lv_kv` for each row of `feeds`: from_bus, to_bus, name and rated_mva."""
    sn_mva = feeds.rated_mva.to_numpy()
    if standard_sizes:
        unit_mva = _STANDARD_MVA[_first_large_enough(_STANDARD_MVA, sn_mva)]
        sn_mva = unit_mva * np.ceil(sn_mva / unit_mva)  # several of the largest, where one is too small
    kind = _TRANSFORMER_DOWN_TO[lv_kv]
    pp.create_transformers_from_parameters(
        net,
        feeds.from_bus.to_numpy(),
        feeds.to_bus.to_numpy(),
        sn_mva=sn_mva,
        vn_hv_kv=kind.vn_hv_kv,
        vn_lv_kv=lv_kv,
        vk_percent=kind.vk_percent,
        vkr_percent=kind.vkr_percent,
        pfe_kw=sn_mva * kind.iron_kw_per_mva,
        i0_percent=kind.i0_percent,
        shift_degree=kind.shift_degree,
        tap_pos=kind.tap_pos,
        name=feeds.name.to_numpy(),
        **_TAP_CHANGER,
    )


def _first_large_enough(sizes: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """For each need, a position in the rising `sizes`. It is the last if none is large enough."""
    return np.minimum(np.searchsorted(sizes, needed), len(sizes) - 1)
