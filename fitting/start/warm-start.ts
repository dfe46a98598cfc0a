import type { Random } from "../../numerics/random/random.ts";
import { BamUpdate } from "../gaussian/bam-update.ts";
import type { Gaussian } from "../gaussian/gaussian.ts";
import { GaussianBatch } from "../gaussian/gaussian-batch.ts";
import type { Meter } from "../method.ts";
import { unitGaussian } from "./initial-point.ts";
import { findModes, leastModeSearch, type Mode } from "./modes.ts";

interface Judged {
  gaussian: Gaussian;
  /** The Gaussian's ELBO, from one batch. */
  elbo: number;
}

export interface WarmStart extends Judged {
  /** Highest first. Empty when the allowance is too small for a Hessian. */
  modes: Mode[];
}

const BAM_STEPS = 30;
/** A mixture or a hidden Markov model can send four climbs in five to a minor mode. */
const STARTS = 32;
const MOST_CANDIDATES = 4;

/**
 * A Gaussian near the target, for any method to start from: L-BFGS from many points, Laplace, then BaM. It spends at
 * most `allowance`, and usually much less, under the phase "warm start".
 */
export function warmStart(meter: Meter, rng: Random, { allowance = 0.3 * meter.budget } = {}): WarmStart {
  return meter.phase("warm start", () => {
    const { dim } = meter;
    const total = Math.floor(Math.min(allowance, meter.remaining));
    const search = Math.floor(Math.min(0.4 * total, 2000 + 200 * dim));
    const modes =
      search >= leastModeSearch(dim) ? findModes(meter, rng.split("modes"), { allowance: search, starts: STARTS }) : [];

    const candidates = [...modes.slice(0, MOST_CANDIDATES).map((mode) => mode.laplace), unitGaussian(meter)];
    // A density with no mode, such as a centred hierarchy's, leads the climb deep into a neck that holds no mass. BaM
    // cannot leave it, so the standard normal is refined as well.
    const suspect = modes.length > 0 && !modes[0].converged;
    const batches = candidates.length + (suspect ? 2 : 1) * (BAM_STEPS + 1);
    const wanted = Math.max(32, 2 * dim, Math.min(256, meter.budget / 1000));
    const batch = new GaussianBatch(
      meter,
      Math.floor(Math.min(wanted, (total - (modes.length > 0 ? search : 0)) / batches)),
    );
    const draws = rng.split("draws");
    const judged = candidates.map((gaussian) => judge(gaussian, batch, draws));
    const starts = suspect ? [best(judged.slice(0, -1)), judged[judged.length - 1]] : [best(judged)];
    return { ...best(starts.map((start) => refine(start, batch, draws))), modes };
  });
}

/** The Gaussian in whose coordinates a baseline works, or none for the model's own. */
export function frameFor(meter: Meter, rng: Random, init: "standard" | "warm"): Gaussian | undefined {
  if (init === "warm") return warmStart(meter, rng.split("warm start")).gaussian;
  return meter.initial && unitGaussian(meter);
}

function best(candidates: Judged[]): Judged {
  return candidates.reduce((leader, other) => (other.elbo > leader.elbo ? other : leader));
}

function judge(gaussian: Gaussian, batch: GaussianBatch, rng: Random): Judged {
  const { elbo, noise } = batch.draw(gaussian, rng);
  return { gaussian, elbo: noise.rows > 0 ? elbo + Math.log(noise.rows / batch.size) : -Infinity };
}

function refine(start: Judged, batch: GaussianBatch, rng: Random): Judged {
  let q = start.gaussian;
  const update = new BamUpdate(q.dim);
  for (let t = 0; t < BAM_STEPS; t++) {
    const accepted = batch.draw(q, rng);
    // λ ends near 1 or below, so that the last steps average over batches.
    if (accepted.noise.rows > 0) q = update.from(q, accepted, (batch.size * q.dim) / (1 + t) ** 2) ?? q;
  }
  const end = judge(q, batch, rng);
  // One batch gives a noisy ELBO, so the start stands only when BaM has clearly broken down.
  return end.elbo < start.elbo - q.dim - 2 ? start : end;
}
