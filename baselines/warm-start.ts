import type { Random } from "../numerics/random.ts";
import { bamUpdate } from "./bam-update.ts";
import { Gaussian } from "./gaussian.ts";
import { GaussianBatch } from "./gaussian-batch.ts";
import type { Meter } from "./method.ts";
import { findModes, leastModeSearch, type Mode } from "./modes.ts";

export interface WarmStart {
  gaussian: Gaussian;
  /** Highest first. Empty when the allowance is too small for a Hessian. */
  modes: Mode[];
  /** The Gaussian's ELBO, from one batch. */
  elbo: number;
}

const BAM_STEPS = 30;

/**
 * A Gaussian near the target, for any method to start from: L-BFGS from a few points, Laplace, then BaM. It spends at
 * most `allowance`, and usually much less, under the phase "warm start".
 */
export function warmStart(meter: Meter, rng: Random, { allowance = 0.3 * meter.budget } = {}): WarmStart {
  return meter.phase("warm start", () => {
    const { dim } = meter;
    const total = Math.floor(Math.min(allowance, meter.remaining));
    const search = Math.floor(Math.min(total / 2, 2000 + 200 * dim));
    const modes = search >= leastModeSearch(dim) ? findModes(meter, rng.split("modes"), { allowance: search }) : [];

    // A density with no mode, such as a centred hierarchy's, leads the climb deep into a neck that holds no mass. The
    // ELBO then prefers the standard normal.
    const candidates = [...modes.map((mode) => mode.laplace), Gaussian.standard(dim)];
    const wanted = Math.max(32, 2 * dim, Math.min(256, meter.budget / 1000));
    const affordable = (total - (modes.length > 0 ? search : 0)) / (BAM_STEPS + candidates.length + 1);
    const batch = new GaussianBatch(meter, Math.floor(Math.min(wanted, affordable)));
    const draws = rng.split("draws");
    const judge = (gaussian: Gaussian): { gaussian: Gaussian; elbo: number } => {
      const { elbo, noise } = batch.draw(gaussian, draws);
      return { gaussian, elbo: noise.rows > 0 ? elbo + Math.log(noise.rows / batch.size) : -Infinity };
    };
    const first = candidates.map(judge).reduce((best, other) => (other.elbo > best.elbo ? other : best));

    let q = first.gaussian;
    for (let t = 0; t < BAM_STEPS; t++) {
      const accepted = batch.draw(q, draws);
      // λ ends near 1 or below, so that the last steps average over batches.
      if (accepted.noise.rows > 0) q = bamUpdate(q, accepted, (batch.size * dim) / (1 + t) ** 2) ?? q;
    }
    const last = judge(q);
    // One batch gives a noisy ELBO, so the Laplace approximation stands only when BaM has clearly broken down.
    return { ...(last.elbo < first.elbo - dim - 2 ? first : last), modes };
  });
}
