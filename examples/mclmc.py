"""BlackJAX's microcanonical Langevin Monte Carlo, with its own tuning."""

# pip install blackjax
# poebench run --plugin examples/mclmc.py -t eight-schools -m mclmc -m nuts
from collections.abc import Iterator
from typing import Any

import blackjax
import jax
import numpy as np
from numpy.typing import NDArray
from poebench import Target

jax.config.update("jax_enable_x64", True)

OPTIONS = {"energy_variance": 5e-4}
GRADIENTS_A_STEP = 2
CHUNKS = 100


def fit(target: Target, seed: int, options: dict[str, Any]) -> Iterator[NDArray[np.float64]]:
    shapes = jax.ShapeDtypeStruct((1,), np.float64), jax.ShapeDtypeStruct((1, target.dim), np.float64)

    def forward(x: Any) -> tuple[Any, Any]:
        values, gradients = jax.pure_callback(target.evaluate, shapes, x[None])
        return values[0], gradients[0]

    # JAX cannot differentiate a callback, so it is given the gradient that came with the value.
    log_density = jax.custom_vjp(lambda x: forward(x)[0])
    log_density.defvjp(forward, lambda gradient, scale: (scale * gradient,))

    start_key, momentum_key, tuning_key, key = jax.random.split(jax.random.key(seed), 4)
    start = jax.random.uniform(start_key, (target.dim,), minval=-2, maxval=2)
    if target.initial is not None:
        start = jax.numpy.where(np.isnan(target.initial), start, target.initial)
    kernel = blackjax.mcmc.mclmc.build_kernel()
    # Tuning takes a third as many steps as it is told will follow, and so a quarter of the budget.
    state, tuned, _ = blackjax.mclmc_find_L_and_step_size(
        kernel,
        num_steps=3 * target.budget // (4 * GRADIENTS_A_STEP),
        state=blackjax.mcmc.mclmc.init(start, log_density, momentum_key),
        rng_key=tuning_key,
        logdensity_fn=log_density,
        desired_energy_var=options["energy_variance"],
    )
    # JAX runs ahead of Python, and what remains is known only once it has caught up.
    jax.block_until_ready((state, tuned))

    def step(state: Any, key: Any) -> tuple[Any, Any]:
        state, _ = kernel(key, state, log_density, tuned.inverse_mass_matrix, tuned.L, tuned.step_size)
        return state, state.position

    run = jax.jit(lambda state, keys: jax.lax.scan(step, state, keys))
    count = target.remaining // GRADIENTS_A_STEP
    length = max(1, count // CHUNKS)
    draws = np.empty((count, target.dim))
    for end in range(length, count + 1, length):
        state, draws[end - length : end] = run(state, jax.random.split(jax.random.fold_in(key, end), length))
        yield draws[:end]
