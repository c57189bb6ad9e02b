"""What all solves share: their options, their notes, and the common part of their results."""

from __future__ import annotations

import atexit
import contextlib
import difflib
import functools
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

from . import _core
from ._arrays import Array, Path, Records, Struct, is_path
from ._messages import ConvergenceWarning, InputError, in_keywords, log, warn

Preset = Literal["tuned", "paper"]
StopReason = Literal["converged", "iteration_limit", "time_limit", "interrupted", "diverged", "stalled"]

os.register_at_fork(before=_core.end_idle_threads)


@atexit.register
def _end_calls_of_daemon_threads() -> None:
    _core.end_calls_of_other_threads()
    if threading.active_count() > 1:
        time.sleep(0.05)  # A thread that is converting its arguments gets to its call, and is held there.


class Iteration(NamedTuple):
    """The state after one iteration. The residuals are relative, and so comparable with the tolerance."""

    number: int
    seconds: float
    objective: float
    primal_residual: float
    dual_residual: float
    rho: float


class Options(TypedDict, total=False):
    """The keywords that every solve takes.

    tolerance: On the relative primal and dual residuals. The default is 1e-3.
    max_iterations: The default is 10,000.
    time_limit: Seconds since the call began.
    penalty: "automatic", "balanced", or a number that fixes ρ.
    seed: The same input and seed give the same bits on any number of threads.
    callback: Gets an Iteration after each, and stops the solve by returning True.
    checkpoint: A file to which the state is saved, every `checkpoint_every` seconds (60) and at the end.
    resume: Goes on from that file if it exists.
    threads: The default is OpenMP's.
    ranks: An mpi4py communicator. All its ranks make the same call, and get the same result.
    """

    tolerance: float
    max_iterations: int
    time_limit: float | None
    penalty: Literal["automatic", "balanced"] | float
    seed: int
    callback: Callable[[Iteration], object] | None
    checkpoint: Path | None
    checkpoint_every: float
    resume: bool
    threads: int | None
    ranks: Any


@functools.cache
def _attribute_key() -> Any:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda comm, key, held: held[0].Free())


def library_ranks(comm: Any) -> _core.Ranks | None:
    """The library's side of a communicator: a duplicate, so that no message of ours meets one of the host.

    It is made once, by all ranks, and lives as long as the communicator.
    """
    if comm is None:
        return None
    if not hasattr(comm, "Allreduce"):
        raise InputError(f"ranks must be a communicator of mpi4py, and not {comm!r}")
    if comm.Get_attr(_attribute_key()) is None:
        duplicate = comm.Dup()
        comm.Set_attr(_attribute_key(), (duplicate, _core.Ranks(duplicate)))
    ranks: _core.Ranks = comm.Get_attr(_attribute_key())[1]
    return ranks


@dataclass
class Notes:
    """What a run has found out before its solve, and how it was set. A result keeps them for save()."""

    settings: Struct
    preset: str
    rank: int = 0
    ranks: int = 1
    inputs: list[str] = field(default_factory=list)
    inferred: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    repairs: list[Struct] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)  # The input of each repair.
    input_settings: Struct = field(default_factory=dict)


