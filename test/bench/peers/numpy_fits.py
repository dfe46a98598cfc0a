"""Batch and match, and the paper's product of t experts, in vectorised NumPy and SciPy."""

import time

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize, nnls
from scipy.stats import qmc
from targets import for_numpy

# Scores that the product's Gram matrix holds at once, so that they stay in the cache.
BLOCK_VALUES = 2**19


def bam(case, batch):
    target, dim = for_numpy(case), case["dim"]
    began = time.perf_counter()
    rng = np.random.default_rng(case["seed"])
    mu, Sigma = np.zeros(dim), np.eye(dim)
    for t in range(case["budget"] // batch):
        z = mu + rng.standard_normal((batch, dim)) @ np.linalg.cholesky(Sigma).T
        g = target(z)[1]
        z_bar, g_bar = z.mean(0), g.mean(0)
        z, g = z - z_bar, g - g_bar
        lam = batch * dim / (1 + t)
        omega = lam / (1 + lam)
        U = lam / batch * (g.T @ g) + omega * np.outer(g_bar, g_bar)
        L = np.linalg.cholesky(Sigma + lam / batch * (z.T @ z) + omega * np.outer(mu - z_bar, mu - z_bar))
        e, Q = np.linalg.eigh(L.T @ U @ L)
        root = L @ Q * np.sqrt(2 / (1 + np.sqrt(1 + 4 * np.maximum(e, 0))))
        Sigma = root @ root.T
        mu = (1 - omega) * mu + omega * (Sigma @ g_bar + z_bar)
    saved = {"family": "gaussian", "version": 1, "mean": mu.tolist(), "factor": np.linalg.cholesky(Sigma).tolist()}
    return {"seconds": time.perf_counter() - began, "approximation": saved}


def expert_factors(target, centres, step=1e-4):
    """U for each centre, where UᵀU is half the negative Hessian, clipped to semidefinite."""
    count, dim = centres.shape
    ahead, behind = (target((centres[:, None] + s * np.eye(dim)).reshape(-1, dim))[1] for s in (step, -step))
    H = (ahead - behind).reshape(count, dim, dim) / (2 * step)
    values, vectors = np.linalg.eigh(-0.25 * (H + H.mT))
    return np.sqrt(np.maximum(values, 0))[:, :, None] * vectors.mT


def find_modes(target, dim, rng, starts=8):
    def objective(z):
        value, score = target(z[None])
        return -value[0], -score[0]

    modes = []
    for start in rng.uniform(-2, 2, (starts, dim)):
        end = minimize(objective, start, jac=True, method="L-BFGS-B")
        if end.success and all(np.linalg.norm(end.x - mode) > 0.05 for mode in modes):
            modes.append(end.x)
    return np.array(modes)


def place_experts(target, dim, rng, count, candidates, scale, beta):
    modes = find_modes(target, dim, rng)
    points, keys = [], []
    for mode, U in zip(modes, expert_factors(target, modes), strict=True):
        widths = 2 * scale * np.sqrt(np.diag(np.linalg.inv(U.T @ U)))
        cube = mode + widths * (qmc.Halton(dim, rng=rng).random(candidates // len(modes)) - 0.5)
        points.append(cube)
        keys.append(beta * target(cube)[0] + np.log(widths).sum() + rng.gumbel(size=len(cube)))
    chosen = np.argsort(-np.concatenate(keys))[: count - len(modes)]
    centres = np.concatenate([modes, np.concatenate(points)[chosen]])
    factors = expert_factors(target, centres)
    curved = factors.any((1, 2))
    return centres[curved], factors[curved]


def draw(alpha, Lambda, pulls, squares, batch, rng):
    """The paper's weighted draws, from the experts that have weight."""
    active = alpha > 0
    dim = pulls.shape[1]
    nu = 2 * alpha.sum() - dim
    w = rng.dirichlet(alpha[active], batch)
    blend = (w @ Lambda[active].reshape(-1, dim * dim)).reshape(batch, dim, dim)
    L = np.linalg.cholesky(blend + 1e-12 * np.eye(dim))
    h = np.linalg.solve(L, (w @ pulls[active])[:, :, None])[:, :, 0]
    spread = 1 + np.maximum(0, w @ squares[active] - (h * h).sum(1))
    log_weights = -np.log(np.diagonal(L, axis1=1, axis2=2)).sum(1) - nu / 2 * np.log(spread)
    h += np.sqrt(spread / rng.chisquare(nu, batch))[:, None] * rng.standard_normal((batch, dim))
    weights = np.exp(log_weights - log_weights.max())
    return np.linalg.solve(L.mT, h[:, :, None])[:, :, 0], weights / weights.sum()


def score_moments(z, g, weights, Lambda, pulls, squares):
    count, dim = pulls.shape
    slopes = np.ascontiguousarray(Lambda.transpose(1, 2, 0)).reshape(dim, dim * count)
    G, h = np.zeros((count, count)), np.zeros(count)
    rows = max(64, BLOCK_VALUES // (dim * count))
    for first in range(0, len(z), rows):
        block, roots = z[first : first + rows], np.sqrt(weights[first : first + rows, None])
        Q = (block @ slopes).reshape(-1, dim, count)
        Q -= pulls.T
        Q *= (-2 * roots / (1 + np.einsum("bd,bdk->bk", block, Q) - block @ pulls.T + squares))[:, None]
        Q = Q.reshape(-1, count)
        G += Q.T @ Q
        h += (roots * g[first : first + rows]).ravel() @ Q
    return G, h


def solve_weights(G, h, least_sum):
    R = cholesky(G)
    y = solve_triangular(R, h, trans="T")
    alpha = nnls(R, y, maxiter=100 * len(h))[0]
    if alpha.sum() >= least_sum:
        return alpha
    # The bound on the sum binds, so it joins as one heavy equation.
    heavy = 1e4 * np.abs(R).max()
    return nnls(np.vstack([R, np.full(len(h), heavy)]), np.append(y, heavy * least_sum), maxiter=100 * len(h))[0]


def poe(case, batch, iterations, eta, **placement):
    target, dim = for_numpy(case), case["dim"]
    began = time.perf_counter()
    rng = np.random.default_rng(case["seed"])
    centres, factors = place_experts(target, dim, rng, **placement)
    Lambda = factors.mT @ factors
    pulls = np.einsum("kij,kj->ki", Lambda, centres)
    experts = Lambda, pulls, (pulls * centres).sum(1)
    alpha = np.ones(len(centres))
    for _ in range(iterations):
        z, weights = draw(alpha, *experts, batch, rng)
        G, h = score_moments(z, target(z)[1], weights, *experts)
        alpha = solve_weights(G + np.eye(len(h)) / eta, h + alpha / eta, (dim + 1) / 2)
    seconds = time.perf_counter() - began
    saved = [
        {"alpha": a, "factor": U.tolist(), "offset": (U @ mu).tolist()}
        for a, U, mu in zip(alpha, factors, centres, strict=True)
        if a > 0
    ]
    return {"seconds": seconds, "approximation": {"family": "poe", "dim": dim, "experts": saved}}
