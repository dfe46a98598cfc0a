import { asRows, pickRows } from "../numerics/linear-algebra/matrix.ts";
import { DirichletSampler } from "../numerics/product-of-t/dirichlet.ts";
import { Gibbs } from "../numerics/product-of-t/gibbs.ts";
import type { ProductOfT } from "../numerics/product-of-t/product.ts";
import type { Random } from "../numerics/random/random.ts";
import { resample } from "../numerics/random/resampling.ts";
import { relativeEss, weightsFromLogs } from "../numerics/statistics/descriptive.ts";

export const SAMPLERS = ["auto", "dirichlet", "gibbs"] as const;
export type SamplerChoice = (typeof SAMPLERS)[number];

/** Below this relative ESS the Dirichlet weights have collapsed, and `auto` turns to Gibbs chains. */
const COLLAPSED = 0.05;
/** Dirichlet draws that judge the weights and seed the chains. They cost no evaluations of the target. */
const PILOT = { least: 128, most: 512 };
/** Small batches get fewer chains, so that burning in stays a small part of the work. */
const CHAINS = { least: 16, most: 128, length: 32 };
const BURN_IN = 8;

export interface Drawn {
  sampler: "dirichlet" | "gibbs";
  /** Of the Dirichlet weights: the whole batch's when they were used, and otherwise the pilot's. */
  relativeEss: number;
}

/** Draws each iteration's batch from its q. */
export class BatchSampler {
  private readonly choice: SamplerChoice;
  private chains: Float64Array | undefined;

  constructor(choice: SamplerChoice) {
    this.choice = choice;
  }

  draw(q: ProductOfT, points: Float64Array, logWeights: Float64Array, rng: Random): Drawn {
    const dirichlet = new DirichletSampler(q);
    if (this.choice !== "dirichlet") {
      const size = within(PILOT, logWeights.length);
      const pilot = { points: new Float64Array(size * q.dim), logWeights: new Float64Array(size) };
      dirichlet.fill(pilot.logWeights, pilot.points, rng);
      const weights = weightsFromLogs(pilot.logWeights);
      const ess = relativeEss(weights);
      if (this.choice === "gibbs" || !(ess >= COLLAPSED)) {
        const starts = resample(weights, within(CHAINS, logWeights.length / CHAINS.length), rng);
        this.runChains(q, pickRows(asRows(pilot.points, q.dim), starts).data, points, rng);
        logWeights.fill(0);
        return { sampler: "gibbs", relativeEss: ess };
      }
    }
    this.chains = undefined;
    dirichlet.fill(logWeights, points, rng);
    return { sampler: "dirichlet", relativeEss: relativeEss(weightsFromLogs(logWeights)) };
  }

  private runChains(q: ProductOfT, chains: Float64Array, points: Float64Array, rng: Random): void {
    // Half go on from the last iteration, already spread out. The fresh half can find mass that q has since grown elsewhere.
    const half = Math.floor(chains.length / q.dim / 2) * q.dim;
    if (this.chains) chains.set(this.chains.subarray(-half));
    const gibbs = new Gibbs(q);
    gibbs.sweep(chains, BURN_IN, rng);
    for (let at = 0; at < points.length; at += chains.length) {
      gibbs.sweep(chains, 1, rng);
      points.set(chains.subarray(0, points.length - at), at);
    }
    this.chains = chains;
  }
}

function within({ least, most }: { least: number; most: number }, wanted: number): number {
  return Math.min(most, Math.max(least, Math.floor(wanted)));
}
