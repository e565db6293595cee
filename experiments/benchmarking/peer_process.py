"""Another tool, installed in an environment of its own and run there by its script in peer_workers/.

A worker reads work.npz in its working directory, and writes answer.npz with `setup_s`, `run_s` and its results.
"""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarking.measuring import ERROR_CHARACTERS

_ENVIRONMENTS = Path(".venv-peers")
_WORKERS = Path(__file__).resolve().parent / "peer_workers"


class PeerError(Exception):
    """A peer could not be installed, or failed when it ran."""


@dataclass(frozen=True)
class Answer:
    setup_s: float
    run_s: float
    arrays: dict[str, np.ndarray]  # all that the worker saved


@dataclass(frozen=True)
class Peer:
    name: str  # as pip knows it
    requirements: tuple[str, ...]
    worker: str  # its script in peer_workers/

    @property
    def environment(self) -> Path:
        return (_ENVIRONMENTS / self.name).resolve()

    @property
    def python(self) -> Path:
        programs = "Scripts" if os.name == "nt" else "bin"
        return self.environment / programs / "python"

    def install(self) -> None:
        """Make its environment, unless it is there. One that failed, or had other requirements, is made afresh."""
        stamp = self.environment / "installed.txt"
        wanted = "\n".join(self.requirements)
        if stamp.exists() and stamp.read_text() == wanted:
            return
        print(f"Installing {self.name} in {self.environment}", flush=True)
        _call(sys.executable, "-m", "venv", "--clear", self.environment)
        (self.environment.parent / ".gitignore").write_text("*\n")
        _call(self.python, "-m", "pip", "install", "--quiet", *self.requirements)
        stamp.write_text(wanted)

    def version(self) -> str:
        return _call(self.python, "-c", f"from importlib.metadata import version; print(version({self.name!r}))")

    def run(self, folder: Path) -> Answer:
        """Run its worker once, in a folder that holds work.npz."""
        _call(self.python, _WORKERS / self.worker, folder=folder)
        with np.load(folder / "answer.npz") as saved:
            arrays = dict(saved)
        return Answer(setup_s=float(arrays["setup_s"]), run_s=float(arrays["run_s"]), arrays=arrays)


def _call(*command: str | Path, folder: Path | None = None) -> str:
    """What a command prints."""
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if process.returncode:
        command_line = " ".join(str(word) for word in command)
        raise PeerError(f"{command_line} failed:\n{process.stderr[-ERROR_CHARACTERS:]}")
    return process.stdout.strip()
