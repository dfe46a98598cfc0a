const MOST_CHECKPOINTS = 10;
/** Checkpoints for each doubling of the evaluations. The finest that keeps to `MOST_CHECKPOINTS` is taken. */
const DENSITIES = [4, 2, 1];
/** So near the end of the budget, the final figure will do. */
const LATEST = 0.95;

/**
 * When a fit is looked at: evenly in the logarithm of the evaluations, from its first result to the budget, on a grid
 * that repeats and methods share. The clock has no say.
 */
export class Checkpoints {
  private readonly budget: number;
  private next: number;
  private density: number | undefined;

  constructor(budget: number) {
    this.budget = budget;
    this.next = budget / 2 ** MOST_CHECKPOINTS;
  }

  isDue(evaluations: number): boolean {
    return evaluations >= this.next && evaluations <= LATEST * this.budget;
  }

  pass(evaluations: number): void {
    const doublingsLeft = Math.log2(this.budget / evaluations);
    this.density ??= DENSITIES.find((perDoubling) => perDoubling * doublingsLeft <= MOST_CHECKPOINTS) ?? 1;
    this.advance(evaluations, this.density);
  }

  /** For a sampler that has no draws yet. Its warm-up uses none of the checkpoints. */
  postpone(evaluations: number): void {
    this.advance(evaluations, this.density ?? DENSITIES[0]);
  }

  skip(count: number): void {
    this.next *= 2 ** (count / (this.density ?? 1));
  }

  private advance(evaluations: number, density: number): void {
    const placesLeft = Math.ceil(density * Math.log2(this.budget / evaluations)) - 1;
    this.next = Math.max(evaluations + 1, this.budget / 2 ** (placesLeft / density));
  }
}
