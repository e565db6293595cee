"""report.html: one file that opens offline, and the figures in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.report.page import Page
from cosim.report.runs import describe_runs
from cosim.report.studies import describe_hosting, describe_sweep
from cosim.results.result import Result


def write_report(folder: Path, summary: dict[str, Any], results: Mapping[str, Result] | None = None) -> None:
    """Draw the figures and the report into a folder that holds the tables and the resolved scenario."""
    page = Page(
        f"{summary['scenario']}: "
        + {"sweep": "sweep", "hosting": "hosting capacity"}.get(summary.get("kind", ""), "charging compared"),
        folder,
    )
    if results:
        describe_runs(page, summary, results)
    else:
        (describe_sweep if summary["kind"] == "sweep" else describe_hosting)(page, summary)
    page.heading("Notes on the input")
    page.bullets(summary["notes"] or ["None."])
    page.heading("The scenario")
    page.text("Every key as it was run. Save it as a TOML file to run it again; a sweep shows its first run.")
    page.code((folder / "scenario.resolved.toml").read_text("utf-8"))
    page.text(
        "Made with " + ", ".join(f"{name} {number}" for name, number in summary["versions"].items()) + ".", "small"
    )
    (folder / "report.html").write_text(page.html(), encoding="utf-8")
