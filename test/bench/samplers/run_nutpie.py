"""Samples a Stan program with nutpie, through the same stanli library as poebench.

For each seed it prints a line of JSON, and writes the unconstrained draws to OUT.SEED as doubles, chain after chain.
"""

import argparse
import ctypes
import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import nutpie
from numpy.typing import NDArray
from nutpie.compiled_pyfunc import from_pyfunc

Vector = NDArray[np.float64]
# The seed of `transformed data`, the threads of a chain, and no fast mathematics.
MODEL_OPTIONS = (ctypes.c_int32 * 3)(1, 1, 0)


class StanModel:
    """A program bound to its data, which counts its gradients. Chains may call it from their own threads."""

    def __init__(self, library_path: str, program: bytes, data: bytes) -> None:
        pointer, text = ctypes.c_void_p, ctypes.c_char_p
        library = ctypes.CDLL(library_path)
        self.construct = library.stanli_model_new_from_stan_with_opts
        self.construct.restype, self.construct.argtypes = pointer, [text, text, pointer, text, ctypes.c_size_t]
        self.differentiate = library.stanli_grad
        self.differentiate.argtypes = [pointer] * 4
        library.stanli_n_unconstrained.restype, library.stanli_n_unconstrained.argtypes = ctypes.c_int64, [pointer]
        self.texts = (program, data)
        self.spare = [self.instance()]
        self.dim = int(library.stanli_n_unconstrained(self.spare[0]))
        self.calls: list[list[int]] = []

    def instance(self) -> int:
        message = ctypes.create_string_buffer(8192)
        handle = self.construct(*self.texts, MODEL_OPTIONS, message, len(message))
        if not handle:
            raise SystemExit(message.value.decode())
        return int(handle)

    def density(self) -> Callable[[Vector], tuple[float, Vector]]:
        """The log density and gradient, for one chain."""
        handle = self.spare.pop() if self.spare else self.instance()
        point, value, gradient = np.empty(self.dim), np.empty(1), np.empty(self.dim)
        arguments = (handle, point.ctypes.data, value.ctypes.data, gradient.ctypes.data)
        calls = [0]
        self.calls.append(calls)

        def evaluate(x: Vector) -> tuple[float, Vector]:
            calls[0] += 1
            point[:] = x
            return (-np.inf if self.differentiate(*arguments) else value.item()), gradient.copy()

        return evaluate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("library", "program", "data", "out"):
        parser.add_argument(name)
    parser.add_argument("--metric", choices=["diagonal", "low-rank"], default="diagonal")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    for name, default in (("chains", 4), ("draws", 1000), ("cores", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()

    model = StanModel(given.library, Path(given.program).read_bytes(), Path(given.data).read_bytes())
    compiled = from_pyfunc(
        model.dim,
        model.density,
        lambda *_: lambda x: {"x": x.copy()},
        [np.dtype(np.float64)],
        [(model.dim,)],
        ["x"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-2, 2, model.dim),
    )
    for seed in given.seeds:
        model.calls.clear()
        began = time.perf_counter()
        trace = nutpie.sample(
            compiled,
            chains=given.chains,
            draws=given.draws,
            cores=given.cores,
            seed=seed,
            low_rank_modified_mass_matrix=given.metric == "low-rank",
            progress_bar=False,
        )
        seconds = time.perf_counter() - began
        trace.posterior["x"].values.tofile(f"{given.out}.{seed}")
        gradients = sum(calls for [calls] in model.calls)
        divergences = int(trace.sample_stats["diverging"].sum())
        warmup = trace.warmup_posterior.sizes["draw"]
        counts = {"gradients": gradients, "samplingGradients": int(trace.sample_stats["n_steps"].sum())}
        print(json.dumps({**counts, "divergences": divergences, "warmup": warmup, "seconds": seconds}))


if __name__ == "__main__":
    main()
