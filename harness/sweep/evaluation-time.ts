import { evaluateAll } from "../../models/target.ts";
import { knownMoments, type ScoredTarget } from "../scoring/scored-target.ts";

/** The first evaluation may compile a kernel. */
const FEWEST_TRIES = 3;
const MOST_TRIES = 20;
const ENOUGH_MS = 5;

/** The quickest of a few evaluations, from which a sweep guesses its length. No result depends on it. */
export function evaluationSeconds(scored: ScoredTarget): number | undefined {
  const point = knownMoments(scored)?.testFunctions.centre ?? new Float64Array(scored.target.dim);
  const times: number[] = [];
  const began = performance.now();
  try {
    do {
      const start = performance.now();
      evaluateAll(scored.target, point);
      times.push(performance.now() - start);
    } while (times.length < FEWEST_TRIES || (times.length < MOST_TRIES && performance.now() - began < ENOUGH_MS));
  } catch {
    // The cells will meet the same fault, and report it.
    return undefined;
  }
  return Math.min(...times) / 1000;
}
