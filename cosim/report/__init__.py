"""report.html: one file that opens offline, and the figures in it."""

from cosim.report.outline import write_report

__all__ = ["write_report"]
