"""Speed beside other tools on the same work. Run it on an idle machine; name some peers to run only those.

Each peer is installed on first use in .venv-peers/NAME, and runs there by its script in benchmarking/peer_workers/.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # for both sides; NumPy reads them on import

import numpy as np
import pandas as pd
from benchmarking.measuring import Row, report

import cosim

REQUIREMENTS = {
    "acnportal": ["acnportal==0.3.3", "setuptools<80"],
    "ev2gym": ["ev2gym==2.0.0", "setuptools<80", "pandapower>=3,<4", "numba<1", "multicopula<0.1", "psutil<8"],
    "power-grid-model": ["power-grid-model>=1.12.110,<2"],  # later ones need Python 3.12
}
# Relative. EV2Gym rounds each level up to 0.01 kWh in every step, and does not meter what that adds.
TOLERANCE = {"acnportal": 1e-4, "ev2gym": 5e-3}
REPEATS = 3
Arrays = dict[str, Any]


class PeerError(Exception):
    pass


def call(*line: str | Path, folder: str | None = None) -> str:
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise PeerError(f"{' '.join(map(str, line))} failed:\n{done.stderr[-2000:]}")
    return done.stdout.strip()


def interpreter(peer: str) -> Path:
    """The peer's own Python. An install that failed, or had other requirements, is made afresh."""
    home = Path(".venv-peers", peer).resolve()
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    stamp, wanted = home / "installed.txt", "\n".join(REQUIREMENTS[peer])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing {peer} in {home}", flush=True)
        call(sys.executable, "-m", "venv", "--clear", home)
        (home.parent / ".gitignore").write_text("*\n")
        call(python, "-m", "pip", "install", "--quiet", *REQUIREMENTS[peer])
        stamp.write_text(wanted)
    return python


def race(peer: str, work: Arrays, scenario: cosim.Scenario, part: str) -> tuple[Arrays, float]:
    """The peer's fastest answer, and its seconds over our best for a `part` of the eager day. The two take turns."""
    python = interpreter(peer)
    worker = Path(__file__).resolve().parent / "benchmarking" / "peer_workers" / f"run_{peer.replace('-', '_')}.py"
    answers, own_s = [], np.inf
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "work.npz"), **work)
        for _ in range(REPEATS):
            own_s = min(own_s, cosim.run(scenario, "eager").summary["seconds"][part])
            call(python, worker, folder=folder)
            with np.load(Path(folder, "answer.npz")) as answer:
                answers.append(dict(answer))
    best = min(answers, key=lambda answer: float(answer["run_s"]))
    version = call(python, "-c", f"from importlib.metadata import version; print(version({peer!r}))")
    label = f"{peer} {version}" + (f" ({best['method']})" if "method" in best else "")
    print(f"{label} takes {best['run_s']:.3g} s after {best['setup_s']:.3g} s of set-up; we take {own_s:.3g} s")
    return best, float(best["run_s"]) / own_s


def stays_of(result: cosim.Result) -> Arrays:
    """Each vehicle has one charger. Times are rounded down to steps, and a stay left with no step is dropped."""
    stays, start, step = result.stopovers, result.steps.index[0], pd.Timedelta(hours=result.step_hours)
    columns = {
        "charger": pd.factorize(stays.vehicle)[0],
        "arrive_step": (stays.arrive - start) // step,
        "depart_step": (stays.depart - start) // step,
        "arrive_kwh": stays.arrive_kwh,
    }
    kept = pd.DataFrame(columns).query("depart_step > arrive_step")
    return {name: kept[name].to_numpy() for name in kept} | {
        "vehicles": len(result.vehicles),
        "steps": len(result.steps),
        "step_minutes": round(60 * result.step_hours),
        "rating_kw": stays.rating_kw.max(),
        "full_kwh": result.vehicles.usable_kwh.max(),
    }


