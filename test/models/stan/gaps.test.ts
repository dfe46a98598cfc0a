import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildCommand } from "../../../models/stan/build.ts";
import { PACKAGE_ROOT } from "../../../platform/installation.ts";
import { loadStan, refusal, useEmptyCache } from "../../support/stan.ts";
import { FEATURES, GENERATORS } from "./gap-programs.ts";

useEmptyCache();

const manual = readFileSync(join(PACKAGE_ROOT, "docs/stanli.md"), "utf8");
const section = (title: string) => manual.split(/^## /m).find((text) => text.startsWith(title));

test.each(FEATURES)("stanli lacks %s, and the message says so and gives the way round", async (feature, program) => {
  const message = await refusal(() => loadStan(program));
  expect(message).toContain(`is valid Stan, but the built-in interpreter, stanli, lacks ${feature}. `);
  expect(message).toMatch(/bridgestan\.compile_model\('.*model\.stan'\)/);
  expect(message).not.toMatch(/no data|\(pattern|\bS[A-Z]/);
});

test("the manual lists those features and no other", () => {
  const listed = Array.from(section("What it refuses").matchAll(/^- (.*?)[,.;]/gm), ([, item]) =>
    item.replaceAll("`", ""),
  );
  expect(listed).toEqual([...new Set(FEATURES.map(([feature]) => feature))]);
});

test("the manual lists exactly the random number generators that stanli lacks", async () => {
  const lacking = [];
  for (const statement of GENERATORS) {
    const model = await loadStan(`parameters { real m; } generated quantities { ${statement} }`);
    const writer = model.outputs().writer(["y"]);
    const out = new Float64Array(writer.columns.length);
    writer.write(Float64Array.of(0.5), 1, out);
    const [warning] = writer.takeWarnings();
    if (warning) lacking.push(/lacks the function (\w+)/.exec(warning)?.[1] ?? warning);
    else expect(out.length > 1 && out.every(Number.isFinite), statement).toBe(true);
  }
  const text = section("What it cannot generate");
  expect(text.match(/\w+_rng/g)).toEqual(lacking.sort());
  expect(text).toContain(`${lacking.length} of the ${GENERATORS.length} `);
});

test("the manual's command is the one that is printed, which also passes on the folders of includes", () => {
  expect(manual).toContain(buildCommand("model.stan").replace(/^ +/gm, ""));
  expect(buildCommand("it's $x.stan", ["/a", "/b"])).toContain(
    `compile_model('it\\'s \\$x.stan', stanc_args=['--include-paths=/a,/b'])"`,
  );
});
