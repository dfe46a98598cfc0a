import { describe, expect, test } from "vitest";
import { mean } from "../../../numerics/statistics/descriptive.ts";
import { expectClose } from "../../support/close.ts";
import { loadStan, referenceOf, refusal, useEmptyCache } from "../../support/stan.ts";

useEmptyCache();

const joined = async (program: string, draws: string) => referenceOf(await loadStan(program, { draws })).draws;

/** The draws on the model's own scale again. */
async function roundTrip(parameters: string, draws: string): Promise<Float64Array> {
  const model = await loadStan(`parameters { ${parameters} }`, { draws });
  return model.constrain(referenceOf(model).draws);
}

describe("joining by name", () => {
  test("an array of arrays and a matrix each take their own unconstrained order, in either spelling", async () => {
    const program = "parameters { array[2,3] real a; matrix[2,3] m; }";
    const cells = [23, 11, 21, 13, 22, 12];
    const heading = (name: string) => cells.map((cell) => `${name}.${Math.floor(cell / 10)}.${cell % 10}`);
    const dotted = [...heading("m"), ...heading("a")];
    const brackets = dotted.map((name) => name.replace(/\.(\d)\.(\d)/, "[$1,$2]"));
    for (const names of [dotted, brackets]) {
      const draws = `${names.map((name) => `"${name}"`)}\n${cells.map((cell) => -cell)},${cells}\n`;
      expect([...(await joined(program, draws))]).toEqual([11, 12, 13, 21, 22, 23, -11, -21, -12, -22, -13, -23]);
    }
  });

  test("an array of one joins without its index", async () => {
    expect([...(await joined("parameters { vector[1] b; }", "b\n2\n"))]).toEqual([2]);
  });

  test.each([
    ["b.1,b.2,b.3\n1,2,3\n", /has b\[3\], which the model lacks; .* other data/],
    ["b[0],b[1]\n1,2\n", /Stan counts from 1/],
    ["b.1,b.2\n1,2\n1,NA\n", /line 3: b\[2\] is not finite/],
  ])("%j is refused", async (draws, message) => {
    expect(await refusal(() => joined("parameters { vector[2] b; }", draws))).toMatch(message);
  });
});

describe("missing parameters", () => {
  test("non-centred effects are solved for, although the columns would also fit by position", async () => {
    const program = `parameters { vector[2] z; real mu; real<lower=0> tau; }
      transformed parameters { vector[2] theta = mu + tau * z; }`;
    const draws = await joined(program, "theta.1,theta.2,mu,tau\n5,-1,1,2\n1.0001,0.9997,1,0.0001\n");
    expectClose(draws, [2, -1, 1, Math.log(2), 1, -3, 1, Math.log(1e-4)], 1e-7);
  });

  test("a nonlinear map is inverted at scales from 1e-4 to 1e5", async () => {
    const program = `parameters { real<lower=0> precision; real u; }
      transformed parameters { real sigma = inv_sqrt(precision); real big = 1e5 * exp(u); }`;
    const draws = await joined(program, "sigma,big\n0.0001,300000\n0.0002,50000\n");
    expectClose(draws, [Math.log(1e8), Math.log(3), Math.log(2.5e7), Math.log(0.5)], 1e-8);
  });

  test("a parameter whose bound hangs on a missing one is solved with it", async () => {
    const program = "parameters { real low; real<lower=low> x; } transformed parameters { real twice = 2 * low; }";
    expectClose(await joined(program, "x,twice\n-4,-10\n9,14\n"), [-5, 0, 7, Math.log(2)], 1e-8);
  });

  test("the last entry of a simplex follows from the others", async () => {
    expectClose(await roundTrip("simplex[3] s;", "s.1,s.2\n0.2,0.3\n"), [0.2, 0.3, 0.5], 1e-9);
  });

  test.each([
    ["a sum", "real s = a + b; real t = 2 * c;", "s,t\n1,2\n", /lacks a, b, which its other columns do not determine/],
    ["a square", "real s = a ^ 2;", "s,b,c\n4,1,1\n", /lacks a, which/],
    ["nothing", "real s = a;", "a\n1\n", /lacks b, c, which/],
    ["a value out of reach", "real s = exp(a);", "s,b,c\n1,1,1\n-1,1,1\n", /line 3: no values of a make the model/],
  ])("those that %s leaves open are named", async (_, transformed, draws, message) => {
    const program = `parameters { real a; real b; real c; } transformed parameters { ${transformed} }`;
    expect(await refusal(() => joined(program, draws))).toMatch(message);
  });
});

describe("rounding", () => {
  test.each([
    ["simplex[3] s;", "s.1,s.2,s.3", [0.333333, 0.333333, 0.333333], [0.2, 0.3, 0.5]],
    ["simplex[3] s;", "s.1,s.2,s.3", [0, 0.500001, 0.5], [0.2, 0.3, 0.5]],
    ["array[2] simplex[2] s;", "s.1.1,s.2.1,s.1.2,s.2.2", [0.666667, 0.1, 0.333334, 0.9], [0.5, 0.5, 0.5, 0.5]],
    ["sum_to_zero_vector[3] s;", "s.1,s.2,s.3", [0.666667, -0.333333, -0.333333], [1, 0, -1]],
    ["cholesky_factor_corr[2] L;", "L.1.1,L.2.1,L.1.2,L.2.2", [1, 0.5, 0, 0.866025], [1, 0, 0, 1]],
    ["real<lower=0, upper=1> p;", "p", [1], [0.9]],
    ["real<upper=0.1234567> p;", "p", [0.123457], [0.1]],
    ["ordered[2] c;", "c.1,c.2", [1.5, 1.5], [1, 2]],
  ])("%s is repaired (%#)", async (parameters, header, rounded, ordinary) => {
    const back = await roundTrip(parameters, `${header}\n${rounded}\n${ordinary}\n`);
    expectClose(back, [...rounded, ...ordinary], 2e-6);
  });

  test.each([
    ["simplex[2] s;", "s.1,s.2\n0.5,0.5\n0.5,0.45\n", /line 3: the draw is outside the model's support: .*simplex/],
    ["real<lower=0> s;", "s\n5\n# a comment\n-1e-9\n", /line 4: the draw is outside the model's support/],
    ["ordered[2] c;", "c.1,c.2\n1,2\n2,1.9\n", /line 3: the draw is outside/],
  ])("a draw truly outside %s is named", async (parameters, draws, message) => {
    expect(await refusal(() => roundTrip(parameters, draws))).toMatch(message);
  });

  test("a draw that the model rejects is named", async () => {
    const program = 'parameters { real x; } model { if (x > 2) reject("too big"); }';
    expect(await refusal(() => joined(program, "x\n1\n3\n1\n"))).toMatch(
      /line 3: the model rejects this draw: too big/,
    );
  });
});

test("a unit vector gets back the length that its unconstrained density gives it", async () => {
  const draws = await joined("parameters { unit_vector[2] u; }", `u.1,u.2\n${"0.707107,0.707107\n".repeat(2000)}`);
  expect(draws[0]).toBeCloseTo(draws[1], 9);
  // Stan's Jacobian term makes the coordinates standard normal.
  expect(mean(draws.map((x: number) => x * x))).toBeCloseTo(1, 1);
  expect(mean(draws.map((x: number) => x ** 4))).toBeGreaterThan(1.7);
});
