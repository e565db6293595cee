import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(pattern):
    files = list(ROOT.glob(pattern))
    assert files
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    return modules | {
        f"{node.module}.{alias.name}" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    }


@pytest.mark.parametrize(
    ("pattern", "forbidden"),
    [
        ("grids/**/*.py", ("fleets", "cosim")),
        ("fleets/**/*.py", ("grids", "cosim", "pandapower")),
        ("cosim/engine/*.py", ("cosim.controllers",)),
        (
            "cosim/controllers/*.py",
            ("cosim.engine.simulation", "cosim.scenario.scenario", "cosim.studies.single", "grids"),
        ),
        (
            "cosim/figures/*.py",
            ("cosim.engine.simulation", "cosim.scenario.scenario", "cosim.interface.controller", "grids", "fleets"),
        ),
    ],
)
def test_data_moves_one_way(pattern, forbidden):
    assert not {name for name in imports(pattern) if name.startswith(forbidden)}


def test_a_run_with_no_grid_never_imports_pandapower(tmp_path):
    script = (
        "import sys, cosim, cosim.cli.app; scenario = cosim.Scenario.load('site');"
        "cosim.save_results('out', scenario, [cosim.run(scenario, 'price')]); cosim.load_results('out');"
        "sys.exit('pandapower' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode == 0
