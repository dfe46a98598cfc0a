"""Gaussian score matching (Modi and others, 2023), by gsmvi's update."""

# pip install gsmvi
# poebench run --plugin examples/gsm.py -t eight-schools -m 'gsm[batch=[2,16]]' -m bam
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from gsmvi.gsm_numpy import gsm_update
from numpy.typing import NDArray
from poebench import Target

Array = NDArray[np.float64]

OPTIONS = {"batch": 2}


@dataclass
class Gaussian:
    mean: Array
    factor: Array  # Lower triangular: the covariance is factor @ factor.T.

    def sample(self, n: int, seed: int) -> Array:
        return self.mean + np.random.default_rng(seed).standard_normal((n, len(self.mean))) @ self.factor.T

    def log_density(self, points: Array) -> Array:
        white = np.linalg.solve(self.factor, (points - self.mean).T)
        log_normaliser = np.log(np.diag(self.factor) * np.sqrt(2 * np.pi)).sum()
        return np.asarray(-0.5 * (white**2).sum(axis=0) - log_normaliser)

    def score(self, points: Array) -> Array:
        return np.asarray(np.linalg.solve(self.factor.T, np.linalg.solve(self.factor, (self.mean - points).T)).T, float)


def fit(target: Target, seed: int, options: dict[str, Any]) -> Iterator[Gaussian]:
    rng = np.random.default_rng(seed)
    q = Gaussian(np.zeros(target.dim) if target.initial is None else np.nan_to_num(target.initial), np.eye(target.dim))
    while target.remaining > 0:
        points = q.sample(min(options["batch"], target.remaining), int(rng.integers(2**31)))
        log_p, scores = target.evaluate(points)
        accepted = np.isfinite(log_p)
        if accepted.any():
            mean, covariance = gsm_update(points[accepted], scores[accepted], q.mean, q.factor @ q.factor.T)
            # As in gsmvi's own loop, an update that leaves no valid covariance is dropped.
            with suppress(np.linalg.LinAlgError):
                if np.isfinite(covariance).all():
                    q = Gaussian(mean, np.linalg.cholesky(covariance))
        yield q
