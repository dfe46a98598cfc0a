"""NumPyro's ADVI and flowMC's RealNVP, each as one compiled scan, in JAX's default float32."""

import time

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import optax
from flowMC.resource.model.nf_model.realNVP import RealNVP
from numpyro.distributions import ImproperUniform, constraints
from numpyro.infer import SVI, Trace_ELBO, init_to_value
from numpyro.infer.autoguide import AutoMultivariateNormal
from targets import for_jax


def scan(step, state, steps):
    """The last state, and the seconds that the compiled loop took."""
    loop = jax.jit(lambda first: jax.lax.scan(step, first, length=steps)[0]).lower(state).compile()
    began = time.perf_counter()
    state = jax.block_until_ready(loop(state))
    return state, time.perf_counter() - began


def advi(case, batch, lr):
    log_density, dim = for_jax(case), case["dim"]
    began = time.perf_counter()

    def model():
        numpyro.factor("target", log_density(numpyro.sample("z", ImproperUniform(constraints.real, (), (dim,)))))

    guide = AutoMultivariateNormal(model, init_loc_fn=init_to_value(values={"z": jnp.zeros(dim)}), init_scale=1.0)
    svi = SVI(model, guide, numpyro.optim.Adam(lr), Trace_ELBO(num_particles=batch))
    first = svi.init(jax.random.key(case["seed"]))
    state, compiled = scan(lambda state, _: svi.update(state), first, case["budget"] // batch)
    seconds = time.perf_counter() - began
    q = guide.get_posterior(svi.get_params(state))
    saved = {"family": "gaussian", "version": 1, "mean": q.loc.tolist(), "factor": q.scale_tril.tolist()}
    return {"seconds": seconds, "compiledSeconds": compiled, "approximation": saved}


def realnvp(case, batch, lr, layers):
    log_density, dim = for_jax(case), case["dim"]
    began = time.perf_counter()
    key, weights_key = jax.random.split(jax.random.key(case["seed"]))
    weights, fixed = eqx.partition(RealNVP(dim, layers, 128, weights_key), eqx.is_inexact_array)
    adam = optax.adam(lr)

    def loss(weights, noise):
        z, log_determinant = jax.vmap(eqx.combine(weights, fixed).inverse)(noise)
        return -(log_determinant + log_density(z)).mean()

    def step(state, _):
        weights, moments, key = state
        key, draw = jax.random.split(key)
        updates, moments = adam.update(jax.grad(loss)(weights, jax.random.normal(draw, (batch, dim))), moments)
        return (optax.apply_updates(weights, updates), moments, key), None

    (weights, _, _), compiled = scan(step, (weights, adam.init(weights), key), case["budget"] // batch)
    seconds = time.perf_counter() - began
    log_q = eqx.combine(weights, fixed).log_prob(jnp.asarray(case["draws"]))
    return {"seconds": seconds, "compiledSeconds": compiled, "negLlh": -np.asarray(log_q, dtype=np.float64).mean()}
