// What was written against poebench 1.0.0 keeps working. The fixtures ran on that release, and are never edited.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../../cli/program.ts";
import { Catalogue } from "../../harness/catalogue/catalogue.ts";
import { suiteNames } from "../../harness/config/config.ts";
import * as api from "../../index.ts";
import { SYNTHETIC_TARGETS } from "../../models/synthetic/index.ts";
import { PACKAGE_ROOT } from "../../platform/installation.ts";
import { poebench, scratchFolder } from "../support/command.ts";

const FROZEN = join(PACKAGE_ROOT, "test/promises/fixtures/release-1");
const frozen = (name: string) => readFileSync(join(FROZEN, name), "utf8");
const released = JSON.parse(frozen("names.json"));

/** To check a new fixture against the release itself, name its built checkout here. */
const INSTALLED = process.env.POEBENCH_RELEASE ?? PACKAGE_ROOT;
const main = join(INSTALLED, "dist/cli/main.js");

/** A user's project, with the built package installed in it. */
function project(): string {
  const folder = scratchFolder({ "package.json": '{"type": "module"}' });
  cpSync(FROZEN, folder, { recursive: true });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(INSTALLED, join(folder, "node_modules/poebench"));
  symlinkSync(join(PACKAGE_ROOT, "node_modules/@types"), join(folder, "node_modules/@types"));
  return folder;
}

const node = (cwd: string, ...args: string[]) => spawnSync(process.execPath, args, { cwd, encoding: "utf8" });

test("its programs type-check against today's declarations, and print what they did", () => {
  const cwd = project();
  const compilerOptions = { strict: true, module: "nodenext", target: "es2023", types: ["node"], skipLibCheck: true };
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.ts"] }));
  expect
    .soft(node(cwd, join(PACKAGE_ROOT, "node_modules/typescript/bin/tsc")))
    .toMatchObject({ status: 0, stdout: "" });
  for (const program of ["api.js", "fit.mjs", "product.mjs", "run-sweep.mjs"]) {
    const promised = [...readFileSync(join(cwd, program), "utf8").matchAll(/^console\.log.*; \/\/ (.*)$/gm)];
    const { status, stdout, stderr } = node(cwd, program);
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: promised.map(([, line]) => `${line}\n`).join("") });
  }
});

test("its plug-ins and their config run", () => {
  const cwd = project();
  const flags = "--plugin method.ts -t banana -m poe[experts=scatter] -m mean-field --budget 5000 -r 1 -j 1 -o out";
  const { status, stderr } = poebench(["run", "sweep.yaml", ...flags.split(" ")], { cwd, main });
  expect(status, stderr).toBe(0);
  const rows = poebench(["export", "out"], { cwd, main }).stdout.trim().split("\n");
  const results = rows.map((line) => JSON.parse(line)).map(({ method, status, kl }) => [method, status, kl < 1]);
  expect(results.sort()).toEqual([
    ["mean-field", "ok", true],
    ["poe[experts=scatter]", "ok", true],
  ]);
});

test("its command lines run", () => {
  const cwd = project();
  for (const [args, printed] of JSON.parse(frozen("commands.json"))) {
    const { status, stdout, stderr } = poebench(args, { cwd, main });
    expect.soft(status, `${args.join(" ")}\n${stderr}`).toBe(0);
    expect.soft(stdout, args.join(" ")).toMatch(new RegExp(printed));
  }
});

/** Each option's name, and `name=choice` for each of its choices. */
function optionsOf(items) {
  const names = (schema) =>
    Object.entries(api.z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }).properties ?? {}).flatMap(
      ([name, property]) => [name, ...(property.enum ?? []).map((choice) => `${name}=${choice}`)],
    );
  return Object.fromEntries(items.map(({ name, options }) => [name, options ? names(options) : []]));
}

const leaves = (tree, path = ""): string[] =>
  Array.isArray(tree)
    ? [path, ...tree.map((name) => `${path} ${name}`)]
    : Object.entries(tree).flatMap(([key, branch]) => leaves(branch, `${path}/${key}`));

test("every export, flag, config key, suite, method, heuristic, target and option still exists", () => {
  const { methods, heuristics } = new Catalogue();
  const flagsOf = (command) => [command.name(), command.options.map(({ flags }) => flags.replace(/<.*>/, "<>"))];
  const today = leaves({
    exports: Object.keys(api),
    flags: Object.fromEntries(createProgram().commands.map(flagsOf)),
    configKeys: Object.keys(JSON.parse(readFileSync(join(PACKAGE_ROOT, "docs/config.schema.json"), "utf8")).properties),
    suites: suiteNames(),
    methods: optionsOf(methods),
    heuristics: optionsOf(heuristics),
    targets: optionsOf(SYNTHETIC_TARGETS),
  });
  expect(leaves(released).filter((name) => !today.includes(name))).toEqual([]);
});
