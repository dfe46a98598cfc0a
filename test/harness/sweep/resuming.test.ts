import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Config } from "../../../harness/config/schema.ts";
import { readRun } from "../../../harness/records/store.ts";
import { sweep } from "../../../harness/sweep/sweep.ts";
import { scratchFolder } from "../../support/command.ts";
import { numbersIn, TINY } from "../../support/sweeps.ts";

const states = async (config: Config): Promise<string[]> =>
  (await sweep({ ...config, "dry-run": true })).cells.map(({ state }) => state);

test("the numbers owe nothing to the order, the processes, the shards or what ran before", async () => {
  const config = { ...TINY, method: ["bam", "advi[lr=0.01]"], repeats: 3 };
  const [serial, parallel, ...shards] = Array.from({ length: 5 }, () => scratchFolder());
  await sweep({ ...config, repeats: 1, output: serial });
  expect(await sweep({ ...config, output: serial })).toMatchObject({ ran: 4, reused: 2 });
  const reversed = { ...config, method: config.method.toReversed() };
  expect(await sweep({ ...reversed, output: serial })).toMatchObject({ ran: 0, reused: 6 });

  const expected = numbersIn(serial);
  expect(new Set(expected.map(({ metrics }) => metrics?.kl?.value)).size).toBe(6);
  await sweep({ ...reversed, jobs: 2, output: parallel });
  expect(numbersIn(parallel)).toEqual(expected);
  for (const [i, output] of shards.entries()) {
    expect((await sweep({ ...(i === 1 ? reversed : config), shard: `${i + 1}/3`, output })).ran).toBe(2);
  }
  expect(numbersIn(...shards)).toEqual(expected);
});

test("a dry run makes no folder, --force redoes a cell, and another seed is another cell", async () => {
  const config = { ...TINY, output: join(scratchFolder(), "run") };
  expect(await states(config)).toEqual(["missing"]);
  expect(existsSync(config.output)).toBe(false);
  const [first] = (await sweep(config)).records();
  expect(await states(config)).toEqual(["done"]);
  expect(await states({ ...config, seed: 2 })).toEqual(["missing"]);
  expect(await states({ ...config, accounting: "paper" })).toEqual(["missing"]);
  const [forced] = (await sweep({ ...config, force: true })).records();
  expect(forced.provenance.date > first.provenance.date).toBe(true);
  expect(forced.approximation).toEqual(first.approximation);
});

test("damaged records are named and redone, and a stray copy is not counted twice", async () => {
  const config = { ...TINY, repeats: 4, output: scratchFolder() };
  await sweep(config);
  const before = numbersIn(config.output);
  const paths = readdirSync(join(config.output, "cells")).map((name) => join(config.output, "cells", name));
  writeFileSync(paths[0], readFileSync(paths[0]).subarray(0, 100));
  writeFileSync(paths[1], '{"format":1}');
  cpSync(paths[2], paths[2].replace(".json", " copy.json"));
  expect(readRun(config.output).records).toHaveLength(2);
  expect(await states(config)).toEqual(["damaged", "damaged", "done", "done"]);

  const warnings: string[] = [];
  expect((await sweep(config, { observer: { warn: (line) => warnings.push(line) } })).ran).toBe(2);
  expect(warnings).toEqual([paths[0], paths[1], " copy.json"].map((part) => expect.stringContaining(part)));
  expect(numbersIn(config.output)).toEqual(before);
  expect(readRun(config.output).damaged).toEqual([]);
});

test("new data outdates every record of its target, and the old data brings them back", async () => {
  const folder = scratchFolder({
    "é, [1]/m.stan": "data { real mu; } parameters { real x; } model { x ~ normal(mu, 1); }",
    "é, [1]/d.json": '{"mu": 1}',
  });
  const [model, data] = ["m.stan", "d.json"].map((name) => join(folder, "é, [1]", name));
  const config = { ...TINY, target: [`${model}[data=${data}]`, TINY.target], repeats: 2, output: join(folder, "out") };
  await sweep(config);
  const before = numbersIn(config.output);
  expect(await states({ ...config, target: model, data })).toEqual(["done", "done"]);

  writeFileSync(data, '{"mu": 5}');
  expect(await states(config)).toEqual(["outdated", "outdated", "done", "done"]);
  expect((await sweep({ ...config, repeats: 1 })).ran).toBe(1);
  // The second repeat was not asked for, and must not be pooled with the first.
  expect(readRun(config.output).records.filter(({ target }) => target?.kind === "posterior")).toHaveLength(1);

  writeFileSync(data, '{"mu": 1}');
  expect((await sweep(config)).ran).toBe(0);
  expect(numbersIn(config.output)).toEqual(before);
});

test("a model that Stan refuses ends the run when named outright, and fails alone in a suite", async () => {
  const folder = scratchFolder({ "bad.stan": "parameters { real x; } model { x ~ nromal(0, 1); }" });
  const config = { ...TINY, target: [TINY.target, join(folder, "bad.stan")], output: join(folder, "out") };
  await expect(sweep(config)).rejects.toThrow(/bad\.stan.*nromal/s);
  expect(existsSync(config.output)).toBe(false);

  const result = await sweep(
    { ...config, target: [...config.target, join(folder, "absent.stan")] },
    { origin: "suite" },
  );
  expect(result.accidents).toBe(0);
  expect(result.records()).toMatchObject([
    { status: "ok" },
    { status: "failed", error: expect.stringContaining("nromal") },
    { status: "failed", error: expect.stringContaining("absent.stan") },
  ]);
});
