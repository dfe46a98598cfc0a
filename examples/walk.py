"""Random-walk Metropolis, with its step tuned in the first quarter of the budget."""

# poebench run --plugin examples/walk.py -t gaussian -m 'walk[step=[0.1,0.5]]' -m nuts
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from poebench import Target

OPTIONS = {"step": 0.5}


def fit(target: Target, seed: int, options: dict[str, Any]) -> Iterator[NDArray[np.float64]]:
    rng = np.random.default_rng(seed)
    step, warm_up = options["step"], target.budget // 4
    draws = np.empty((target.budget, target.dim))
    x, log_p = np.zeros(target.dim), -np.inf
    for i in range(target.budget):
        proposal = x + step * rng.standard_normal(target.dim)
        (log_q,), _ = target.evaluate(proposal[None])
        accepted = log_q > log_p - rng.exponential()
        if accepted:
            x, log_p = proposal, log_q
        draws[i] = x
        if i < warm_up:
            step *= np.exp((accepted - 0.234) / np.sqrt(i + 1))
        else:
            yield draws[warm_up : i + 1]
