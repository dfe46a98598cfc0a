"""A method's only view of the target. The meter itself is in poebench's process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .channel import Channel, Kind

Array = NDArray[np.float64]


class BudgetExceeded(RuntimeError):
    """More evaluations were asked for than remain. None of them was made."""


class Target:
    """An unnormalised density on the whole of R^dim, behind a budget of evaluations."""

    def __init__(self, channel: Channel, dim: int, budget: int, initial: list[float | None] | None) -> None:
        self.dim = dim
        self.budget = budget
        self.initial: Array | None = None if initial is None else np.array(initial, dtype=np.float64)
        self._remaining = budget
        self._channel = channel
        self._running = False
        # Whoever holds this may use the channel. While the fit is paused, that is the thread that answers poebench.
        self._turn = threading.RLock()
        self._turn.acquire()

    @property
    def remaining(self) -> int:
        return self._remaining

    def evaluate(self, points: ArrayLike) -> tuple[Array, Array]:
        """The log density (n,) and its gradient (n, dim) at points (n, dim). A rejected point has -inf and zeros."""
        batch = np.asarray(points, dtype=np.float64)
        if batch.ndim != 2 or batch.shape[1] != self.dim:
            hint = "; for one point x, give x[None]" if batch.shape == (self.dim,) else ""
            raise ValueError(f"target.evaluate takes an array of shape (n, {self.dim}), not {batch.shape}{hint}")
        if self._channel.forked:
            raise RuntimeError("target.evaluate cannot be called from a forked process; use threads")
        with self._turn:
            if not self._running:
                raise RuntimeError("target.evaluate can be called only while fit runs, not by what it has yielded")
            self._channel.send(Kind.EVALUATE, 0, batch.tobytes())
            kind, self._remaining, body = self._channel.receive()
        if kind != Kind.ANSWER:
            raise BudgetExceeded(body.decode())
        values = np.frombuffer(body)
        return values[: len(batch)], values[len(batch) :].reshape(batch.shape)

    @contextmanager
    def _resumed(self) -> Iterator[None]:
        self._running = True
        self._turn.release()
        try:
            yield
        finally:
            if not self._channel.forked:
                self._turn.acquire()
            self._running = False

    def _end(self) -> None:
        """Threads that wait to evaluate now get an error."""
        if not self._channel.forked:
            self._turn.release()

    def __deepcopy__(self, memo: object) -> "Target":
        return self
