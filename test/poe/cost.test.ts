import { expect, test } from "vitest";
import { poe } from "../../poe/poe.ts";

const why = (dim, budget, options = {}) => poe.unsupported({ dim, budget }, poe.options.parse(options));

test("cells that take a minute or two run, and so does any budget in modest dimensions", () => {
  expect([why(237, 20_000), why(50, 1e9, { count: 400 }), why(90, 320_000, { count: 1000 })]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(why(400, 2000, { count: 2 })).toBeUndefined();
});

test("cells that would take many minutes or gigabytes are skipped, with the reason", () => {
  expect(why(500, 20_000)).toMatch(/500×500 matrix for every draw.*the limit is/);
  expect(why(1000, 100, { count: 1 })).toMatch(/1000×1000 matrix/);
  expect(why(20_000, 20_000)).toMatch(/too much memory/);
});
