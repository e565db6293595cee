"""Speed and memory, as ratios measured side by side. Run it on an idle machine; name some parts to run only those."""

import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarking.measuring import Row, command, python, report, runpp_day, timed
from benchmarking.printed_lp import PrintedLP
from benchmarking.swept_dp import SweptDP

import cosim


@cache
def reference() -> tuple[cosim.Result, float, float]:
    """The eager Bornholm day, the seconds of 96 runpp calls on its steps, and the largest difference in voltage."""
    eager = cosim.run("bornholm", "eager")
    runpp_s, difference_pu = runpp_day(eager)
    print(f"96 runpp calls take {runpp_s:.1f} s")
    return eager, runpp_s, difference_pu


def bornholm() -> list[Row]:
    study_s, study_gb = command("run", "bornholm")
    eager, runpp_s, difference_pu = reference()
    own_s, scenario = eager.summary["seconds"], cosim.Scenario.load("bornholm")
    flow_s, ac_s = (
        min(cosim.run(scenario, name).summary["seconds"]["total"] for _ in range(2))
        for name in ("netflow", "netflow-ac")
    )
    return [
        ("load-flow step: times faster than runpp", runpp_s / own_s["load_flow"], "at least", 50),
        ("largest voltage difference from runpp (p.u.)", difference_pu, "at most", 1e-6),
        ("eager day / 96 runpp calls", own_s["total"] / runpp_s, "at most", 0.1),
        ("netflow-ac day / netflow day", ac_s / flow_s, "at most", 3),
        ("whole study, start to saved figures / 96 runpp calls", study_s / runpp_s, "at most", 1),
        ("whole study, peak memory (GB)", study_gb, "at most", 1.5),
    ]


def uncertainty() -> list[Row]:
    """Every sixth replan of the second day, each also solved as printed; then netflow without perfect foresight."""
    scenario, controller = cosim.Scenario.load("stochastic"), cosim.controllers.Stochastic()
    controller.prepare(scenario.briefing())
    simulation, own_s, printed_s, gap = cosim.Simulation(scenario), 0.0, 0.0, 0.0
    assert controller.arrivals is not None
    cohort = controller.arrivals.need_kwh, controller.arrivals.room_kwh, controller.arrivals.power_kw
    while simulation.step < 192:
        view = simulation.view()
        plan, seconds = timed(controller.plan, view)
        if simulation.step >= 96 and simulation.step % 6 == 0:
            problem = *controller.expected_arrivals(view), np.zeros(len(view.price)), view.previous_kw
            optimum, cold_s = timed(PrintedLP(view, cohort, *problem).solve)
            own_s, printed_s = own_s + seconds, printed_s + cold_s
            gap = max(gap, abs(controller.solve(view, *problem)[1] / optimum - 1))
        simulation.advance(plan)
    rows = [
        ("stochastic replan: times faster than the printed LP", printed_s / own_s, "at least", 5.0),
        ("largest relative difference in the optimum", gap, "at most", 1e-6),
    ]
    for foresight in ("none", "forecast"):
        online = cosim.run(cosim.Scenario.load("bornholm", {"foresight": foresight}), "netflow")
        ratio = online.summary["seconds"]["total"] / reference()[1]
        rows.append((f'netflow day, foresight "{foresight}" / 96 runpp calls', ratio, "at most", 2))
    return rows


def batteries() -> list[Row]:
    day = cosim.Scenario.load("battery-models")
    linear_s, quadratic_s = (min(plan_seconds(day, name) for _ in range(5)) for name in ("price", "quadratic"))
    one_van = cosim.Scenario.load("depot", {"fleet.vehicles": 1})
    dp, swept = cosim.run(one_van, "dp").summary, cosim.run(one_van, SweptDP()).summary
    return [
        ("quadratic / lossless LP, 50 vehicles", quadratic_s / linear_s, "at most", 30),
        ("dp: times faster than a NumPy sweep", swept["seconds"]["plan"] / dp["seconds"]["plan"], "at least", 5),
        ("dp's cost over the sweep's", dp["cost"] / swept["cost"], "at most", 1),
        ("dp's unmet energy less the sweep's (kWh)", dp["unmet_kwh"] - swept["unmet_kwh"], "at most", 0),
    ]


