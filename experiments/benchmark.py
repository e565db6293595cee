"""Speed and memory, as ratios measured side by side. Run it on an idle machine; name some parts to run only those.

    python experiments/benchmark.py [PART ...]

Prints each measure beside its target, and exits with 1 if any is missed. It keeps no files. Each part is the function
of that name below, and its targets stand before it.
"""

import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarking.busy_site import write_busy_site
from benchmarking.measuring import RunppReplay, Usage, measure_command, measure_python, replay_with_runpp, timed
from benchmarking.printed_lp import PrintedLP
from benchmarking.rows import Row, Target, at_least, at_most, report_and_exit
from benchmarking.swept_dp import SweptDP
from benchmarking.trip_log import write_trip_log

import cosim
from cosim.controllers import Netflow, Stochastic

STEPS_PER_DAY = 96
MINUTES_PER_DAY = 24 * 60
DAYS_PER_YEAR = 365
HOURS_PER_YEAR = 24 * DAYS_PER_YEAR


def main() -> None:
    of_days = (papers, bornholm, congestion, uncertainty, tracking, batteries, two_way, chargers)
    at_size = (logs, trips, years, scale, planning, sweeps)
    parts = {part.__name__: part for part in of_days + at_size}
    names = sys.argv[1:] or list(parts)
    unknown = set(names) - set(parts)
    if unknown:
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(parts)}.")
    rows = []
    for name in names:
        rows += parts[name]()
    report_and_exit(rows)


@cache
def eager_day() -> cosim.Result:
    return cosim.run("bornholm", "eager")


@cache
def runpp_day() -> RunppReplay:
    """The reference that several parts share: 96 runpp calls on the steps of the eager Bornholm day."""
    replay = replay_with_runpp(eager_day())
    print(f"96 runpp calls take {replay.seconds:.1f} s")
    return replay


def run_seconds(scenario: cosim.Scenario, controller: str, best_of: int = 1) -> float:
    return min(cosim.run(scenario, controller).summary["seconds"]["total"] for _ in range(best_of))


def plan_seconds(scenario: cosim.Scenario, controller: str, best_of: int = 1) -> float:
    return min(cosim.run(scenario, controller).summary["seconds"]["plan"] for _ in range(best_of))


SCRIPT_MINUTES = at_most(5)
SCRIPT_GB = at_most(2)


def papers() -> list[Row]:
    """The scripts of the three battery papers."""
    rows = []
    for script in ("battery_models.py", "dynamic_programming.py", "battery_lifetime.py"):
        usage = measure_python(str(Path(__file__).resolve().with_name(script)))
        rows.append(Row(f"{script}: minutes", usage.seconds / 60, SCRIPT_MINUTES))
        rows.append(Row(f"{script}: peak memory (GB)", usage.peak_gb, SCRIPT_GB))
    return rows


LOAD_FLOW_SPEEDUP = at_least(50)
VOLTAGE_DIFFERENCE_PU = at_most(1e-6)
EAGER_OVER_RUNPP = at_most(0.1)
AC_OVER_NETFLOW = at_most(3)
STUDY_OVER_RUNPP = at_most(1)
STUDY_GB = at_most(1.5)


def bornholm() -> list[Row]:
    """The load flow, single days and the whole study on the Bornholm grid."""
    study = measure_command("run", "bornholm")
    study_gb = measure_command("run", "bornholm", together=True).peak_gb
    runpp = runpp_day()
    eager_s = eager_day().summary["seconds"]
    scenario = cosim.Scenario.load("bornholm")
    netflow_s = run_seconds(scenario, "netflow", best_of=2)
    ac_s = run_seconds(scenario, "netflow-ac", best_of=2)
    return [
        Row("load-flow step: times faster than runpp", runpp.seconds / eager_s["load_flow"], LOAD_FLOW_SPEEDUP),
        Row("largest voltage difference from runpp (p.u.)", runpp.difference_pu, VOLTAGE_DIFFERENCE_PU),
        Row("eager day / 96 runpp calls", eager_s["total"] / runpp.seconds, EAGER_OVER_RUNPP),
        Row("netflow-ac day / netflow day", ac_s / netflow_s, AC_OVER_NETFLOW),
        Row("whole study, start to saved figures / 96 runpp calls", study.seconds / runpp.seconds, STUDY_OVER_RUNPP),
        Row("whole study, peak memory (GB)", study_gb, STUDY_GB),
    ]


