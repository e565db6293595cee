import sys

import pytest

import cosim
from cosim.cli import app
from tests.support.cases import write_case


@pytest.fixture
def case(tmp_path):
    """Write a scenario with `write_case` and load it."""
    return lambda **parts: cosim.Scenario.load(write_case(tmp_path, **parts))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `cosim` in a scratch folder. Returns its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["cosim", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            app.main()
        return end.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def no_report(monkeypatch):
    """Save no figures and no report.html, which take most of the time."""
    monkeypatch.setattr("cosim.report.write_report", lambda *_: None)


@pytest.fixture
def no_workers(monkeypatch):
    """Interrupt a study, as Ctrl-C would, when it first needs a worker."""

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("cosim.studies.workers.Children", interrupt)
