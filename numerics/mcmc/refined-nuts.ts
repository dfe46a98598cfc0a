import { NutsChain, type Transition } from "./nuts.ts";
import { energyOf, type PhasePoint, StepRefinement } from "./refined-step.ts";

/** For one leapfrog step. A tuned chain's errors are well below it until its steps become unstable. */
const ENERGY_TOLERANCE = 3;

/** NUTS in which a leapfrog step that would diverge is divided into shorter ones. */
export class RefinedNutsChain extends NutsChain {
  private readonly refinement = new StepRefinement(
    (point, size) => super.leapfrog(point, size),
    this.position.length,
    ENERGY_TOLERANCE,
  );
  private refined = 0;
  private divergent = false;

  /** A step that had to be refined counts for no acceptance, so that tuning makes such ones rare. */
  override transition(maxSteps?: number): Transition {
    this.refined = 0;
    this.divergent = false;
    const result = super.transition(maxSteps);
    const plainShare = 1 - this.refined / Math.max(1, result.steps);
    return { ...result, divergent: this.divergent, acceptance: plainShare * result.acceptance };
  }

  protected override leapfrog(end: PhasePoint, step: number): number {
    const outcome = this.refinement.advance(end, step, 1);
    if (outcome === "refined") this.refined++;
    if (outcome === "divergent") this.divergent = true;
    return outcome === "plain" || outcome === "refined" ? energyOf(end) : Infinity;
  }
}
