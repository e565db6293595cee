"""A batch of load flows in power-grid-model. Reads work.npz and writes answer.npz in the working directory.

The work holds columns of a pandapower net, such as "line.length_km", and the load at each bus in each step.
"""

from time import perf_counter
from types import SimpleNamespace

import numpy as np
from power_grid_model import BranchSide, LoadGenType, PowerGridModel, WindingType, initialize_array
from power_grid_model.validation import assert_valid_input_data

METHODS = ("iterative_current", "newton_raphson")
OUTPUTS = {"node": ["u_pu"], "line": ["loading"], "transformer": ["loading"]}
OPTIONS = {"symmetric": True, "error_tolerance": 1e-7, "threading": -1, "output_component_types": OUTPUTS}
CLOSED = {"from_status": 1, "to_status": 1}


def table(work: dict[str, np.ndarray], name: str) -> SimpleNamespace:
    return SimpleNamespace(**{key.split(".")[1]: work[key] for key in work if key.startswith(f"{name}.")})


def lines(line: SimpleNamespace) -> dict:
    return CLOSED | {
        "from_node": line.from_bus,
        "to_node": line.to_bus,
        "r1": line.r_ohm_per_km * line.length_km / line.parallel,
        "x1": line.x_ohm_per_km * line.length_km / line.parallel,
        "c1": 1e-9 * line.c_nf_per_km * line.length_km * line.parallel,
        "tan1": 0,
        "i_n": 1e3 * line.max_i_ka * line.parallel,
    }


def transformers(trafo: SimpleNamespace) -> dict:
    clock = np.round(trafo.shift_degree / 30)
    return CLOSED | {
        "from_node": trafo.hv_bus,
        "to_node": trafo.lv_bus,
        "u1": 1e3 * trafo.vn_hv_kv,
        "u2": 1e3 * trafo.vn_lv_kv,
        "sn": 1e6 * trafo.sn_mva,
        "uk": trafo.vk_percent / 100,
        "pk": 1e6 * trafo.sn_mva * trafo.vkr_percent / 100,
        "i0": trafo.i0_percent / 100,
        "p0": 1e3 * trafo.pfe_kw,
        "winding_from": np.where(clock % 2, WindingType.delta, WindingType.wye_n),
        "winding_to": WindingType.wye_n,
        "clock": clock,
        "tap_side": BranchSide.from_side,
        "tap_pos": trafo.tap_pos,
        "tap_min": trafo.tap_min,
        "tap_max": trafo.tap_max,
        "tap_nom": trafo.tap_neutral,
        "tap_size": 1e3 * trafo.vn_hv_kv * trafo.tap_step_percent / 100,
    }


def convert(work: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Nodes come first, so that their ids are the buses' positions."""
    components: dict[str, dict] = {
        "node": {"u_rated": 1e3 * work["bus.vn_kv"]},
        "line": lines(table(work, "line")),
        "transformer": transformers(table(work, "trafo")),
        # pandapower's slack has no impedance
        "source": {"node": work["ext_grid.bus"], "status": 1, "u_ref": work["ext_grid.vm_pu"], "sk": 1e20},
        "sym_load": {"node": work["load_bus"], "status": 1, "type": LoadGenType.const_power}
        | {"p_specified": 1e6 * work["p_mw"][0], "q_specified": 1e6 * work["q_mvar"][0]},
    }
    data, first_id = {}, 0
    for name, columns in components.items():
        count = max(np.size(values) for values in columns.values())
        data[name] = initialize_array("input", name, count)
        for column, values in (columns | {"id": first_id + np.arange(count)}).items():
            data[name][column] = values
        first_id += count
    return data


def main() -> None:
    work = dict(np.load("work.npz"))
    data = convert(work)
    assert_valid_input_data(data)
    # Columns with no ids, the same loads in every step: its fastest kind of batch.
    batch = {"sym_load": {"p_specified": 1e6 * work["p_mw"], "q_specified": 1e6 * work["q_mvar"]}}
    answers = []
    for method in METHODS:
        began = perf_counter()
        model = PowerGridModel(data, system_frequency=float(work["f_hz"]))
        model.calculate_power_flow(calculation_method=method, **OPTIONS)  # it builds its matrices on first use
        built = perf_counter()
        output = model.calculate_power_flow(update_data=batch, calculation_method=method, **OPTIONS)
        run_s = perf_counter() - built
        answers.append(
            {"method": method, "setup_s": built - began, "run_s": run_s, "voltage_pu": output["node"]["u_pu"]}
        )
    np.savez("answer.npz", **min(answers, key=lambda answer: answer["run_s"]))


if __name__ == "__main__":
    main()