def logs() -> list[Row]:
    """A year of sessions from a CSV file, behind a limit of 1.5 times their mean power, from start to saved results."""
    measured = []
    for sessions in (10_000, 100_000):
        rng = np.random.default_rng(1)
        minute = 1440 * rng.integers(0, 365, sessions) + rng.normal(720, 240, sessions).clip(0, 1439).round()
        arrive = pd.Timestamp("2023-01-01") + pd.to_timedelta(minute, unit="min")
        depart = arrive + pd.to_timedelta(rng.integers(60, 720, sessions), unit="min")
        log = pd.DataFrame({"arrive": arrive, "depart": depart, "energy_kwh": rng.uniform(2, 20, sessions).round(2)})
        with tempfile.TemporaryDirectory() as folder:
            log.to_csv(Path(folder, "log.csv"), index=False)
            text = f'days = 365\n[fleet]\nsource = "log.csv"\n[site]\nlimit_kw = {1.5 * log.energy_kwh.sum() / 8760}'
            Path(folder, "year.toml").write_text(text)
            measured.append(command("run", str(Path(folder, "year.toml")), "-c", "eager", "-c", "llf"))
    (small_s, small_gb), (large_s, large_gb) = measured
    print(f"A year of 10,000 sessions takes {small_s:.0f} s, and of 100,000 {large_s:.0f} s")
    return [
        ("a year of 100,000 sessions, peak memory (GB)", large_gb, "at most", 2),
        ("100,000 / 10,000 sessions, time", large_s / small_s, "at most", 12),
        ("100,000 / 10,000 sessions, memory", large_gb / small_gb, "at most", 12),
    ]


def scale() -> list[Row]:
    city_s, city_gb = command("run", "city")
    small_s = min(command("run", "bornholm")[0] for _ in range(2))
    large_s, _ = command("run", "bornholm", "--set", "grid.end_nodes=120000", "--set", "fleet.vehicles=35000")
    print(f"The Bornholm study takes {small_s:.0f} s, ten times its size {large_s:.0f} s, and city {city_s:.0f} s")
    return [
        ("city study, peak memory (GB)", city_gb, "at most", 4),
        ("ten times the Bornholm size / Bornholm, time", large_s / small_s, "at most", 15),
    ]


def planning() -> list[Row]:
    view = cosim.Simulation(cosim.Scenario.load("city")).view()
    own, own_s = timed(cosim.controllers.Netflow().plan, view)
    whole, whole_s = timed(one_lp, view)
    own_cost, whole_cost = (plan.sum(axis=0) @ view.price for plan in (own, whole))
    print(f"The netflow plan for city takes {own_s:.0f} s, and one LP {whole_s:.0f} s")
    return [
        ("city's netflow plan: times faster than one LP", whole_s / own_s, "at least", 2),
        ("difference in cost (%)", 100 * abs(own_cost / whole_cost - 1), "at most", 0.01),
    ]


def one_lp(view: cosim.View) -> np.ndarray:
    """Every limit that full power breaks, in one HiGHS model; then any limit of the meshed core that was missed."""
    assert view.grid is not None
    lp = cosim.ChargingLP(view, hold_grid=True)
    lp.add_cuts(view.grid.cuts(view.max_power_kw))
    return lp.solve()


def sweeps() -> list[Row]:
    def sweep(runs: int, workers: int) -> tuple[float, float]:
        return command("sweep", "bornholm", "--vary", f"seed=1..{runs}", "--out", "out", "--workers", str(workers))

    (_, few_gb), (one_s, many_gb), (two_s, _) = sweep(2, 1), sweep(6, 1), sweep(6, 2)
    print(f"Six Bornholm studies take {one_s:.0f} s on one worker, and {two_s:.0f} s on two")
    return [
        ("sweep: times faster on 2 workers than on 1", one_s / two_s, "at least", 1.6),
        ("sweep: peak memory of 6 runs / 2 runs", many_gb / few_gb, "at most", 1.15),
    ]


def papers() -> list[Row]:
    rows: list[Row] = []
    for name in ("battery_models", "dynamic_programming", "battery_lifetime"):
        seconds, memory_gb = python(str(Path(__file__).resolve().with_name(f"{name}.py")))
        rows += [
            (f"{name}.py: minutes", seconds / 60, "at most", 5),
            (f"{name}.py: peak memory (GB)", memory_gb, "at most", 2),
        ]
    return rows


def plan_seconds(scenario: cosim.Scenario, controller: str) -> float:
    return cosim.run(scenario, controller).summary["seconds"]["plan"]


PARTS = {part.__name__: part for part in (papers, bornholm, uncertainty, batteries, logs, scale, planning, sweeps)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(PARTS)}.")
    report([row for name in sys.argv[1:] or PARTS for row in PARTS[name]()])
