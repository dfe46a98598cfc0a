import { expect, test } from "vitest";
import { laplace } from "../../baselines/laplace.ts";
import { expectClose } from "../support/close.ts";
import { runFit, synthetic } from "../support/fits.ts";

test("has the mode and curvature of the Rosenbrock density", () => {
  // log p = −(z₁ − 1)² − 2(z₂ − z₁²)², whose Hessian at (1, 1) is −[[18, −8], [−8, 4]].
  const { q, diagnostics } = runFit(laplace, synthetic("rosenbrock").target, 2000);
  expectClose([...q.mean, ...q.covariance().data], [1, 1, 0.5, 1, 1, 2.25], 1e-4);
  expect(diagnostics).toMatchObject({ modes: 1, converged: true });
});

test("says when the budget cannot buy a Hessian", () => {
  const options = laplace.options.parse({});
  expect(laplace.unsupported({ dim: 1000, budget: 2000 }, options)).toMatch(/at least 2011/);
  expect(laplace.unsupported({ dim: 50, budget: 2000 }, options)).toBeUndefined();
});
