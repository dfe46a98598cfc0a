"""Answers poebench's requests, one at a time, for one fit of one method."""

import inspect
import json
import platform
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from .channel import Channel, Kind
from .failures import BrokenContract, Unusable, explain
from .options import defaults_of, like
from .results import Density, draws_of, is_density
from .sources import LocalModules
from .target import Target

Reply = tuple[Kind, int, bytes]
SIGNATURE = "def fit(target, seed, options)"
EXIT_SECONDS = 1


def serve(channel: Channel) -> None:
    first, _, body = channel.receive()
    given = json.loads(body)
    modules = LocalModules(given["file"], given.get("sources"))
    fit: Fit | None = None
    kind, argument = first, 0
    with suppress(EOFError, BrokenPipeError):
        while True:
            try:
                if fit is not None:
                    reply = fit.answer(kind, argument, body)
                elif kind == Kind.DESCRIBE:
                    reply = Kind.ANSWER, 0, json.dumps(describe(modules)).encode()
                else:
                    fit = Fit(channel, modules)
                    reply = Kind.ANSWER, 0, b""
            except BaseException as error:
                words = explain(error, modules.files()).encode(errors="backslashreplace")
                reply = Kind.UNUSABLE if isinstance(error, Unusable) else Kind.FAILED, 0, words
            channel.send(*reply)
            kind, argument, body = channel.receive()
    # An orderly exit flushes the method's files, but a thread that it left running must not hold up the sweep.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(EXIT_SECONDS)


def describe(modules: LocalModules) -> dict[str, object]:
    module = modules.import_method()
    _check_signature(module)
    defaults = defaults_of(module)
    versions = {**modules.complete(), "python": platform.python_version()}
    return {
        "executable": sys.executable,
        "summary": (module.__doc__ or "").strip().partition("\n")[0].removesuffix("."),
        "options": [
            {"name": name, "default": default, "isInteger": type(default) is int} for name, default in defaults.items()
        ],
        "sources": modules.sources,
        "versions": versions,
    }


def _check_signature(module: ModuleType) -> None:
    fit = getattr(module, "fit", None)
    if not callable(fit):
        raise BrokenContract(f"it has no function fit; write `{SIGNATURE}`, and yield draws from it")
    try:
        inspect.signature(fit).bind("target", "seed", "options")
    except TypeError:
        raise BrokenContract(f"its fit must take three arguments: `{SIGNATURE}`") from None


class Fit:
    def __init__(self, channel: Channel, modules: LocalModules) -> None:
        self._channel = channel
        self._module = modules.import_method()
        self._own_files = modules.files()
        self._steps: Iterator[object] | None = None
        self._ended = False
        self._latest: object = None
        self._kept: list[Density] = []

    def answer(self, kind: int, argument: int, body: bytearray) -> Reply:
        if kind == Kind.RESUME:
            return self._resume(body), 0, b""
        dim = self._target.dim
        if kind == Kind.DRAWS:
            return Kind.ANSWER, 0, draws_of(self._latest, dim).tobytes()
        if kind == Kind.KEEP:
            density = Density(self._latest, dim)
            if not self._ended:
                density.freeze(self._own_files)
            self._kept.append(density)
            return Kind.ANSWER, len(self._kept) - 1, b""
        numbers = np.frombuffer(body)
        if kind == Kind.SAMPLE:
            return Kind.ANSWER, 0, self._kept[argument].sample(int(numbers[0]), int(numbers[1])).tobytes()
        log_density, score = self._kept[argument].evaluate(numbers.reshape(-1, dim))
        return Kind.ANSWER, 0, log_density.tobytes() + score.tobytes()

    def _resume(self, body: bytearray) -> Kind:
        """The first request to resume carries the cell."""
        if cell := body and json.loads(body):
            self._target: Target = Target(self._channel, cell["dim"], cell["budget"], cell.get("initial"))
        try:
            with self._target._resumed():
                self._steps = self._steps or self._start(cell)
                self._latest = next(self._steps)
            return Kind.YIELDED_DENSITY if is_density(self._latest, self._target.dim) else Kind.YIELDED_DRAWS
        except BaseException as error:
            self._ended = True
            self._target._end()
            if isinstance(error, StopIteration) and self._latest is not None:
                return Kind.ENDED
            if isinstance(error, StopIteration):
                raise BrokenContract("fit ended without yielding anything") from None
            raise

    def _start(self, cell: Any) -> Iterator[object]:
        given = cell["options"]
        options = {name: like(default, given.get(name)) for name, default in defaults_of(self._module).items()}
        steps = self._module.fit(self._target, cell["seed"], options)
        if not isinstance(steps, Iterator):
            raise BrokenContract("fit must be a generator: write `yield draws`, not `return draws`")
        return steps
