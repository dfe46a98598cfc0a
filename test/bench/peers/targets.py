"""The benchmark's targets. Each takes a batch with a row a point, and gives its log densities and scores."""

import json

import numpy as np

LOG_TWO_PI = float(np.log(2 * np.pi))


def funnel(z, xp=np, variance=1.1):
    neck, x = z[..., 0], z[..., 1]
    precision = xp.exp(-0.5 * neck)
    squares = precision * x * x
    value = -0.5 * (neck * neck / variance + squares + float(np.log(variance))) - 0.25 * neck - LOG_TWO_PI
    return value, xp.stack([0.25 * (squares - 1) - neck / variance, -precision * x], axis=-1)


MEANS = np.array([[-1.0, 0], [1, 0], [0, 1]])
COVARIANCES = np.array([[[0.5, 0], [0, 0.5]], [[0.5, 0], [0, 0.5]], [[1, 0.5], [0.5, 1]]])
PRECISIONS = np.linalg.inv(COVARIANCES)
LOG_PEAKS = np.log([0.3, 0.4, 0.3]) - LOG_TWO_PI - 0.5 * np.linalg.slogdet(COVARIANCES)[1]


def gmm(z, xp=np):
    offsets = [z - mean for mean in MEANS]
    pulls = xp.stack([offset @ precision for offset, precision in zip(offsets, PRECISIONS, strict=True)])
    terms = xp.stack([LOG_PEAKS[k] - 0.5 * (offsets[k] * pulls[k]).sum(-1) for k in range(3)])
    top = terms.max(0)
    shares = xp.exp(terms - top)
    total = shares.sum(0)
    return top + xp.log(total), -(shares[..., None] * pulls).sum(0) / total[..., None]


def sinh_arcsinh(z, xp=np, skew=0.3, tail=0.7):
    root = xp.sqrt(1 + z * z)
    grown = xp.exp(tail * xp.arcsinh(z) - skew)
    x, cosh = 0.5 * (grown - 1 / grown), 0.5 * (grown + 1 / grown)
    slope = tail * cosh / root
    value = (xp.log(slope) - 0.5 * (x * x + LOG_TWO_PI)).sum(-1)
    return value, -x * slope + (tail * x / cosh - z / root) / root


SYNTHETIC = {"funnel": funnel, "gmm": gmm, "sinh-arcsinh": sinh_arcsinh}


def stan(program, data):
    """The same interpreter as poebench's, through BridgeStan's Python client."""
    import stanli

    model = stanli.bridgestan_model(stan_code=program, data=json.loads(data))

    def evaluate(z):
        points = np.array(z, dtype=np.float64).reshape(-1, z.shape[-1])
        values, scores = np.empty(len(points)), np.empty_like(points)
        for i, point in enumerate(points):
            try:
                values[i] = model.log_density_gradient(point, out=scores[i])[0]
            except RuntimeError:
                values[i], scores[i] = -np.inf, 0
        return values.reshape(z.shape[:-1]).astype(z.dtype), scores.reshape(z.shape).astype(z.dtype)

    return evaluate


def for_numpy(case):
    return stan(**case["stan"]) if "stan" in case else SYNTHETIC[case["target"]]


def for_jax(case):
    """The log density alone, which JAX can differentiate. Stan gets one callback a batch."""
    import jax
    import jax.numpy as jnp

    if "stan" not in case:
        return lambda z: SYNTHETIC[case["target"]](z, jnp)[0]
    evaluate = for_numpy(case)

    def both(z):
        shapes = jax.ShapeDtypeStruct(z.shape[:-1], z.dtype), jax.ShapeDtypeStruct(z.shape, z.dtype)
        return jax.pure_callback(lambda batch: evaluate(np.asarray(batch)), shapes, z, vmap_method="expand_dims")

    log_density = jax.custom_vjp(lambda z: both(z)[0])
    log_density.defvjp(both, lambda scores, slope: (slope[..., None] * scores,))
    return log_density