REAL_OVER_IDEAL_CHARGERS = at_most(2)
PLUGS_PER_VEHICLE = 0.5


def chargers() -> list[Row]:
    """An eager Bornholm day on which vehicles queue for plugs, hand them on when full, and get stepped currents."""
    ideal = cosim.Scenario.load("bornholm")
    keys = {
        "chargers.plugs": round(PLUGS_PER_VEHICLE * len(eager_day().vehicles)),
        "chargers.unplug": "when_full",
        "chargers.min_current_a": 6,
        "chargers.current_step_a": 1,
    }
    real = cosim.Scenario.load("bornholm", keys)
    ratio = run_seconds(real, "eager", best_of=3) / run_seconds(ideal, "eager", best_of=3)
    return [Row("eager day with queues and stepped currents / without", ratio, REAL_OVER_IDEAL_CHARGERS)]


COUPLED_OVER_RUNPP = at_most(1 / 3)
UNFORESEEN_OVER_RUNPP = at_most(2 / 3)


def congestion() -> list[Row]:
    """Bornholm days of `netflow-ac` in which one limit couples all vehicles, or in which it must keep replanning."""
    days: dict[str, tuple[dict[str, object], Target]] = {
        "behind 1,500 kW": ({"site.limit_kw": 1500}, COUPLED_OVER_RUNPP),
        "demand charge 10": ({"prices.demand_charge": 10}, COUPLED_OVER_RUNPP),
        "no foresight": ({"foresight": "none"}, UNFORESEEN_OVER_RUNPP),
        "no foresight, behind 2,000 kW": ({"foresight": "none", "site.limit_kw": 2000}, UNFORESEEN_OVER_RUNPP),
    }
    rows = []
    for name, (keys, target) in days.items():
        seconds = run_seconds(cosim.Scenario.load("bornholm", keys), "netflow-ac", best_of=2)
        rows.append(Row(f"netflow-ac day, {name} / 96 runpp calls", seconds / runpp_day().seconds, target))
    return rows


REPLAN_SPEEDUP = at_least(5)
OPTIMUM_DIFFERENCE = at_most(1e-6)
ONLINE_OVER_RUNPP = at_most(2)
COMPARED_STEPS = range(STEPS_PER_DAY, 2 * STEPS_PER_DAY, 6)  # every sixth of the second day


@dataclass(frozen=True)
class Replan:
    """One window of `stochastic`, also solved as its paper prints it."""

    own_s: float
    printed_s: float
    optimum_difference: float  # relative


def uncertainty() -> list[Row]:
    """The replans of `stochastic` against the printed LP; then `netflow` without perfect foresight."""
    replans = compared_replans()
    speedup = sum(replan.printed_s for replan in replans) / sum(replan.own_s for replan in replans)
    difference = max(replan.optimum_difference for replan in replans)
    rows = [
        Row("stochastic replan: times faster than the printed LP", speedup, REPLAN_SPEEDUP),
        Row("largest relative difference in the optimum", difference, OPTIMUM_DIFFERENCE),
    ]
    for foresight in ("none", "forecast"):
        scenario = cosim.Scenario.load("bornholm", {"foresight": foresight})
        ratio = run_seconds(scenario, "netflow") / runpp_day().seconds
        rows.append(Row(f'netflow day, foresight "{foresight}" / 96 runpp calls', ratio, ONLINE_OVER_RUNPP))
    return rows


def compared_replans() -> list[Replan]:
    scenario = cosim.Scenario.load("stochastic")
    controller = Stochastic()
    controller.prepare(scenario.briefing())
    simulation = cosim.Simulation(scenario)
    replans = []
    while simulation.step < COMPARED_STEPS.stop:
        view = simulation.view()
        plan = timed(controller.plan, view)
        if simulation.step in COMPARED_STEPS:
            replans.append(compare_with_printed_lp(controller, view, own_s=plan.seconds))
        simulation.advance(plan.answer)
    return replans


