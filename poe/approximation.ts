import { z } from "zod";
import type { Approximation, Normaliser, SavedApproximation } from "../fitting/approximation.ts";
import { Diverged } from "../fitting/method.ts";
import { allocateEvaluations, type Evaluations } from "../models/target.ts";
import { type Matrix, matrix, toRows } from "../numerics/linear-algebra/matrix.ts";
import { type AdaptedProposal, adaptProposal, type Effort } from "../numerics/product-of-t/adapted-proposal.ts";
import { whyImproper } from "../numerics/product-of-t/integrability.ts";
import {
  annealedNormaliser,
  dirichletNormaliser,
  importanceNormaliser,
  type NormaliserEstimate,
} from "../numerics/product-of-t/normaliser.ts";
import { ProductOfT } from "../numerics/product-of-t/product.ts";
import { whyTooNarrow } from "../numerics/product-of-t/rounding.ts";
import { sampleProduct } from "../numerics/product-of-t/sampling.ts";
import type { Random } from "../numerics/random/random.ts";

const savedSchema = z.object({
  family: z.literal("poe"),
  dim: z.int().positive(),
  /** The expert is [1 + ‖factor × z − offset‖²]^(−alpha), in the target's own coordinates. */
  experts: z.array(z.object({ alpha: z.number(), factor: z.array(z.array(z.number())), offset: z.array(z.number()) })),
});

/** A point of a trace takes the paper's estimate without a second opinion when its relative ESS is this high. */
const PLAINLY_SOUND = 0.3;
/** Two estimates disagree when they are this many standard errors apart. */
const DISAGREEMENT = 4;

/** A product of t experts as a fitted density. */
export class PoeApproximation implements Approximation {
  readonly dim: number;
  /** In the target's own coordinates. */
  readonly product: ProductOfT;
  private readonly adaptedProposals = new Map<Effort, AdaptedProposal | string>();

  /** With a `frame`, `product` is a function of x, where z = mean + factor × x. */
  constructor(product: ProductOfT, frame?: { readonly mean: Float64Array; readonly factor: Matrix }) {
    this.dim = product.dim;
    this.product = frame ? product.outOfFrame({ centre: frame.mean, factor: frame.factor }) : product;
  }

  static fromJSON(json: unknown): PoeApproximation {
    const { dim, experts } = savedSchema.parse(json);
    const loaded = experts.map(({ factor, offset }) => ({
      factor: matrix(factor.length, dim, Float64Array.from(factor.flat())),
      offset: Float64Array.from(offset),
    }));
    return new PoeApproximation(
      new ProductOfT(
        loaded,
        experts.map(({ alpha }) => alpha),
      ),
    );
  }

  sample(count: number, rng: Random, effort: Effort = "full"): Float64Array {
    const adapted = this.adapted(effort);
    if (typeof adapted === "string") throw new Diverged(adapted);
    return sampleProduct(this.product, count, rng, adapted);
  }

  evaluate(points: Float64Array): Evaluations {
    const out = allocateEvaluations(points.length / this.dim, this.dim);
    this.product.evaluate(points, out.logDensity, out.gradient);
    return out;
  }

  normaliser(rng: Random, effort: Effort): Normaliser {
    const { product } = this;
    const reason = this.whyUnusable();
    if (reason) return { status: "unsound", reason, estimates: [] };
    let dirichlet = dirichletNormaliser(product, effort, rng, false);
    if (effort === "quick" && dirichlet.relativeEss >= PLAINLY_SOUND) return choose([dirichlet]);
    const adapted = this.adapted(effort);
    if (typeof adapted === "string") return { status: "unsound", reason: adapted, estimates: [dirichlet] };
    const importance = importanceNormaliser(adapted, effort, rng);
    if (importance.sound) return choose([dirichlet, importance]);
    if (dirichlet.sound) dirichlet = dirichletNormaliser(product, effort, rng, true);
    return choose([dirichlet, importance, annealedNormaliser(adapted, effort, rng)]);
  }

  toJSON(): SavedApproximation {
    const experts = this.product.experts.map(({ factor, offset }, k) => ({
      alpha: this.product.alpha[k],
      factor: toRows(factor),
      offset: [...offset],
    }));
    return { family: "poe", dim: this.dim, experts } satisfies z.infer<typeof savedSchema>;
  }

  private whyUnusable(): string | undefined {
    const why = whyImproper(this.product);
    return why ? `the product is improper: ${why}` : whyTooNarrow(this.product);
  }

  /** The proposal adapted to the product, or why there can be none. */
  private adapted(effort: Effort): AdaptedProposal | string {
    const adapted =
      this.adaptedProposals.get(effort) ??
      this.whyUnusable() ??
      adaptProposal(this.product, effort) ??
      "the product is improper: it is flat along some direction";
    this.adaptedProposals.set(effort, adapted);
    return adapted;
  }
}

/** The most precise sound estimate. A failing estimator misses mass, so a clearly higher one overrules it. */
function choose(estimates: NormaliserEstimate[]): Normaliser {
  const sound = estimates.filter((estimate) => estimate.sound);
  if (sound.length === 0) {
    const tried = estimates.map(({ estimator, relativeEss }) => `${estimator} ${relativeEss.toPrecision(2)}`);
    return {
      status: "unsound",
      reason: `no estimate of the normaliser is sound (relative ESS: ${tried.join(", ")})`,
      estimates,
    };
  }
  const overruled = (low: NormaliserEstimate): boolean =>
    sound.some((high) => high.value - low.value > DISAGREEMENT * Math.hypot(high.se, low.se) + 1e-9);
  const [{ value, se }] = sound.filter((estimate) => !overruled(estimate)).sort((a, b) => a.se - b.se);
  return { status: "sound", value, se, estimates };
}
