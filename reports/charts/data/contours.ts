import type { TargetPreview } from "../../../harness/records/record.ts";
import { extent } from "../../results/collections.ts";
import type { Point } from "../specs/scatter.ts";

type Grid = NonNullable<TargetPreview["grid"]>;

/** For each share, the log density above which that much of the grid's mass lies. The grid is evenly spaced. */
export function levelsHolding(grid: Grid, shares: number[]): number[] {
  const descending = Float64Array.from(grid.logDensity.filter(Number.isFinite)).sort().reverse();
  let total = 0;
  const held = descending.map((logDensity) => {
    total += Math.exp(logDensity - descending[0]);
    return total;
  });
  return shares.flatMap((share) => descending[held.findIndex((mass) => mass >= share * total)] ?? []);
}

/** Marching squares: the curves along which the log density is `level`. A closed one ends where it began. */
export function contourLines({ x, y, logDensity }: Grid, level: number): Point[][] {
  const columns = x.length;
  const [lowest] = extent(logDensity);
  const height = (node: number): number => (Number.isFinite(logDensity[node]) ? logDensity[node] : lowest - 1) - level;
  const crossings = new Map<number, { at: Point; neighbours: number[] }>();

  /** The id of the crossing on the edge from node `a` to the later node `b`, if there is one. */
  function crossing(a: number, b: number): number[] {
    if (height(a) > 0 === height(b) > 0) return [];
    const id = 2 * a + Number(b > a + 1);
    const share = height(a) / (height(a) - height(b));
    const along = (axis: number[], from: number, to: number): number => axis[from] + share * (axis[to] - axis[from]);
    const at: Point = [along(x, a % columns, b % columns), along(y, Math.floor(a / columns), Math.floor(b / columns))];
    if (!crossings.has(id)) crossings.set(id, { at, neighbours: [] });
    return [id];
  }

  for (let row = 0; row + 1 < y.length; row++) {
    for (let column = 0; column + 1 < columns; column++) {
      const a = row * columns + column;
      const [b, c, d] = [a + 1, a + columns + 1, a + columns];
      const ids = [...crossing(a, b), ...crossing(b, c), ...crossing(d, c), ...crossing(a, d)];
      // At a saddle, the mean of the corners says which opposite two are joined.
      const centre = height(a) + height(b) + height(c) + height(d);
      if (ids.length === 4 && centre > 0 !== height(a) > 0) ids.push(...ids.splice(0, 1));
      for (let i = 0; i < ids.length; i += 2) {
        crossings.get(ids[i])?.neighbours.push(ids[i + 1]);
        crossings.get(ids[i + 1])?.neighbours.push(ids[i]);
      }
    }
  }
  return joinUp(crossings);
}

function joinUp(crossings: Map<number, { at: Point; neighbours: number[] }>): Point[][] {
  const lines: Point[][] = [];
  // Curves that leave the grid go first, so that each is walked from one of its ends.
  for (const [id, start] of [...crossings].sort((a, b) => a[1].neighbours.length - b[1].neighbours.length)) {
    const line: Point[] = [];
    for (let next: number | undefined = id; next !== undefined; ) {
      const current = crossings.get(next);
      if (!current) break;
      crossings.delete(next);
      line.push(current.at);
      next = current.neighbours.find((neighbour) => crossings.has(neighbour));
    }
    if (line.length > 0) lines.push(start.neighbours.length === 2 ? [...line, start.at] : line);
  }
  return lines;
}
