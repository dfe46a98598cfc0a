import { expect, test } from "vitest";
import { fastLog } from "../../numerics/fast-log.ts";
import { Random } from "../../numerics/random.ts";
import { expectClose } from "../support/close.ts";

test("fastLog agrees with Math.log over the whole range", () => {
  const rng = new Random(1);
  const x = Float64Array.from({ length: 20_000 }, () => Math.exp(709 * rng.uniform() ** 6));
  expectClose(x.map(fastLog), x.map(Math.log), 1e-15);
  for (const edge of [0, 0.5, -1, Infinity, Number.NaN]) expect(fastLog(edge)).toBe(Math.log(edge));
});
