import { mean, variance } from "./descriptive.ts";

/** The chance that Student's t with a whole number of degrees of freedom exceeds `t`, by its finite series. */
export function studentTail(t: number, freedom: number): number {
  const angle = Math.atan(t / Math.sqrt(freedom));
  const cosine = Math.cos(angle);
  const odd = freedom % 2 === 1;
  let series = 0;
  let term = odd ? cosine : 1;
  for (let power = odd ? 1 : 0; power <= freedom - 2; power += 2) {
    series += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  const within = odd ? (2 / Math.PI) * (angle + Math.sin(angle) * series) : Math.sin(angle) * series;
  return Math.max(0, 0.5 * (1 - within));
}

/**
 * The one-sided p-value of the difference between two samples' means, in the direction that it has. The variances are
 * pooled: the hypothesis is that nothing changed, and under it they are equal. Needs three values in all.
 */
export function twoSampleP(a: number[], b: number[]): number {
  const squares = (x: number[]): number => (x.length > 1 ? (x.length - 1) * variance(x) : 0);
  const freedom = a.length + b.length - 2;
  const se = Math.sqrt(((squares(a) + squares(b)) / freedom) * (1 / a.length + 1 / b.length));
  return tailOf(mean(b) - mean(a), se, freedom);
}

/** The same for two or more values that come in pairs. */
export function pairedP(a: number[], b: number[]): number {
  const changes = b.map((value, i) => value - a[i]);
  return tailOf(mean(changes), Math.sqrt(variance(changes) / changes.length), changes.length - 1);
}

function tailOf(difference: number, se: number, freedom: number): number {
  return difference === 0 ? 0.5 : studentTail(Math.abs(difference) / se, freedom);
}

/** Holm's adjusted p-values. Acting on those below α risks any false alarm at all with chance α at most. */
export function holm(pValues: number[]): number[] {
  const adjusted = new Array<number>(pValues.length);
  let highest = 0;
  [...pValues.keys()]
    .sort((i, j) => pValues[i] - pValues[j])
    .forEach((index, rank) => {
      highest = Math.max(highest, Math.min(1, (pValues.length - rank) * pValues[index]));
      adjusted[index] = highest;
    });
  return adjusted;
}

/** Whether the second share of failures exceeds the first by more than chance, one-sided at 5%. */
export function failsMoreOften(first: [failed: number, of: number], second: [failed: number, of: number]): boolean {
  const share = (first[0] + second[0]) / (first[1] + second[1]);
  const se = Math.sqrt(share * (1 - share) * (1 / first[1] + 1 / second[1]));
  return second[0] / second[1] - first[0] / first[1] > 1.645 * se;
}
