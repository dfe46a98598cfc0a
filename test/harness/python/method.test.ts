import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createMeter } from "../../../harness/cell/meter.ts";
import { bundlePlugins } from "../../../harness/plug-ins/bundle.ts";
import { loadBundle } from "../../../harness/plug-ins/load.ts";
import { parseOptions } from "../../../models/spec.ts";
import { Random } from "../../../numerics/random/random.ts";
import { scratchFolder } from "../../support/command.ts";
import { cellsOf, fixture } from "./cells.ts";

const pluginOf = (source: string) => join(scratchFolder({ "mine.py": `import numpy as np\n${source}` }), "mine.py");

/** log p = −½‖x‖², rejected where the first coordinate is above 100. */
const target = {
  dim: 3,
  initial: Float64Array.of(1, Number.NaN, 3),
  evaluate(points, logDensity, gradient) {
    for (let i = 0; i < logDensity.length; i++) {
      const [x, y, z] = points.subarray(3 * i);
      logDensity[i] = x > 100 ? Number.NaN : -0.5 * (x * x + y * y + z * z);
      gradient.set([-x, -y, -z], 3 * i);
    }
  },
};

/** The method's own assertions fail the test as exceptions. */
async function fitted(source: string, budget: number, given = {}) {
  const [method] = (await loadBundle((await bundlePlugins([pluginOf(source)]))[0])).methods;
  const { meter, ledger } = createMeter(target, budget);
  try {
    const last = [...method.fit(meter, new Random(1), parseOptions(method.options, given, "mine"))].at(-1);
    return { draws: [...last.draws()], ledger };
  } finally {
    method.release();
  }
}

test("batches of any size and layout cross exactly, and a refusal spends nothing", async () => {
  const { draws, ledger } = await fitted(
    `from poebench import BudgetExceeded
def fit(target, seed, options):
    assert (target.dim, target.budget, target.remaining) == (3, 50_010, 50_010)
    np.testing.assert_array_equal(target.initial, [1, np.nan, 3])
    points = np.random.default_rng(seed).standard_normal((3, 50_000)).T
    values, gradients = target.evaluate(points)
    assert target.evaluate(np.empty((0, 3)))[1].shape == (0, 3)
    rejected = target.evaluate([[101, 0, 1], [1, 2, 3]])
    assert [part.tolist() for part in rejected] == [[-np.inf, -7], [[0, 0, 0], [-1, -2, -3]]]
    assert (gradients == -points).all() and np.allclose(values, -0.5 * (points**2).sum(axis=1))
    try:
        target.evaluate(points[:9])
    except BudgetExceeded:
        yield np.array([[target.remaining, 0.1, 5e-324]])`,
    50_010,
  );
  expect(draws).toEqual([8, 0.1, 5e-324]);
  expect(ledger).toMatchObject({ charged: 50_002, rejected: 1 });
});

test("threads get their own answers, also while the generator yields", async () => {
  const { ledger } = await fitted(
    `from concurrent.futures import ThreadPoolExecutor
def fit(target, seed, options):
    def chain(k):
        for i in range(50):
            assert target.evaluate([[k, i, 0]] * k)[1].tolist() == [[-k, -i, 0]] * k
    chains = [ThreadPoolExecutor().submit(chain, k) for k in (1, 2, 3, 4)]
    for chain in chains:
        yield np.zeros((1, 3))
        chain.result()`,
    500,
  );
  expect(ledger.charged).toBe(500);
});

test("options arrive in the types of their defaults, and others are refused", async () => {
  const source = `OPTIONS = {"a": 1.0, "n": 2, "on": False, "word": "x", "free": None, "unset": None, "sizes": (1.0, 2.0)}
def fit(target, seed, options):
    assert repr(list(options.values())) == "[3.0, 2, True, '7', 0.5, None, (4.0,)]", options
    yield [[0, 0, 0]]`;
  expect((await fitted(source, 1, { A: 3, on: true, word: 7, free: 0.5, sizes: [4] })).draws).toEqual([0, 0, 0]);
  await expect(fitted(source, 1, { n: 0.5 })).rejects.toThrow("write its default as 2.0");
});

test("yields move no draws until they are asked for", async () => {
  const { draws } = await fitted(
    `class Counted:
    shape, reads = (1, 3), 0
    def __array__(self, dtype=None, copy=None):
        Counted.reads += 1
        return np.full(self.shape, Counted.reads)
def fit(target, seed, options):
    for _ in range(100):
        yield Counted()`,
    1,
  );
  expect(draws).toEqual([1, 1, 1]);
});

const drifting = await cellsOf(fixture("drifting.py"));
const STANDARD_NORMAL = { target: "sinh-arcsinh[dim=2,skew=0,tail=1]", budget: 800 };

test.each(["fresh", "attribute", "closure", "tuple", "global", "class"])(
  "a density that changes after it is yielded has a true trace: %s",
  async (style) => {
    const { trace, status } = await drifting(`drifting[style=${style}]`, STANDARD_NORMAL);
    expect(status).toBe("ok");
    expect(trace.length).toBeGreaterThan(4);
    // Between unit Gaussians, the Fisher divergence is the squared distance of the means.
    for (const { evaluations, fisher } of trace) {
      expect(fisher?.value).toBeCloseTo(2 * (2 * (1 - evaluations / 800)) ** 2, 9);
    }
  },
);

test("a density that cannot be copied loses its checkpoints, and keeps its final figures", async () => {
  const { trace } = await drifting("drifting[style=opaque]", STANDARD_NORMAL);
  expect(trace.map(({ evaluations, fisher }) => [evaluations, fisher?.value])).toEqual([[800, expect.closeTo(0, 9)]]);
});

test("until its fit has ended, a method is shown no point but its own draws", async () => {
  const log = join(scratchFolder(), "log");
  const run = await cellsOf(
    pluginOf(`ended, made = False, set()
def note(points):
    with open(${JSON.stringify(log)}, "a") as log:
        print("after" if ended else "during", "own" if set(points.flat) <= made else "foreign", file=log)
def draw(n, seed):
    points = np.random.default_rng(seed).standard_normal((n, 2))
    made.update(points.flat)
    return points
# Functions of the method's own are copied with their variables, and these must be shared.
from functools import lru_cache
note, draw = lru_cache(0)(note), lru_cache(0)(draw)
class Q:
    def sample(self, n, seed): return draw(n, seed)
    def score(self, points): return -points
    def log_density(self, points):
        note(points)
        return -0.5 * (points**2).sum(axis=1) - np.log(2 * np.pi)
def fit(target, seed, options):
    global ended
    assert not made
    while target.remaining:
        target.evaluate(np.zeros((50, 2)))
        yield Q()
    ended = True`),
  );
  for (const repeat of [1, 2]) expect((await run("mine", { repeat })).status).toBe("ok");
  const seen = new Set(readFileSync(log, "utf8").trim().split("\n"));
  expect([...seen].sort()).toEqual(["after foreign", "after own", "during own"]);
});
