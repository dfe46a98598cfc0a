import { InputError } from "../../platform/messages/input-error.ts";
import type { Row } from "../records/row.ts";
import { METRICS } from "./comparison.ts";

/** The repeats of one method on one target at one budget, on either side. One side may be empty. */
export interface Match {
  base: Row[];
  next: Row[];
}

/** Lines up two sets of rows. With `anyMethod` each holds one method, and they are matched whatever their names. */
export function matchRows(base: Row[], next: Row[], anyMethod: boolean): Match[] {
  const moved = movedTargets(base, next);
  const nameOf = (row: Row): string => JSON.stringify([moved.get(row.target) ?? row.target, anyMethod || row.method]);
  const byName = new Map<string, Map<string, Match>>();
  for (const [side, rows] of [["base", base] as const, ["next", next] as const]) {
    for (const row of withoutTwins(rows)) {
      const variants = byName.get(nameOf(row)) ?? new Map<string, Match>();
      const variant = `${row.budget} ${row.accounting}`;
      const match = variants.get(variant) ?? { base: [], next: [] };
      match[side].push(row);
      byName.set(nameOf(row), variants.set(variant, match));
    }
  }
  return [...byName.values()].flatMap((variants) => joinStrays([...variants.values()]));
}

/** What differs between the two sides besides the code under test, if anything does. */
export function whyNotComparable({ base, next }: Match): string | undefined {
  const spread = (rows: Row[], field: keyof Row): string[] =>
    [...new Set(rows.flatMap((row) => (row[field] === undefined ? [] : [String(row[field])])))].sort();
  const change = (field: keyof Row): string | undefined => {
    const [before, after] = [spread(base, field), spread(next, field)];
    const differs = before.length > 0 && after.length > 0 && new Set([...before, ...after]).size > 1;
    return differs ? `${before.join(" and ")} against ${after.join(" and ")}` : undefined;
  };
  if (change("budget")) return `the budgets differ: ${change("budget")}`;
  if (change("accounting")) return `the accounting differs: ${change("accounting")}`;
  if (change("backend")) return `the back ends differ: ${change("backend")}`;
  if (change("stan")) {
    // A row's `stan` is the version of whatever ran the model, which is not Stan's own.
    const [backend = "the back end"] = spread([...base, ...next], "backend");
    return `the versions of ${backend} differ, and its transforms may too: ${change("stan")}`;
  }
  if (change("dim")) return `the target's dimensions differ: ${change("dim")}`;
  return change("fingerprint") && "the target's program, data or reference draws differ";
}

/** A budget that only the base has and one that only the new side has are one cell run two ways, not one lost. */
function joinStrays(matches: Match[]): Match[] {
  const lost = matches.filter(({ next }) => next.length === 0);
  const gained = matches.filter(({ base }) => base.length === 0);
  const joined = lost.map(({ base }, i) => ({ base, next: gained[i]?.next ?? [] }));
  const whole = matches.filter(({ base, next }) => base.length > 0 && next.length > 0);
  return [...whole, ...joined, ...gained.slice(lost.length)];
}

/** A model's label holds its path. One that only moved is known by its fingerprint: new label to old. */
function movedTargets(base: Row[], next: Row[]): Map<string, string> {
  const onlyIn = (rows: Row[], others: Row[]): Map<string, string> => {
    const shared = new Set(others.map((row) => row.target));
    const alone = rows.filter((row) => !shared.has(row.target));
    return new Map(alone.flatMap((row) => (row.fingerprint && row.stan ? [[row.fingerprint, row.target]] : [])));
  };
  const before = onlyIn(base, next);
  return new Map([...onlyIn(next, base)].map(([fingerprint, label]) => [label, before.get(fingerprint) ?? label]));
}

/** A repeat that is there twice would pass for two that agree, and so for certainty. */
function withoutTwins(rows: Row[]): Row[] {
  const outcome = (row: Row): string => [row.status, row.elbo, ...METRICS.map((metric) => row[metric])].join();
  const seen = new Map<string, Row>();
  for (const row of rows) {
    const cell = JSON.stringify([row.target, row.method, row.budget, row.accounting, row.seed, row.repeat]);
    const twin = seen.get(cell);
    if (twin && outcome(twin) !== outcome(row)) {
      throw new InputError(
        `repeat ${row.repeat} of ${row.method} on ${row.target} is on one side twice, with different results; ` +
          "give each side a single run",
      );
    }
    seen.set(cell, twin ?? row);
  }
  return [...seen.values()];
}
