"""Calls a function in a child process. Both sides of that are here: `call_in_child`, and the child's `serve`.

Each thread keeps a child of its own and talks to it through pipes. So nothing listens on a port, a crash costs one
call, and a user's script needs no `__main__` guard.

The function may be a generator. What it yields is sent at once as an interim answer, and what it returns is its answer.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

from cosim.errors import ControllerError, InputError

_TRIES = 3
_SERVE = "from cosim.studies.child_process import serve; serve()"
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_BROKEN_PIPE_ERRORS = (EOFError, OSError, ValueError, pickle.UnpicklingError)
_STDIN = 0
_STDOUT = 1
_STDERR = 2

OnInterim = Callable[[Any], None]

_this_thread = threading.local()  # its `child`


@dataclass(frozen=True)
class Failure:
    """The answer of a call that raised, or whose process died."""

    message: str
    is_input: bool = False  # it raised an InputError


@dataclass(frozen=True)
class _Interim:
    """What a call has found so far. More follows."""

    value: object


class Child:
    """A process that serves calls, one at a time. It is stopped at the latest when this object goes."""

    def __init__(self) -> None:
        line = [sys.executable, "-P", "-c", _SERVE]  # -P leaves the search path as the environment gives it
        self._process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=_environment())
        self.stop = weakref.finalize(self, _stop, self._process)

    def call(self, function: Callable, argument: object, on_interim: OnInterim | None) -> Any:
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump((function, argument), self._process.stdin)
        self._process.stdin.flush()
        while isinstance(message := pickle.load(self._process.stdout), _Interim):
            if on_interim is not None:
                on_interim(message.value)
        return message

    def kill(self) -> None:
        """End the process, but leave its pipes open: another thread may be reading them."""
        self._process.kill()


class Children:
    """The children of a pool's threads, so that another thread can end them."""

    def __init__(self) -> None:
        self.started: list[Child] = []
        self.are_killed = False

    def kill(self) -> None:
        """Break off the calls under way, for good."""
        self.are_killed = True
        for child in self.started:
            child.kill()

    def stop(self) -> None:
        """Release the processes, once no thread uses them."""
        for child in self.started:
            child.stop()


def call_in_child(
    function: Callable, argument: object, children: Children | None = None, on_interim: OnInterim | None = None
) -> Any:
    """The function's answer, or a Failure. A child that dies is replaced, and the call is made again."""
    children = children or Children()
    for _ in range(_TRIES):
        if children.are_killed:
            break
        child = _child_of_this_thread(children)
        try:
            return child.call(function, argument, on_interim)
        except _BROKEN_PIPE_ERRORS:
            child.stop()
            _this_thread.child = None
    return Failure(f"its process died {_TRIES} times, perhaps for lack of memory")


def _child_of_this_thread(children: Children) -> Child:
    if getattr(_this_thread, "child", None) is None:
        _this_thread.child = Child()
        children.started.append(_this_thread.child)
    return _this_thread.child


def _environment() -> dict[str, str]:
    """A child imports from where its parent does, and computes on one core."""
    search_path = [folder or os.getcwd() for folder in sys.path]
    one_thread = dict.fromkeys(_THREAD_COUNTS, "1")
    return os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(search_path)}


def _stop(process: subprocess.Popen) -> None:
    process.kill()
    with suppress(OSError), process:  # closes its pipes and waits
        pass


def serve() -> None:
    """The child's whole life. It ends as soon as its parent does."""
    calls = os.fdopen(os.dup(_STDIN), "rb")
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    # A controller may print or read, so the pipes make way.
    os.dup2(_STDERR, _STDOUT)
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer

    inbox: queue.Queue = queue.Queue()
    threading.Thread(target=_listen, args=(calls, inbox), daemon=True).start()
    send = partial(_send, answers)
    while True:
        function, argument = inbox.get()
        send(_answer(function, argument, send))


def _send(answers: BinaryIO, message: object) -> None:
    pickle.dump(message, answers)
    answers.flush()


def _listen(calls: BinaryIO, inbox: queue.Queue) -> None:
    """Read in a thread of its own, so that the end of the pipe is seen even in the middle of a call."""
    try:
        while True:
            inbox.put(pickle.load(calls))
    finally:
        os._exit(0)


def _answer(function: Callable, argument: object, send: Callable[[object], None]) -> Any:
    try:
        answer = function(argument)
        return _run_to_its_end(answer, send) if isinstance(answer, Generator) else answer
    except (InputError, ControllerError) as error:
        return Failure(str(error), is_input=isinstance(error, InputError))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _run_to_its_end(steps: Generator, send: Callable[[object], None]) -> Any:
    while True:
        try:
            send(_Interim(next(steps)))
        except StopIteration as end:
            return end.value
