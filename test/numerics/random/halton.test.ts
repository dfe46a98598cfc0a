import { describe, expect, it } from "vitest";
import { Halton } from "../../../numerics/random/halton.ts";
import { Random } from "../../../numerics/random/random.ts";
import { estimateMean } from "../../../numerics/statistics/descriptive.ts";

const points = (count, dim, seed = 0) => new Halton(dim, new Random(seed)).next(new Float64Array(count * dim));

describe("scrambled Halton points", () => {
  it("put exactly one point in each box of a 2⁴ × 3⁶ grid", () => {
    const count = 16 * 729;
    const x = points(count, 2);
    const box = (i) => Math.floor(16 * x[2 * i]) * 729 + Math.floor(729 * x[2 * i + 1]);
    expect(new Set(Array.from({ length: count }, (_, i) => box(i))).size).toBe(count);
  });

  it("stratify the fiftieth coordinate, and do not tie it to its neighbour as plain Halton points do", () => {
    const x = points(229, 50);
    const column = (j) => Array.from({ length: 229 }, (_, i) => x[50 * i + j]);
    expect(new Set(column(49).map((value) => Math.floor(229 * value))).size).toBe(229);
    const neighbour = column(48);
    const correlation = estimateMean(column(49).map((value, i) => 12 * (value - 0.5) * (neighbour[i] - 0.5)));
    expect(Math.abs(correlation.value)).toBeLessThan(0.25);
  });

  it("are the same in pieces as all at once", () => {
    const halton = new Halton(3, new Random(0));
    const pieces = [1, 700, 0, 1299].flatMap((count) => [...halton.next(new Float64Array(3 * count))]);
    expect(pieces).toEqual([...points(2000, 3)]);
  });

  it("are each uniform over seeds", () => {
    const { value, se } = estimateMean(Array.from({ length: 400 }, (_, seed) => points(1, 2, seed)[1] ** 2));
    expect(Math.abs(value - 1 / 3)).toBeLessThan(4 * se);
  });
});
