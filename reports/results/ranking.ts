import { type Repeat, worseOf } from "../../harness/compare/difference.ts";
import type { Metric } from "./metrics.ts";
import type { Outcome } from "./summary.ts";

export type Standing = "best" | "tied" | "behind";

/**
 * Where each outcome stands among its rivals. It is behind when any of them beats it, so no two that share the lead are
 * ordered. One with a failed repeat has no standing, and when its other repeats are the lowest there is no leader.
 */
export function rank(outcomes: Outcome[], metric: Metric | "elbo", floor?: number): (Standing | undefined)[] {
  const entered = outcomes.filter(({ pooled, failures }) => pooled || failures.size > Number(failures.has("skipped")));
  const lossOf = ({ pooled }: Outcome): number => (metric === "elbo" ? -1 : 1) * (pooled?.value ?? Number.NaN);
  const scored = outcomes.filter(({ pooled }) => pooled).sort((a, b) => lossOf(a) - lossOf(b) || 0);
  const ranked = scored.filter(({ failures }) => failures.size === 0);
  const [leader] = ranked;
  const hasLeader = leader && lossOf(leader) < Infinity && lossOf(leader) <= lossOf(scored[0]);
  const isBehind = (outcome: Outcome): boolean =>
    ranked.some((rival) => lossOf(rival) < lossOf(outcome) && beats(rival.repeats, outcome.repeats, metric, floor));
  return outcomes.map((outcome) => {
    if (entered.length < 2 || !ranked.includes(outcome)) return undefined;
    if (isBehind(outcome)) return "behind";
    if (!hasLeader) return undefined;
    return outcome === leader ? "best" : "tied";
  });
}

function beats(lower: Repeat[], higher: Repeat[], metric: Metric | "elbo", floor?: number): boolean {
  return higher.some(({ value }) => value === Infinity) || worseOf(lower, higher, metric, floor) === "second";
}
