import { z } from "zod";
import { whyTooLargeForDense } from "../fitting/gaussian/dense-limit.ts";
import type { Method } from "../fitting/method.ts";
import { findModes, leastModeSearch } from "../fitting/start/modes.ts";

const options = z.strictObject({
  starts: z.int().min(1).max(1000).default(8).describe("Climbs: one from the origin, the rest from random points"),
  radius: z.number().positive().max(1e12).default(2).describe("Half the side of the cube that random starts fill"),
});

export const laplace: Method<z.infer<typeof options>> = {
  name: "laplace",
  summary: "The Gaussian with the target's curvature at its highest mode",
  options,
  unsupported({ dim, budget }) {
    const least = leastModeSearch(dim);
    return budget < least
      ? `a Hessian in ${dim} dimensions needs a budget of at least ${least}`
      : whyTooLargeForDense({ dim });
  },
  *fit(meter, rng, given) {
    const modes = findModes(meter, rng, { ...given, allowance: meter.remaining });
    const [{ laplace: q, converged, logDensity }] = modes;
    yield { approximation: () => q, diagnostics: () => ({ modes: modes.length, converged, logDensity }) };
  },
};