def rounded_power_kw(work: Arrays) -> np.ndarray:
    """Our own power curve for the stays as the peers get them, read as a log of sessions."""
    start, step = pd.Timestamp("2024-01-01"), pd.Timedelta(minutes=work["step_minutes"])
    times = {end: start + step * pd.Series(work[f"{end}_step"]) for end in ("arrive", "depart")}
    log = pd.DataFrame(times | {"energy_kwh": work["full_kwh"] - work["arrive_kwh"]}).query("energy_kwh > 0")
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(Path(folder, "log.csv"), index=False)
        Path(folder, "day.toml").write_text(
            f"start = {start.isoformat()}\nhours = {work['steps'] * work['step_minutes'] / 60}\n"
            f'step_minutes = {work["step_minutes"]}\n[fleet]\nsource = "log.csv"\ncharger_kw = {work["rating_kw"]}'
        )
        return cosim.run(cosim.Scenario.load(Path(folder, "day.toml")), "eager").steps.power_kw.to_numpy()


def simulation(peer: str, size: dict[str, int]) -> list[Row]:
    """We are timed on the scenario as it is. Answers are compared on a lossless battery, which all three have."""
    lossless = {"fleet.battery": "linear", "fleet.efficiency": 1}
    own = cosim.run(cosim.Scenario.load("bornholm", size | lossless), "eager")
    work = stays_of(own)
    answer, ratio = race(peer, work, cosim.Scenario.load("bornholm", size), "total")
    own_kw = rounded_power_kw(work)
    energy_gap = abs(answer["power_kw"].sum() * own.step_hours / own.summary["energy_kwh"] - 1)
    power_gap = np.abs(answer["power_kw"] - own_kw).max() / own_kw.max()
    return [
        (f"eager day: times faster than {peer}", ratio, "at least", 5),
        (f"{peer}: relative difference in energy", energy_gap, "at most", TOLERANCE[peer]),
        (f"{peer}: largest difference in power / peak", power_gap, "at most", TOLERANCE[peer]),
    ]


def grid_of(result: cosim.Result) -> Arrays:
    """The net's numeric columns, and one load for each bus that has any: its loads less its generation."""
    net = result.net_at(0)
    work = {
        f"{table}.{name}": column.to_numpy()
        for table in ("bus", "line", "trafo", "ext_grid")
        for name, column in net[table].select_dtypes("number").dropna(axis=1).items()
    }
    load_mva = np.zeros((len(result.steps), len(net.bus)), complex)
    for step, row in enumerate(load_mva):
        net = result.net_at(step)
        for table, sign in ((net.load, 1), (net.sgen, -1)):
            np.add.at(row, table.bus.to_numpy(), (sign * table.scaling * (table.p_mw + 1j * table.q_mvar)).to_numpy())
    bus = np.flatnonzero(load_mva.any(axis=0))
    load_mva = np.ascontiguousarray(load_mva[:, bus])
    return work | {"f_hz": net.f_hz, "load_bus": bus, "p_mw": load_mva.real, "q_mvar": load_mva.imag}


def load_flow(peer: str, size: dict[str, int]) -> list[Row]:
    scenario = cosim.Scenario.load("bornholm", size)
    own = cosim.run(scenario, "eager")
    answer, ratio = race(peer, grid_of(own), scenario, "load_flow")
    difference_pu = np.abs(answer["voltage_pu"] - own.voltage_pu.to_numpy()).max()
    return [
        (f"load flow: times faster than {peer}", ratio, "at least", 1),
        (f"{peer}: largest voltage difference (p.u.)", difference_pu, "at most", 1e-5),
    ]


PEERS = {"acnportal": simulation, "ev2gym": simulation, "power-grid-model": load_flow}


def measure(peer: str, size: dict[str, int]) -> list[Row]:
    """A peer that fails is a missed row, so that the others still run."""
    try:
        return PEERS[peer](peer, size)
    except PeerError as error:
        print(error, file=sys.stderr)
        return [(f"{peer}: failures to install or run", 1, "at most", 0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", metavar="NAME", help=", ".join(PEERS))
    parser.add_argument("--vehicles", type=int, help="a smaller fleet, for a trial; the targets are for the full size")
    parser.add_argument("--end-nodes", type=int, help="a smaller grid, likewise")
    options = parser.parse_args()
    if unknown := set(options.peers) - set(PEERS):
        sys.exit(f"There is no peer {', '.join(unknown)}. Choose from: {', '.join(PEERS)}.")
    asked = {"fleet.vehicles": options.vehicles, "grid.end_nodes": options.end_nodes}
    size = {key: count for key, count in asked.items() if count is not None}
    report([row for peer in options.peers or PEERS for row in measure(peer, size)])


if __name__ == "__main__":
    main()
