"""One chain of nutpie's NUTS."""

# pip install nutpie
# poebench run --plugin examples/nutpie.py -t eight-schools -m 'nutpie[low_rank=[false,true]]' -m nuts
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Event
from typing import Any

import numpy as np
import nutpie
from numpy.typing import NDArray
from nutpie.compiled_pyfunc import from_pyfunc
from poebench import Target

Array = NDArray[np.float64]

# By default, warm-up takes one draw for every 50 evaluations of the budget, up to 1,000.
OPTIONS = {"low_rank": False, "tune": None}


def fit(target: Target, seed: int, options: dict[str, Any]) -> Iterator[list[Array]]:
    tune = options["tune"] or min(1000, max(10, target.budget // 50))
    arrivals: Queue[Array] = Queue()
    spent = Event()

    def log_density(x: Array) -> tuple[float, Array]:
        if target.remaining == 0:
            # An exception would make nutpie panic. A rejection ends the draw, which is then dropped.
            spent.set()
            return -np.inf, np.zeros_like(x)
        values, gradients = target.evaluate(x[None])
        return values[0], gradients[0]

    def record(x: Array) -> dict[str, Array]:
        # nutpie calls this from its own thread at each draw. Waiting here keeps it in step with the trace.
        if not spent.is_set():
            arrivals.put(x.copy())
            arrivals.join()
        return {"x": x[:1].copy()}

    def start(seed: int) -> Array:
        point = np.random.default_rng(seed).uniform(-2, 2, target.dim)
        return point if target.initial is None else np.where(np.isnan(target.initial), point, target.initial)

    model = from_pyfunc(
        target.dim,
        lambda: log_density,
        lambda *_: record,
        [np.dtype(float)],
        [(1,)],
        ["x"],
        make_initial_point_fn=start,
    )
    chain = nutpie.sample(
        model,
        chains=1,
        tune=tune,
        draws=target.budget,
        seed=seed,
        low_rank_modified_mass_matrix=options["low_rank"],
        progress_bar=False,
        blocking=False,
    )

    draws: list[Array] = []
    yield draws
    while not spent.is_set():
        try:
            draw = arrivals.get(timeout=0.02)
        except Empty:
            with suppress(TimeoutError):
                chain.wait(timeout=0.001)  # Raises whatever has stopped the chain.
                return
            continue
        if tune > 0:
            tune -= 1
        else:
            draws.append(draw)
        yield draws
        arrivals.task_done()
    chain.cancel()
