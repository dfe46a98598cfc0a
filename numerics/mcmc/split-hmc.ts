import type { Random } from "../random/random.ts";
import type { PointDensity, Transition } from "./nuts.ts";
import { copyPhasePoint, energyOf, type PhasePoint, phasePoint, StepRefinement } from "./refined-step.ts";

/** A quarter turn makes a standard normal's next draw independent of the last. Each trajectory's is a little off. */
const TURN = { least: 0.45 * Math.PI, most: 0.6 * Math.PI };
const ENERGY_TOLERANCE = 1.2;
/** Where a coordinate begins to keep its momentum, and the greatest correlation between one momentum and the next. */
const PERSISTENCE = { from: 2, most: 0.95 };

/**
 * Split Hamiltonian Monte Carlo, for a density that is nearly standard normal. The normal part is a rotation, which is
 * followed exactly, so only the rest limits the step: where there is no rest, one evaluation gives an independent draw.
 */
export class SplitHmcChain {
  /** Steps in a trajectory, before any refinement. */
  steps = 1;
  private readonly density: PointDensity;
  private readonly rng: Random;
  private readonly state: PhasePoint;
  private readonly proposal: PhasePoint;
  private readonly refinement: StepRefinement;

  constructor(density: PointDensity, dim: number, rng: Random) {
    this.density = density;
    this.rng = rng;
    this.state = phasePoint(dim);
    this.proposal = phasePoint(dim);
    this.refinement = new StepRefinement((point, angle) => this.rotate(point, angle), dim, ENERGY_TOLERANCE);
  }

  /** The chain's own buffer, which each transition overwrites. So is `gradient`. */
  get position(): Float64Array {
    return this.state.x;
  }

  get gradient(): Float64Array {
    return this.state.gradient;
  }

  get logDensity(): number {
    return this.state.logDensity;
  }

  /** Places the chain at `x`, for one evaluation. False when `x` is rejected. */
  moveTo(x: Float64Array): boolean {
    const { state } = this;
    state.x.set(x);
    this.rng.normals(state.momentum);
    state.logDensity = this.density(state.x, state.gradient);
    return Number.isFinite(state.logDensity);
  }

  /** A trajectory that had to be refined counts for no acceptance, so that tuning makes such ones rare. */
  transition(): Pick<Transition, "divergent" | "acceptance"> {
    const { state, proposal, rng } = this;
    this.refresh();
    copyPhasePoint(proposal, state);
    // The reversal stands if the proposal is refused, as persistent momenta require.
    for (let j = 0; j < state.momentum.length; j++) state.momentum[j] = -state.momentum[j];
    const outcome = this.refinement.advance(
      proposal,
      TURN.least + (TURN.most - TURN.least) * rng.uniform(),
      this.steps,
    );
    if (outcome === "blocked" || outcome === "divergent") return { divergent: outcome === "divergent", acceptance: 0 };
    const chance = Math.min(1, Math.exp(energyOf(state) - energyOf(proposal)));
    if (rng.uniform() < chance) copyPhasePoint(state, proposal);
    return { divergent: false, acceptance: outcome === "plain" ? chance : 0 };
  }

  /**
   * Draws the momenta anew, but a coordinate that is far out keeps most of its own. Where the density's tail is much
   * heavier than a normal's, it then crosses the tail and comes back, and does not wander there.
   */
  private refresh(): void {
    const { x, momentum } = this.state;
    const noise = this.rng.normals(this.proposal.momentum);
    for (let j = 0; j < x.length; j++) {
      const beyond = Math.abs(x[j]) - PERSISTENCE.from;
      const kept = beyond > 0 ? Math.min(PERSISTENCE.most, beyond) : 0;
      momentum[j] = kept > 0 ? kept * momentum[j] + Math.sqrt(1 - kept * kept) * noise[j] : noise[j];
    }
  }

  /** A kick by the residual force ∇log p + x, a rotation, and a kick. Kicks of tan(angle/2) are exact for a shifted mean. */
  private rotate(point: PhasePoint, angle: number): number {
    const { x, gradient, momentum } = point;
    const cos = Math.cos(angle);
    const sin = Math.sin(angle);
    const kick = sin / (1 + cos);
    for (let j = 0; j < x.length; j++) {
      const kicked = momentum[j] + kick * (gradient[j] + x[j]);
      momentum[j] = cos * kicked - sin * x[j];
      x[j] = cos * x[j] + sin * kicked;
    }
    point.logDensity = this.density(x, gradient);
    for (let j = 0; j < x.length; j++) momentum[j] += kick * (gradient[j] + x[j]);
    const energy = energyOf(point);
    return Number.isFinite(energy) ? energy : Infinity;
  }
}
