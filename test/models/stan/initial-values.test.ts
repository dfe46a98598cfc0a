import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveTargets } from "../../../models/resolve.ts";
import { parseSpec } from "../../../models/spec.ts";
import { toParameterJson, valueAtColumn } from "../../../models/stan/parameter-json.ts";
import { expectClose } from "../../support/close.ts";
import { folderWith, refusal, useEmptyCache } from "../../support/stan.ts";

useEmptyCache();

async function sourceWith(parameters: string, init: string, rest = "") {
  const folder = folderWith({ "m.stan": `parameters { ${parameters} } ${rest}`, "i.json": init });
  return (await resolveTargets({ name: join(folder, "m.stan"), options: { init: join(folder, "i.json") } }))[0];
}

test.each([
  ["real a; real<lower=0> s;", '{"s": 1e+02, "a": -3}', [-3, Math.log(100)]],
  ["real a; simplex[3] p; real<lower=0> s;", '{"s": 2}', [NaN, NaN, NaN, Math.LN2]],
  ["simplex[3] p; unit_vector[2] u;", '{"p": [0.333333, 0.333333, 0.333333]}', [0, 0, NaN, NaN]],
  ["vector[1] v; real a; vector[0] e;", '{"v": 2, "a": [3], "e": []}', [2, 3]],
  ["matrix[2, 3] M;", '{"M": [[1, 2, 3], [4, 5, 6]]}', [1, 4, 2, 5, 3, 6]],
  ["array[2] vector[3] v;", '{"v": [[1, 2, 3], [4, 5, 6]]}', [1, 2, 3, 4, 5, 6]],
  ["real a; real<lower=a> b;", '{"a": 1000}', [1000, NaN]],
  ["real a;", "{}", [NaN]],
])("%s starts from %s", async (parameters, init, expected) => {
  const { initial } = (await sourceWith(parameters, init)).load().target;
  expect(Array.from(initial, Number.isNaN)).toEqual(expected.map(Number.isNaN));
  const known = (x: number) => !Number.isNaN(x);
  expectClose(initial.filter(known), expected.filter(known), 1e-9);
});

test("a parameter that was left out is fixed when a given one's bound is made of it", async () => {
  const model = (await sourceWith("real a; real<lower=a> b; real c;", '{"b": -50}')).load();
  expect(Array.from(model.target.initial, Number.isNaN)).toEqual([false, false, true]);
  expect(model.constrain(model.target.initial.with(2, 0))[1]).toBeCloseTo(-50, 6);
});

test("they serve where the transformed parameters fail everywhere near zero", async () => {
  const rest = "transformed parameters { real<lower=0> gap = t - 32; }";
  const { initial } = (await sourceWith("real t; real b;", '{"t": 40, "gap": 8}', rest)).load().target;
  expect([...initial]).toEqual([40, NaN]);
});

test.each([
  ['{"sigma": -1}', /i.json is outside the parameters' constraints: .*-1/],
  ['{"sigma": 0}', /on a bound/],
  ['{"sgima": 1}', /none of the model's parameters .*did you mean "sigma"/],
  ['{\n"M": [[1, 2], [3, 4], [5, 6]]}', /line 2: "M" is nested as 3×2, and the parameter runs up to M\[2,3\]/],
  ['{"M": 0}', /"M" is a scalar/],
  ['{"sigma": "NA"}', /sigma is "NA", not a finite number/],
  ['{"M": [[1, 2, 3], [4, NaN, 6]]}', /M\[2,2\] is "NaN"/],
  ['{"sigma": 200, "M": [[1, 2, 3], [4, 5, 6]]}', /rejects the initial values in .*i.json: too wide/],
  ['[{"sigma": 1}]', /one JSON object/],
])("%s is refused", async (init, message) => {
  const source = await sourceWith(
    "real<lower=0> sigma; matrix[2, 3] M;",
    init,
    'model { if (sigma > 99) reject("too wide"); }',
  );
  expect(await refusal(() => source.load())).toMatch(message);
});

test("they are in the label, which leads back to the target, and their contents are in the fingerprint", async () => {
  const path = join(folderWith({ "i.json": '{"tau": 2}' }), "i.json");
  const open = async (label: string) => (await resolveTargets(parseSpec(label)[0]))[0];
  const source = await open(`eight-schools[INIT=${path},draws=none]`);
  expect(source.label).toBe(`eight-schools[draws=none,init=${path}]`);
  expect((await open(source.label)).fingerprint).toBe(source.fingerprint);
  expect((await open("eight-schools[draws=none]")).fingerprint).not.toBe(source.fingerprint);
  writeFileSync(path, '{"tau": 3}');
  expect((await open(source.label)).fingerprint).not.toBe(source.fingerprint);
});

test("tuples and complex numbers have the form that Stan's JSON gives them", () => {
  const columns = ["z.real", "z.imag", "t.1:1", "t.1:2.1", "t.1:2.2"];
  const json = { z: [1, 2], t: [{ 1: 3, 2: [4, 5] }] };
  expect(toParameterJson(columns, [1, 2, 3, 4, 5])).toEqual(json);
  expect(columns.map((column) => valueAtColumn(json, column))).toEqual([1, 2, 3, 4, 5]);
});
