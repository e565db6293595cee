"""Shows on standard error that long work goes on.

A terminal gets a bar for each task, with the time since it began. A log gets a line when a task begins and when it
ends, and now and then one in between.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, Progress, Task, TaskID, TextColumn, TimeElapsedColumn

from cosim.cli.console import make_console, plain, say

_REDRAW_SECONDS = 0.25
_FIRST_REMINDER_SECONDS = 15.0  # in a log; each wait is twice the last, up to the longest
_LONGEST_SILENCE_SECONDS = 300.0

# A process that is forked in the middle of a drawing would find the output locked for good. So a fork waits for that.
_drawing = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release)


class Display:
    """Tasks by their names. A thread of its own keeps it up to date, also while one call takes minutes."""

    def __init__(self) -> None:
        console = make_console(stderr=True)
        self._is_live = console.is_interactive
        self._bars = Progress(
            TextColumn("{task.description:<16}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[count]}", justify="right"),
            TimeElapsedColumn(),
            console=console,
            disable=not self._is_live,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._ids: dict[str, TaskID] = {}
        self._is_closed = threading.Event()
        self._updater = threading.Thread(target=self._redraw if self._is_live else self._remind, daemon=True)

    def __enter__(self) -> "Display":
        if self._is_live:
            self._bars.start()
        self._updater.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed.set()
        self._updater.join()
        if self._is_live:
            self._bars.stop()

    def begin(self, name: str, total: int | None = None, unit: str = "") -> None:
        """Start a task, or start it anew. It has `total` parts, such as "steps", if they can be counted."""
        if name in self._ids:
            self._bars.remove_task(self._ids[name])
        self._ids[name] = self._bars.add_task(plain(name), total=total, unit=unit, count="")
        self.advance(name, 0)
        self._log(f"{name} ...")

    def advance(self, name: str, parts: int = 1) -> None:
        task = self._task(name)
        if task.total is not None:
            done = int(task.completed) + parts
            self._bars.update(task.id, completed=done, count=f"{done:,}/{task.total:,} {task.fields['unit']}")

    def end(self, name: str) -> None:
        task = self._task(name)
        self._bars.stop_task(task.id)
        if task.total is None:
            self._bars.update(task.id, total=1, completed=1)  # fills its bar
        self._log(f"{name}: {_state(task, 'ended after')}")

    def _task(self, name: str) -> Task:
        return next(task for task in self._bars.tasks if task.id == self._ids[name])

    def _log(self, text: str) -> None:
        if not self._is_live:
            with _drawing:
                say(text)

    def _redraw(self) -> None:
        while not self._is_closed.wait(_REDRAW_SECONDS):
            with _drawing:
                self._bars.refresh()

    def _remind(self) -> None:
        silence_seconds = _FIRST_REMINDER_SECONDS
        while not self._is_closed.wait(silence_seconds):
            for task in self._bars.tasks:
                if task.stop_time is None:
                    self._log(f"{task.description}: {_state(task, 'at work for')}")
            silence_seconds = min(2 * silence_seconds, _LONGEST_SILENCE_SECONDS)


@contextmanager
def working_on(name: str) -> Iterator[None]:
    """Show one task, whose parts cannot be counted, for the length of the block."""
    with Display() as display:
        display.begin(name)
        yield
        display.end(name)


def _state(task: Task, words: str) -> str:
    """Such as "12/96 steps, at work for 0:01:30"."""
    time = f"{words} {timedelta(seconds=round(task.elapsed or 0))}"
    return f"{task.fields['count']}, {time}" if task.fields["count"] else time
