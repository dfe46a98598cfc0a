import { dot } from "../linear-algebra/vector.ts";

/** A position and a momentum, with the log density, its gradient, and that gradient as the momentum feels it. */
export interface PhasePoint {
  readonly x: Float64Array;
  readonly gradient: Float64Array;
  readonly momentum: Float64Array;
  readonly force: Float64Array;
  logDensity: number;
}

export function phasePoint(dim: number): PhasePoint {
  const [x, gradient, momentum, force] = [0, 1, 2, 3].map(() => new Float64Array(dim));
  return { x, gradient, momentum, force, logDensity: -Infinity };
}

export function copyPhasePoint(to: PhasePoint, from: PhasePoint): void {
  to.x.set(from.x);
  to.gradient.set(from.gradient);
  to.momentum.set(from.momentum);
  to.force.set(from.force);
  to.logDensity = from.logDensity;
}

export const energyOf = ({ momentum, logDensity }: PhasePoint): number => 0.5 * dot(momentum, momentum) - logDensity;

/** One step of a reversible, volume-preserving integrator, in place. Returns the energy: Infinity if it is rejected. */
export type Integrator = (point: PhasePoint, size: number) => number;

/**
 * "plain" and "refined" are moves that a sampler may use. "blocked" met the edge of the density's support, or would
 * not be retraced from its end. "divergent" failed at the shortest steps.
 */
export type StepOutcome = "plain" | "refined" | "blocked" | "divergent";

const MOST_HALVINGS = 8;
/** Steps this short that meet a rejected point, with the energy steady until then, have met an edge and not a neck. */
const HALVINGS_TO_AN_EDGE = 3;

/**
 * Crosses a stretch of a trajectory with steps that are halved until the energy stays within a tolerance, so that a
 * chain tuned for the bulk also enters a neck. The move stands only if the way back would choose the same steps, which
 * keeps it reversible.
 */
export class StepRefinement {
  private readonly integrate: Integrator;
  private readonly tolerance: number;
  private readonly start: PhasePoint;
  private readonly back: PhasePoint;

  constructor(integrate: Integrator, dim: number, tolerance: number) {
    this.integrate = integrate;
    this.tolerance = tolerance;
    this.start = phasePoint(dim);
    this.back = phasePoint(dim);
  }

  /** Moves `point` on by `time`, in `steps` steps or a multiple of them. */
  advance(point: PhasePoint, time: number, steps: number): StepOutcome {
    const { start, back } = this;
    copyPhasePoint(start, point);
    let halvings = 0;
    for (let tried = this.attempt(point, time, steps, 0); tried !== "steady"; ) {
      if (tried === "edge") return "blocked";
      if (++halvings > MOST_HALVINGS) return "divergent";
      copyPhasePoint(point, start);
      tried = this.attempt(point, time, steps, halvings);
    }
    for (let fewer = halvings - 1; fewer >= 0; fewer--) {
      copyPhasePoint(back, point);
      if (this.attempt(back, -time, steps, fewer) !== "rough") return "blocked";
    }
    return halvings === 0 ? "plain" : "refined";
  }

  /** The energy's range is the same in both directions, as its error from the start would not be. */
  private attempt(point: PhasePoint, time: number, steps: number, halvings: number): "steady" | "rough" | "edge" {
    const count = steps << halvings;
    let least = energyOf(point);
    let most = least;
    for (let step = 0; step < count; step++) {
      const energy = this.integrate(point, time / count);
      if (energy === Infinity) return halvings >= HALVINGS_TO_AN_EDGE ? "edge" : "rough";
      least = Math.min(least, energy);
      most = Math.max(most, energy);
      if (most - least > this.tolerance) return "rough";
    }
    return "steady";
  }
}