def compare_with_printed_lp(controller: Stochastic, view: cosim.View, own_s: float) -> Replan:
    """Of the printed LP, only the solver is timed."""
    arrivals = controller.arrivals
    assert arrivals is not None
    cohort = (arrivals.need_kwh, arrivals.room_kwh, arrivals.power_kw)
    counts, chances = controller.expected_arrivals(view)
    reference_kw = np.zeros(len(view.price))

    printed_lp = PrintedLP(view, cohort, counts, chances, reference_kw, view.previous_kw)
    printed = timed(printed_lp.solve)
    _, own_optimum = controller.solve(view, counts, chances, reference_kw, view.previous_kw)
    return Replan(own_s, printed_s=printed.seconds, optimum_difference=abs(own_optimum / printed.answer - 1))


TRACKING_OVER_RUNPP = at_most(2)
BINDING_SITE_KW = 1500  # with no foresight and no limit, the fleet peaks near 1,900 kW


def tracking() -> list[Row]:
    """Whole Bornholm days under `stochastic`, which replans all 3,500 vehicles in every step."""
    overrides_by_case: dict[str, dict[str, object]] = {
        "perfect foresight": {},
        "no foresight": {"foresight": "none"},
        "no foresight, site limit": {"foresight": "none", "site.limit_kw": BINDING_SITE_KW},
    }
    rows = []
    for case, overrides in overrides_by_case.items():
        ratio = run_seconds(cosim.Scenario.load("bornholm", overrides), "stochastic") / runpp_day().seconds
        rows.append(Row(f"stochastic day, {case} / 96 runpp calls", ratio, TRACKING_OVER_RUNPP))
    return rows


QUADRATIC_OVER_LINEAR = at_most(30)
DP_SPEEDUP = at_least(5)
DP_COST_RATIO = at_most(1)
DP_EXTRA_UNMET_KWH = at_most(0)


def batteries() -> list[Row]:
    """`quadratic` against the lossless LP, and `dp` against a plain sweep."""
    day = cosim.Scenario.load("battery-models")
    linear_s = plan_seconds(day, "price", best_of=5)
    quadratic_s = plan_seconds(day, "quadratic", best_of=5)

    one_van = cosim.Scenario.load("depot", {"fleet.vehicles": 1})
    dp = cosim.run(one_van, "dp").summary
    swept = cosim.run(one_van, SweptDP()).summary
    return [
        Row("quadratic / lossless LP, 50 vehicles", quadratic_s / linear_s, QUADRATIC_OVER_LINEAR),
        Row("dp: times faster than a NumPy sweep", swept["seconds"]["plan"] / dp["seconds"]["plan"], DP_SPEEDUP),
        Row("dp's cost over the sweep's", dp["cost"] / swept["cost"], DP_COST_RATIO),
        Row("dp's unmet energy less the sweep's (kWh)", dp["unmet_kwh"] - swept["unmet_kwh"], DP_EXTRA_UNMET_KWH),
    ]


TWO_WAY_OVER_RUNPP = at_most(2)


def two_way() -> list[Row]:
    """Days of `v2g` with all of Bornholm's vehicles."""
    discharging = {"fleet.discharge_kw": 11}
    days = {
        "only charging": {},
        "discharging": discharging,
        "discharging behind 3,000 kW": discharging | {"site.limit_kw": 3000},
    }
    rows = []
    for name, keys in days.items():
        ratio = run_seconds(cosim.Scenario.load("bornholm", keys), "v2g") / runpp_day().seconds
        rows.append(Row(f"v2g day, {name} / 96 runpp calls", ratio, TWO_WAY_OVER_RUNPP))
    return rows


LARGE_LOG_GB = at_most(2)
TENFOLD_LOG_GROWTH = at_most(12)  # of time and of memory
LIMIT_OVER_MEAN_POWER = 1.5


