"""The figures and report.html of a run or of a study, drawn again from its saved tables."""

import shutil
from pathlib import Path

import pyarrow as pa

from cosim.errors import blame
from cosim.storage.atomic_folder import SUMMARY, FolderSummary, own_files, replacing
from cosim.storage.layout import FIGURES_FOLDER, REPORT, is_study, open_summary
from cosim.storage.run_folder import load_results


def redraw(folder: Path) -> None:
    """Replace the figures and the report, all at once. Every other file is kept."""
    from cosim.report import write_report  # imports matplotlib, which is slow

    summary = open_summary(folder)
    results = None if is_study(summary) else load_results(folder)
    with (
        blame(f"{folder}: the results cannot be read", FileNotFoundError, pa.ArrowException),
        replacing(folder, summary) as draft,
    ):
        for name in _files_to_keep(summary):
            (draft / name).parent.mkdir(exist_ok=True)
            shutil.copy2(folder / name, draft / name)
        write_report(draft, summary, results)


def _files_to_keep(summary: FolderSummary) -> list[str]:
    names = own_files(summary) - {SUMMARY, REPORT}
    return [name for name in names if not name.startswith(f"{FIGURES_FOLDER}/")]
