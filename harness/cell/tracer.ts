import type { Approximation, Normaliser } from "../../fitting/approximation.ts";
import { type Diagnostics, type DrawsStep, givesDraws, type Step } from "../../fitting/method.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { TracePoint } from "../records/record.ts";
import { scoreCheckpoint, scoreOwnDraws } from "../scoring/checkpoint-score.ts";
import { scoreDraws } from "../scoring/draws-score.ts";
import type { ScoredTarget } from "../scoring/scored-target.ts";
import { drawsSoFar } from "./checked-draws.ts";
import { Checkpoints } from "./checkpoints.ts";
import { isDivergence } from "./failure.ts";
import { footprint } from "./object-graph.ts";
import { type Snapshot, snapshotOf } from "./snapshot.ts";

/** The bytes that a fit's snapshots may hold between them. */
const MOST_HELD = 400 * 2 ** 20;

/** Where a fit stood. `step` counts its yields from 0. */
export interface Moment {
  step: number;
  evaluations: number;
  seconds: number;
}

interface TracedFit {
  budget: number;
  scored: ScoredTarget;
  rng: Random;
  /** Whether the method's approximations are known never to change. */
  frozen: boolean;
  /** Starts the same fit afresh, on a meter of its own. */
  rerun(): Iterable<Step | DrawsStep>;
  /** Called with each approximation that may be handed reference draws. */
  onScore(q: Approximation): void;
}

/** Keeps a fit's checkpoints, and scores its approximations once it has ended: they are the method's own code. */
export class Tracer {
  readonly diagnostics: Diagnostics = {};
  private readonly fit: TracedFit;
  private readonly checkpoints: Checkpoints;
  private readonly points: TracePoint[] = [];
  private readonly waiting: { moment: Moment; normaliser: Normaliser; snapshot: Snapshot }[] = [];
  private readonly visitedSteps = new Set<number>();
  private held = 0;

  constructor(fit: TracedFit) {
    this.fit = fit;
    this.checkpoints = new Checkpoints(fit.budget);
  }

  isDue(evaluations: number): boolean {
    return this.checkpoints.isDue(evaluations);
  }

  visit(step: Step | DrawsStep, moment: Moment): void {
    try {
      if (givesDraws(step)) this.visitDraws(step, moment);
      else this.visitDensity(step, moment);
    } catch (error) {
      // Being looked at must not end a fit that may yet recover.
      if (!isDivergence(error)) throw error;
      if (this.isDue(moment.evaluations)) this.checkpoints.postpone(moment.evaluations);
    }
  }

  /** The trace before `end` evaluations, once the fit is over. A fit that `failed` may have left nothing that works. */
  finish({ end = Infinity, failed = false }): TracePoint[] {
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) {
      const { moment, normaliser, snapshot } = next;
      if (moment.evaluations >= end) continue;
      let rerun: Iterator<unknown> | undefined;
      try {
        const q = snapshot(() => {
          this.count("traceReruns");
          const steps = this.fit.rerun()[Symbol.iterator]();
          rerun = steps;
          return this.approximationAt(moment.step, steps);
        });
        if (q) {
          this.fit.onScore(q);
          this.note(moment, scoreCheckpoint({ q, normaliser }, this.fit.scored, this.drawsStream(moment)));
        } else this.count("lostCheckpoints");
        rerun?.return?.();
      } catch (error) {
        if (!failed && !isDivergence(error)) throw error;
      }
    }
    return this.points.filter((point) => point.evaluations < end).sort((a, b) => a.evaluations - b.evaluations);
  }

  /** Draws are numbers and not code, so scoring them at once shows the method nothing, and nothing need be kept. */
  private visitDraws(step: DrawsStep, moment: Moment): void {
    const { scored } = this.fit;
    const draws = drawsSoFar(step, scored.target.dim);
    if (draws.length === 0) {
      this.checkpoints.postpone(moment.evaluations);
      return;
    }
    this.checkpoints.pass(moment.evaluations);
    this.note(moment, scoreDraws(draws, scored));
  }

  private visitDensity(step: Step, moment: Moment): void {
    const { scored, rng, frozen } = this.fit;
    this.checkpoints.pass(moment.evaluations);
    this.visitedSteps.add(moment.step);
    const q = step.approximation();
    const normaliser = q.normaliser(rng.split(moment.evaluations), "quick");
    // A second opinion on a normaliser costs many times the rest of a checkpoint, so each takes a later one's place.
    this.checkpoints.skip(Math.max(0, normaliser.estimates.length - 1));
    const bytes = footprint(q) * (frozen ? 1 : 2);
    if (this.held + bytes > MOST_HELD) {
      this.note(moment, scoreOwnDraws({ q, normaliser }, scored, this.drawsStream(moment)));
      return;
    }
    this.held += bytes;
    this.waiting.push({ moment, normaliser, snapshot: frozen ? () => q : snapshotOf(q) });
  }

  /** Takes a rerun as far as one step, asking of it on the way what the fit was asked. It is never resumed. */
  private approximationAt(wanted: number, steps: Iterator<Step | DrawsStep>): Approximation | undefined {
    for (let index = 0; ; index++) {
      const { done, value: step } = steps.next();
      if (done) return undefined;
      if (!this.visitedSteps.has(index) || givesDraws(step)) continue;
      if (index === wanted) return step.approximation();
      try {
        step.approximation();
      } catch (error) {
        if (!isDivergence(error)) throw error;
      }
    }
  }

  private drawsStream({ evaluations }: Moment): Random {
    return this.fit.rng.split(evaluations, "draws");
  }

  private note({ evaluations, seconds }: Moment, metrics: Partial<TracePoint>): void {
    this.points.push({ evaluations, seconds, ...metrics });
  }

  private count(name: string): void {
    this.diagnostics[name] = Number(this.diagnostics[name] ?? 0) + 1;
  }
}