def logs() -> list[Row]:
    """A year of sessions from a CSV file behind a site limit, from the start to the saved results."""
    small = measure_year(random_sessions(10_000))
    large = measure_year(random_sessions(100_000))
    print(f"A year of 10,000 sessions takes {small.seconds:.0f} s, and of 100,000 {large.seconds:.0f} s")
    return [
        Row("a year of 100,000 sessions, peak memory (GB)", large.peak_gb, LARGE_LOG_GB),
        Row("100,000 / 10,000 sessions, time", large.seconds / small.seconds, TENFOLD_LOG_GROWTH),
        Row("100,000 / 10,000 sessions, memory", large.peak_gb / small.peak_gb, TENFOLD_LOG_GROWTH),
    ]


def random_sessions(sessions: int) -> pd.DataFrame:
    """They begin around noon on any day of a year, last 1 to 12 hours, and take 2 to 20 kWh."""
    rng = np.random.default_rng(1)
    day = rng.integers(0, DAYS_PER_YEAR, sessions)
    minute_of_day = rng.normal(12 * 60, 4 * 60, sessions).clip(0, MINUTES_PER_DAY - 1).round()
    stay_minutes = rng.integers(60, 12 * 60, sessions)
    energy_kwh = rng.uniform(2, 20, sessions).round(2)

    arrive = pd.Timestamp("2023-01-01") + pd.to_timedelta(MINUTES_PER_DAY * day + minute_of_day, unit="min")
    depart = arrive + pd.to_timedelta(stay_minutes, unit="min")
    return pd.DataFrame({"arrive": arrive, "depart": depart, "energy_kwh": energy_kwh})


def measure_year(sessions: pd.DataFrame) -> Usage:
    limit_kw = LIMIT_OVER_MEAN_POWER * sessions.energy_kwh.sum() / HOURS_PER_YEAR
    lines = [f"days = {DAYS_PER_YEAR}", "[fleet]", 'source = "log.csv"', "[site]", f"limit_kw = {limit_kw}"]
    with tempfile.TemporaryDirectory() as folder:
        sessions.to_csv(Path(folder, "log.csv"), index=False)
        scenario_file = Path(folder, "year.toml")
        scenario_file.write_text("\n".join(lines))
        return measure_command("run", str(scenario_file), "-c", "eager", "-c", "llf", together=True)


_WAYS_TO_READ = {
    "read_trips": "read_trips(path.with_suffix('.csv'), 'Europe/Berlin')",
    "Scenario.load": "Scenario.load(path)",
}
# Takes the scenario's file, and writes the seconds beside it.
_TIMED_READING = """
import pathlib, sys, time
from cosim import Scenario, read_trips
path = pathlib.Path(sys.argv[1])
began = time.perf_counter()
{call}
path.with_suffix(".seconds").write_text(str(time.perf_counter() - began))
"""


def trips() -> list[Row]:
    """A log of a million trips against one of 100,000, each read by a new process. Imports are not timed."""
    rows = []
    with tempfile.TemporaryDirectory() as small_folder, tempfile.TemporaryDirectory() as large_folder:
        small_file = write_trip_log(Path(small_folder), 100_000)
        large_file = write_trip_log(Path(large_folder), 1_000_000)
        for name, call in _WAYS_TO_READ.items():
            small = measure_reading(call, small_file)
            large = measure_reading(call, large_file)
            print(f"{name} takes {small.seconds:.1f} s for 100,000 trips, and {large.seconds:.1f} s for a million")
            rows.append(
                Row(f"{name}: a million / 100,000 trips, time", large.seconds / small.seconds, TENFOLD_LOG_GROWTH)
            )
            rows.append(Row(f"{name}: a million trips, peak memory (GB)", large.peak_gb, LARGE_LOG_GB))
    return rows


def measure_reading(call: str, scenario_file: Path) -> Usage:
    process = measure_python("-c", _TIMED_READING.format(call=call), str(scenario_file))
    return Usage(float(scenario_file.with_suffix(".seconds").read_text()), process.peak_gb)


CITY_OVER_RUNPP = at_most(2)
YEAR_OVER_MONTH = at_most(15)
YEAR_GB = at_most(2)
_ONE_RUN = "import sys, cosim; cosim.run(sys.argv[1], sys.argv[2])"


