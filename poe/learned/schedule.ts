import type { LearnedOptions } from "./options.ts";

export interface TrainingRound {
  /** Evaluations to spend after training. */
  evaluations: number;
  steps: number;
  rate: number;
}

/** A larger budget continues the fit that this one would give, so it cannot do worse but by chance. */
const BASE_BUDGET = 20_000;
const LEAST_ROUND = 64;
const GROWTH = 1.3;
/** Past this the experts limit the fit, not the data, and the pool would only take memory. */
const MOST_EXTRA_ROUNDS = 10;
/** Over the base rounds the peak rate falls to this share. */
const COOLING = 0.3;

/** Splits the `remaining` evaluations of a budget between a first batch and the rounds. */
export function planRounds(
  budget: number,
  remaining: number,
  options: LearnedOptions,
): { first: number; rounds: TrainingRound[] } {
  const available = Math.min(remaining, Math.max(0.7 * BASE_BUDGET, BASE_BUDGET - (budget - remaining)));
  const count = Math.max(1, Math.min(options.rounds, Math.floor(available / LEAST_ROUND) - 2));
  const size = Math.floor(available / (count + 2));
  const rounds = Array.from({ length: count }, (_, i) => ({
    evaluations: size,
    steps: options.steps,
    rate: options.lr * COOLING ** (i / Math.max(1, count - 1)),
  }));
  let left = remaining - (count + 2) * size;
  for (let i = 1; i <= MOST_EXTRA_ROUNDS && left >= size && size > 0; i++) {
    const evaluations = Math.min(left, Math.floor(size * GROWTH ** (i + 1)));
    rounds.push({
      evaluations,
      steps: Math.floor(options.steps * (1 + i / 3)),
      rate: options.lr * COOLING * 0.95 ** i,
    });
    left -= evaluations;
  }
  return { first: 2 * size, rounds };
}
