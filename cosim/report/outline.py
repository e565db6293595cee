"""What every report has, from top to bottom: a title, its findings, the notes and the scenario."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cosim.report.hosting import describe_hosting
from cosim.report.page import Page
from cosim.report.runs import describe_runs
from cosim.report.sweep import describe_sweep
from cosim.results.result import Result

_RESOLVED_FILE = "scenario.resolved.toml"
_INPUTS_FOLDER = "inputs"


def write_report(
    folder: Path, summary: dict[str, Any], results: Mapping[str, Result] | None, on_not_drawn: Callable[[str], None]
) -> None:
    """Write figures/ and report.html into a folder that holds the tables and the resolved scenario.

    `summary` is what the folder's summary.json holds. A sweep or a hosting study has no `results`: its tables are
    read from the folder. A figure that fails is left out, and `on_not_drawn` is told why.
    """
    scenario = summary["scenario"]
    if results:
        page = Page(f"{scenario}: charging compared", folder)
        describe_runs(page, summary, results)
    elif summary["kind"] == "sweep":
        page = Page(f"{scenario}: sweep", folder)
        describe_sweep(page, summary)
    else:
        page = Page(f"{scenario}: hosting capacity", folder)
        describe_hosting(page, summary)

    if page.not_drawn:
        page.heading("Missing figures")
        page.bullets(page.not_drawn)
    for fault in page.not_drawn:
        on_not_drawn(fault)

    page.heading("Notes on the input")
    page.bullets(summary["notes"] or ["None."])
    _describe_scenario(page)
    _name_versions(page, summary["versions"])
    (folder / "report.html").write_text(page.html(), encoding="utf-8")


def _describe_scenario(page: Page) -> None:
    page.heading("The scenario")
    page.text("Every key as it was run. Save it as a TOML file to run it again; a sweep shows its first run.")
    if (page.folder / _INPUTS_FOLDER).is_dir():
        page.text(f"What was given from Python is in {_INPUTS_FOLDER}/, which must stand beside that file.")
    page.code((page.folder / _RESOLVED_FILE).read_text("utf-8"))


def _name_versions(page: Page, versions: Mapping[str, str]) -> None:
    packages = ", ".join(f"{package} {version}" for package, version in versions.items())
    page.small_print(f"Made with {packages}.")