def years() -> list[Row]:
    """A year of a site with 100 plugs, against its January."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        scenario_file = write_busy_site(Path(folder))
        year = cosim.Scenario.load(scenario_file)
        january = cosim.Scenario.load(scenario_file, {"days": 31})
        for controller in ("price", "optimum"):
            month_s = run_seconds(january, controller, best_of=2)
            year_s = run_seconds(year, controller)
            usage = measure_python("-c", _ONE_RUN, str(scenario_file), controller)
            print(f"Under {controller}, January takes {month_s:.1f} s and the year {year_s:.0f} s")
            rows.append(Row(f"{controller}: a year / its first month, time", year_s / month_s, YEAR_OVER_MONTH))
            rows.append(Row(f"{controller}: a year, peak memory (GB)", usage.peak_gb, YEAR_GB))
    return rows


CITY_GB = at_most(3)
TENFOLD_GRID_TIME = at_most(15)


def scale() -> list[Row]:
    """Whole studies on larger grids."""
    city = measure_command("run", "city")
    city_gb = measure_command("run", "city", together=True).peak_gb
    bornholm_s = min(measure_command("run", "bornholm").seconds for _ in range(2))
    tenfold = measure_command("run", "bornholm", "--set", "grid.end_nodes=120000", "--set", "fleet.vehicles=35000")
    print(
        f"The Bornholm study takes {bornholm_s:.0f} s, ten times its size {tenfold.seconds:.0f} s, "
        f"and city {city.seconds:.0f} s"
    )
    return [
        Row("city study, start to saved report / 96 runpp calls", city.seconds / runpp_day().seconds, CITY_OVER_RUNPP),
        Row("city study, peak memory of all its processes (GB)", city_gb, CITY_GB),
        Row("ten times the Bornholm size / Bornholm, time", tenfold.seconds / bornholm_s, TENFOLD_GRID_TIME),
    ]


NETFLOW_SPEEDUP = at_least(2)
COST_DIFFERENCE_PERCENT = at_most(0.01)


def planning() -> list[Row]:
    """One `netflow` plan for the city, against the same problem as a single LP."""
    view = cosim.Simulation(cosim.Scenario.load("city")).view()
    netflow = timed(Netflow().plan, view)
    one_lp = timed(plan_as_one_lp, view)
    netflow_cost = netflow.answer.sum(axis=0) @ view.price
    one_lp_cost = one_lp.answer.sum(axis=0) @ view.price
    print(f"The netflow plan for city takes {netflow.seconds:.0f} s, and one LP {one_lp.seconds:.0f} s")
    return [
        Row("city's netflow plan: times faster than one LP", one_lp.seconds / netflow.seconds, NETFLOW_SPEEDUP),
        Row("difference in cost (%)", 100 * abs(netflow_cost / one_lp_cost - 1), COST_DIFFERENCE_PERCENT),
    ]


def plan_as_one_lp(view: cosim.View) -> np.ndarray:
    """Every limit that full power breaks, in one HiGHS model; then any limit of the meshed core that was missed."""
    assert view.grid is not None
    lp = cosim.ChargingLP(view, hold_grid=True)
    lp.add_cuts(view.grid.cuts(view.max_power_kw))
    return lp.solve()


TWO_WORKER_SPEEDUP = at_least(1.6)
SWEEP_MEMORY_GROWTH = at_most(1.15)


def sweeps() -> list[Row]:
    """Bornholm studies over several seeds."""
    two_runs = measure_sweep(runs=2, workers=1)
    six_runs = measure_sweep(runs=6, workers=1)
    in_parallel = measure_sweep(runs=6, workers=2)
    print(f"Six Bornholm studies take {six_runs.seconds:.0f} s on one worker, and {in_parallel.seconds:.0f} s on two")
    return [
        Row("sweep: times faster on 2 workers than on 1", six_runs.seconds / in_parallel.seconds, TWO_WORKER_SPEEDUP),
        Row("sweep: peak memory of 6 runs / 2 runs", six_runs.peak_gb / two_runs.peak_gb, SWEEP_MEMORY_GROWTH),
    ]


def measure_sweep(runs: int, workers: int) -> Usage:
    return measure_command("sweep", "bornholm", "--vary", f"seed=1..{runs}", "--out", "out", "--workers", str(workers))


if __name__ == "__main__":
    main()
