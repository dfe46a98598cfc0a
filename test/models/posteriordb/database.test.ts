import { existsSync, readFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { zipSync } from "fflate";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { downloadedDatabase } from "../../../models/posteriordb/download.ts";
import { listTargets, resolveTargets } from "../../../models/resolve.ts";
import { parseSpec } from "../../../models/spec.ts";
import { folderWith, referenceOf, refusal, useEmptyCache } from "../../support/stan.ts";

useEmptyCache();
// A failed download is tried again after pauses.
vi.mock("node:timers/promises", () => ({ setTimeout: async () => {} }));

const zipped = (text: string) => zipSync({ "file.json": Buffer.from(text) });
const entry = (model: string, data: string, reference: string | null) =>
  JSON.stringify({ model_name: model, data_name: data, reference_posterior_name: reference });
const FILES = {
  "posteriors/toy-Normal.json": entry("normal", "toy", "toy-Normal"),
  "posteriors/toy-borrower.json": entry("normal", "toy", "toy-Normal").replace("{", '{"urls": 1, "urls": 2,'),
  "posteriors/toy-drawless.json": entry("normal", "toy", null),
  "posteriors/toy-lost.json": entry("normal", "toy", "toy-lost"),
  "posteriors/toy-no_data.json": entry("normal", "absent", null),
  "posteriors/odd-name.json": entry("../../../secret", "toy", null),
  "posteriors/odd-include.json": entry("includer", "toy", null),
  "models/stan/normal.stan": "data { real c; } parameters { real x; } model { x ~ normal(c, 1); }",
  "models/stan/includer.stan": "#include ../../../secret.stan",
  "data/data/toy.json.zip": zipped('{"c": 5}'),
  "reference_posteriors/draws/draws/toy-Normal.json.zip": zipped('[{"x": [4, 5]}, {"x": [6, 7]}]'),
};
const resolve = (text: string, posteriordb?: string) => resolveTargets(parseSpec(text)[0], { posteriordb });
const labels = (sources: { label: string }[]) => sources.map(({ label }) => label);

describe("a checkout", () => {
  let checkout: string;
  beforeAll(() => {
    const inside = Object.entries(FILES).map(([name, content]) => [`posterior_database/${name}`, content]);
    checkout = folderWith({ ...Object.fromEntries(inside), "secret.stan": "parameters { real x; }" });
  });

  test("it is found by its top, its posterior_database or POSTERIORDB, and names match in any case", async () => {
    const [source] = await resolve("TOY-normal", checkout);
    expect(source.label).toBe("toy-Normal");
    expect(referenceOf(source.load())).toEqual({
      draws: Float64Array.of(4, 5, 6, 7),
      chains: 2,
      source: "posteriordb",
    });
    expect((await resolve("toy-Normal", join(checkout, "posterior_database")))[0].fingerprint).toBe(source.fingerprint);
    vi.stubEnv("POSTERIORDB", checkout);
    expect((await resolve("toy-Normal"))[0].fingerprint).toBe(source.fingerprint);
    vi.stubEnv("POSTERIORDB", "");
    expect(await refusal(() => resolve("toy-Normal", folderWith()))).toMatch(
      /--posteriordb, has no posterior_database/,
    );
  });

  test("draws follow reference_posterior_name; NUTS makes them only where none were promised", async () => {
    const reference = async (name: string) => (await resolve(name, checkout))[0].load().reference();
    expect(await reference("toy-borrower")).toMatchObject({ source: "posteriordb" });
    expect(await reference("toy-drawless")).toMatchObject({ source: "nuts" });
    expect(await reference("toy-lost")).toEqual({
      unavailable: expect.stringMatching(/toy-lost.json.zip.*draws=nuts/),
    });
    expect(await reference("toy-lost[draws=NUTS]")).toMatchObject({ source: "nuts" });
    expect(await reference("toy-Normal[draws=none]")).toHaveProperty("unavailable");
  });

  test("a broken posterior is bad input when named, and fails alone in a glob", async () => {
    expect(await refusal(() => resolve("toy-no_data", checkout))).toMatch(/needs data\/data\/absent.json.zip/);
    const sources = await resolve("TOY-*", checkout);
    expect(labels(sources)).toEqual(["toy-Normal", "toy-borrower", "toy-drawless", "toy-lost", "toy-no_data"]);
    expect(sources[0].load().target.dim).toBe(1);
    expect(await refusal(() => sources[4].load())).toMatch(/absent.json.zip/);
  });

  test("draws=posteriordb picks the posteriors that have their draws", async () => {
    expect(labels(await resolve("toy-*[draws=posteriordb]", checkout))).toEqual(["toy-Normal", "toy-borrower"]);
    expect(await refusal(() => resolve("toy-drawless[draws=posteriordb]", checkout))).toMatch(/no reference draws/);
    expect(await refusal(() => resolve("x*", checkout))).toMatch(/no posterior in posteriordb matches "x\*"/);
  });

  test("no name in it leads outside it", async () => {
    expect(await refusal(() => resolve("odd-name", checkout))).toMatch(/model_name must be a plain name/);
    expect(await refusal(() => resolve("odd-include", checkout))).toMatch(/lies outside/);
    expect(await refusal(() => resolve("../posteriors/toy-Normal", checkout))).toMatch(/unknown target/);
  });

  test("a slip gets a suggestion, and the list says which have draws", async () => {
    expect(await refusal(() => resolve("toy-borower", checkout))).toMatch(/did you mean "toy-borrower"/);
    const listed = await listTargets({ posteriordb: checkout });
    expect(listed.find(({ name }) => name === "toy-borrower")?.summary).toBe("with reference draws");
    expect((await listTargets()).map(({ name }) => name)).toContain("eight-schools");
  });
});

describe("the download", () => {
  let asked: string[];
  let fault: ((response: ServerResponse) => void) | undefined;
  let served: string;
  const server = createServer((request, response) => {
    const file = (request.url ?? "").slice(1);
    asked.push(file);
    if (fault && file.startsWith("data/")) return fault(response);
    if (file === "posteriors/") {
      const names = Object.keys(FILES).filter((name) => name.startsWith(file));
      response.end(JSON.stringify(names.map((path) => ({ name: path.slice(file.length), path }))));
    } else if (existsSync(join(served, file))) response.end(readFileSync(join(served, file)));
    else response.writeHead(404).end();
  });

  beforeAll(async () => {
    served = folderWith(FILES);
    await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  });
  afterAll(() => void server.close());
  beforeEach(() => {
    [asked, fault] = [[], undefined];
    vi.stubEnv("POEBENCH_CACHE", folderWith());
    vi.stubEnv("POEBENCH_POSTERIORDB_URL", `http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  });

  test("it fetches the four files that a posterior needs, once", async () => {
    const [source] = await resolve("toy-borrower");
    expect(source.fingerprint).toBe((await resolve("toy-borrower", served))[0].fingerprint);
    await resolve("toy-borrower");
    expect(asked.sort()).toEqual([
      "data/data/toy.json.zip",
      "models/stan/normal.stan",
      "posteriors/toy-borrower.json",
      "reference_posteriors/draws/draws/toy-Normal.json.zip",
    ]);
  });

  test("globs, other letter cases and suggestions use the list of names", async () => {
    expect(labels(await resolve("toy-b*"))).toEqual(["toy-borrower"]);
    expect(labels(await resolve("toy-normal"))).toEqual(["toy-Normal"]);
    expect(await refusal(() => resolve("toy-borower"))).toMatch(/did you mean "toy-borrower"/);
    expect(asked.filter((file) => file === "posteriors/")).toHaveLength(1);
  });

  test("the pinned commit is listed with no request", async () => {
    vi.stubEnv("POEBENCH_POSTERIORDB_URL", "");
    const fetch = vi.spyOn(globalThis, "fetch").mockRejectedValue(new Error("no request is expected"));
    onTestFinished(() => fetch.mockRestore());
    const names = await downloadedDatabase().posteriors();
    expect([names.length, names.includes("garch-garch11")]).toEqual([147, true]);
  });

  test("a slip in a built-in name asks no server", async () => {
    expect(await refusal(() => resolve("eight-school"))).toMatch(/did you mean "eight-schools"/);
    expect(await refusal(() => resolve("funel"))).toMatch(/did you mean "funnel"/);
    expect(asked).toEqual([]);
  });

  test.each([
    ["an error", (r: ServerResponse) => r.writeHead(503).end(), /answered 503.*--posteriordb DIR/],
    [
      "a cut",
      (r: ServerResponse) => r.writeHead(200, { "content-length": 999 }).write("PK", () => r.destroy()),
      /cannot download/,
    ],
    ["a sign-in page", (r: ServerResponse) => r.end("<html>Sign in</html>"), /gave a web page/],
    ["a huge file", (r: ServerResponse) => r.writeHead(200, { "content-length": 1e10 }).write("x"), /the limit is/],
  ])("%s is refused and leaves nothing in the cache", async (_, respond, message) => {
    fault = respond;
    expect(await refusal(() => resolve("toy-Normal"))).toMatch(message);
    fault = undefined;
    expect(referenceOf((await resolve("toy-Normal"))[0].load()).draws).toHaveLength(4);
  });

  test("with no server, or no cache to write to, the message says what to do", async () => {
    vi.stubEnv("POEBENCH_CACHE", join(folderWith({ file: "" }), "file", "cache"));
    expect(await refusal(() => resolve("toy-Normal"))).toMatch(/Set POEBENCH_CACHE/);
    const closed = createServer();
    await new Promise<void>((listening) => closed.listen(0, "127.0.0.1", listening));
    vi.stubEnv("POEBENCH_POSTERIORDB_URL", `http://127.0.0.1:${(closed.address() as AddressInfo).port}`);
    await new Promise((done) => closed.close(done));
    expect(await refusal(() => resolve("toy-Normal"))).toMatch(/ECONNREFUSED.*--posteriordb DIR/);
  });
});
