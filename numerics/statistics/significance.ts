import { studentTail } from "../distributions/student-tail.ts";
import { mean, variance } from "./descriptive.ts";

/** So many degrees of freedom make Student's t as good as normal. */
const MOST_FREEDOM = 1000;

/**
 * The one-sided p-value of the difference between two samples' means, in the direction that it has. The variances are
 * pooled: the hypothesis is that nothing changed, and under it they are equal. Needs three values in all.
 * `offsetSe` is a known error that moves a whole sample at once, so that its scatter does not show it.
 */
export function twoSampleP(a: number[], b: number[], offsetSe = 0): number {
  const squares = (x: number[]): number => (x.length > 1 ? (x.length - 1) * variance(x) : 0);
  const freedom = a.length + b.length - 2;
  const scatter = ((squares(a) + squares(b)) / freedom) * (1 / a.length + 1 / b.length);
  const total = scatter + offsetSe ** 2;
  // Satterthwaite's rule.
  const effective = offsetSe > 0 ? freedom * (total / scatter) ** 2 : freedom;
  return tailOf(mean(b) - mean(a), Math.sqrt(total), effective);
}

/** The same for two or more values that come in pairs. */
export function pairedP(a: number[], b: number[]): number {
  const changes = b.map((value, i) => value - a[i]);
  return tailOf(mean(changes), Math.sqrt(variance(changes) / changes.length), changes.length - 1);
}

/** The same for a difference whose standard error is known. */
export function knownErrorP(difference: number, se: number): number {
  return tailOf(difference, se, Infinity);
}

function tailOf(difference: number, se: number, freedom: number): number {
  return difference === 0 ? 0.5 : studentTail(Math.abs(difference) / se, Math.min(freedom, MOST_FREEDOM));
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
