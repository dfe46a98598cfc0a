import { z } from "zod";
import type { ExpertMark, Point, Span } from "../specs/scatter.ts";
import { rounded } from "./chart-data.ts";

/** A saved product of t in two dimensions. It is read as data, so that a report needs no native library. */
const planarSchema = z.object({
  family: z.literal("poe"),
  experts: z.array(
    z.object({ alpha: z.number(), factor: z.array(z.tuple([z.number(), z.number()])), offset: z.array(z.number()) }),
  ),
});

/** Where each of a product's experts peaks. Any other approximation has none. */
export function expertMarks(approximation: unknown, x: Span, y: Span): ExpertMark[] {
  const experts = planarSchema.safeParse(approximation).data?.experts ?? [];
  return experts.flatMap(({ alpha, factor, offset }): ExpertMark[] => {
    if (alpha <= 0 || factor.length === 0) return [];
    const total = (term: (row: Point, b: number) => number): number =>
      factor.reduce((sum, row, i) => sum + term(row, offset[i]), 0);
    // The peak solves Λμ = h, with Λ = UᵀU and h = Uᵀb.
    const [xx, xy, yy] = [total(([u]) => u * u), total(([u, v]) => u * v), total(([, v]) => v * v)];
    const [hx, hy] = [total(([u], b) => u * b), total(([, v], b) => v * b)];
    const determinant = xx * yy - xy * xy;
    const weight = rounded(alpha, 3);
    if (determinant > 1e-12 * xx * yy) {
      return [{ at: [(yy * hx - xy * hy) / determinant, (xx * hy - xy * hx) / determinant], alpha: weight }];
    }
    const [u, v, b] = xx > yy ? [xx, xy, hx] : [xy, yy, hy];
    if (u === 0 && v === 0) return [];
    const isLevel = Math.abs(v * (y.domain[1] - y.domain[0])) > Math.abs(u * (x.domain[1] - x.domain[0]));
    const [at, to] = isLevel
      ? x.domain.map((end): Point => [end, (b - u * end) / v])
      : y.domain.map((end): Point => [(b - v * end) / u, end]);
    return [{ at, to, alpha: weight }];
  });
}