_WHY_NOT_CONVERGED = {
    "iteration_limit": "stopped by the limit after {}. The result is the last iterate; raise max_iterations or tolerance.",
    "time_limit": "out of time after {}. The result is the last iterate; raise time_limit or tolerance.",
    "interrupted": "stopped by the callback after {}. The result is the last iterate.",
    "stalled": "stalled after {}. The result is the last iterate; heed any other warning, or raise tolerance.",
    "diverged": "diverged after {}. Do not use the result; try the default penalty and preset.",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _refuse_unknown_keywords(options: Options) -> None:
    known = list(Options.__annotations__)
    unknown = sorted(options.keys() - known)
    if unknown:
        close = [name for name in known if name.startswith(unknown[0])] + difflib.get_close_matches(unknown[0], known)
        raise TypeError(
            f"unexpected keyword argument {unknown[0]!r}" + (f". Did you mean {close[0]!r}?" if close else "")
        )


def require_function(value: object, name: str) -> None:
    if value is not None and not callable(value):
        raise InputError(f"{name} must be a function, and not {type(value).__name__}")


def file_reading(source: object, header: bool | None, columns: Sequence[str | int], decimal: str | None) -> Struct:
    """What a reader is told of a table in a file. An array has no use for it."""
    if not is_path(source) and (header is not None or len(columns) > 0 or decimal is not None):
        raise InputError("header, columns and decimal say how a file is read, and this input is no path")
    return {
        "header": header,
        "columns": columns.split(",") if isinstance(columns, str) else list(map(str, columns)),
        "mark": decimal,
    }


def read_only(records: Array) -> Records:
    """A view of records that hold indices, which save() relies on."""
    view = records.view(np.recarray)
    view.flags.writeable = False
    return view


class Run:
    """One call of a job or of solve(), from its keywords to its result."""

    def __init__(self, options: Options, preset: str = "tuned") -> None:
        self._begun = time.monotonic()
        _refuse_unknown_keywords(options)
        if options.get("checkpoint") is None and (options.get("resume") or "checkpoint_every" in options):
            raise InputError("resume and checkpoint_every need a checkpoint")
        self._callback = options.get("callback")
        require_function(self._callback, "callback")
        self.comm = options.get("ranks")
        self._ranks = library_ranks(self.comm)
        self._defers_ctrl_c = self._ctrl_c_is_pending = False

        penalty = options.get("penalty")
        settings: Struct = {key: value for key, value in options.items() if key not in ("callback", "ranks")}
        settings["penalty"] = (
            {"rule": penalty} if isinstance(penalty, str | None) else {"rule": "fixed", "rho": penalty}
        )
        settings["checkpoint"] = {
            "file": options.get("checkpoint"),
            "every": options.get("checkpoint_every"),
            "resume": options.get("resume"),
        }
        self.notes = Notes(settings, preset)
        if self.comm is not None:
            self.notes.rank, self.notes.ranks = self.comm.rank, self.comm.size

    def preparing(self) -> Struct:
        """The settings of work before the solve. Its time counts against the limit, but it runs to its end."""
        return self.notes.settings | {"time_limit": None}

    def solving(self) -> Struct:
        """The settings of the solve, with what is left of the time."""
        settings = self.notes.settings | {"ranks": self._ranks}
        if isinstance(limit := settings.get("time_limit"), int | float) and limit > 0:
            settings["time_limit"] = max(0.0, limit - (time.monotonic() - self._begun))
        if self._callback is not None or self._defers_ctrl_c:
            settings["callback"] = self._wants_stop
        return settings

    def _wants_stop(self, step: Struct) -> bool:
        answer = None if self._callback is None else self._callback(Iteration(**step))
        # Not any true value, since a callback that writes may return a count.
        return answer is True or answer is np.True_ or self._ctrl_c_is_pending

    @contextlib.contextmanager
    def deferring_ctrl_c(self) -> Iterator[None]:
        """Lets the iteration end and the checkpoint be saved before KeyboardInterrupt, unless Ctrl-C comes twice.

        Raised inside a cost of the user's, it would unwind the solve at once.
        """
        self._defers_ctrl_c = (
            self.notes.settings["checkpoint"]["file"] is not None
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if not self._defers_ctrl_c:
            yield
            return

        def defer(*_: object) -> None:
            self._ctrl_c_is_pending = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, defer)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._ctrl_c_is_pending:
            raise KeyboardInterrupt

    def infer(self, sentence: str) -> None:
        if sentence:
            self.notes.inferred.append(sentence)
            log.info("%s", sentence)

    def warn(self, sentences: Iterable[str]) -> None:
        for sentence in map(in_keywords, sentences):
            self.notes.warnings.append(sentence)
            warn(sentence)

    def note_file(self, path: Path, file: Struct) -> Struct:
        """Takes the guess and the warnings out of what a reader has returned."""
        self.notes.inputs.append(os.path.abspath(path))
        self.infer(file.pop("guess"))
        self.warn(file.pop("warnings"))
        return file

    def note_repairs(self, repairs: Iterable[Struct], name: str) -> None:
        for repair in repairs:
            self.notes.repairs.append(repair)
            self.notes.repaired.append(name)
            if repair["kind"] == "dropped_fragments":  # The one repair that takes away a part of the shape.
                warn(in_keywords(repair["description"]))
            else:
                log.info("%s: %s", name, repair["description"])

    def conclude(self, summary: Struct) -> Struct:
        """Warns as the summary calls for, and returns the fields of a Result."""
        found = [in_keywords(sentence) for sentence in summary["warnings"]]
        for sentence in found:
            warn(sentence)
        reason, iterations = summary["stop_reason"], len(summary["history"])
        if reason != "converged":
            found.append("Not converged: " + _WHY_NOT_CONVERGED[reason].format(counted(iterations, "iteration")))
            warn(found[-1], ConvergenceWarning)
        return {
            "converged": reason == "converged",
            "stop_reason": reason,
            "objective": summary["objective"],
            "iterations": iterations,
            "history": summary["history"].view(np.recarray),
            "seconds": {phase["name"]: phase["seconds"] for phase in summary["phases"]},
            "warnings": self.notes.warnings + found,
            "inferred": list(self.notes.inferred),
            "repairs": [repair["description"] for repair in self.notes.repairs],
            "_notes": self.notes,
            "_summary": summary,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """How a solve went. The result of each job adds what it found.

    Attributes:
        converged: Whether both residuals fell below the tolerance.
        stop_reason: Why the solve ended.
        objective: At the point that is returned. It is NaN if the time ran out before there was one.
        iterations: How many were taken.
        history: A record for each, with the fields of Iteration: `history.objective` is a column.
        seconds: The wall-clock time of each phase.
        warnings: Those that the call has issued.
        inferred: What was inferred of the input, such as the columns of a table.
        repairs: What was mended in it.
    """

    converged: bool
    stop_reason: StopReason
    objective: float
    iterations: int
    history: Records
    seconds: Mapping[str, float]
    warnings: list[str]
    inferred: list[str]
    repairs: list[str]
    _notes: Notes
    _summary: Struct

    def _found(self) -> str:
        """A few words on what the result holds."""
        raise NotImplementedError

    def __repr__(self) -> str:
        state = "converged" if self.converged else f"NOT converged ({self.stop_reason})"
        effort = f"{counted(self.iterations, 'iteration')} and {math.fsum(self.seconds.values()):.2g} s"
        found = self._found() if self._summary["has_result"] else "no result"
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<{type(self).__name__}: {found}; {state} after {effort}, objective {self.objective:.8g}{warned}>"

    def _save(self, write: Callable[[Struct], list[str]], folder: Path, report: bool, **choices: Any) -> None:
        if not self._summary["has_result"]:
            raise InputError("there is nothing to save, as the solve was stopped before it had a result")
        if self._notes.rank == 0:
            for sentence in write(vars(self._notes) | choices | {"folder": folder, "report": report}):
                warn(in_keywords(sentence))
