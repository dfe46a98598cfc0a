import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { loadStan, refusal, useEmptyCache } from "../../support/stan.ts";

useEmptyCache();

const BRMS = `parameters { vector[1] b; real Intercept; vector<lower=0>[1] sd_1; }
  model { b ~ std_normal(); } generated quantities { real b_Intercept = Intercept; }`;
const bytes = (text: string) => Buffer.from(text, "latin1");
const RDS = bytes("X\n\0\0\0\x03\0\x04\x03\x01");

test.each([
  ['"b_Intercept","b_age","sd_site__Intercept","Intercept"\n1,2,3,4\n', /brms's names, such as b_age, .*output_dir/],
  ["b_age,sd_site__Intercept\n1,2\n", /brms's names/],
  ["b.1,Intercept,sd_site__Intercept\n1,2,3\n", /such as sd_site__Intercept, where the program has sd_1/],
  [gzipSync(RDS), /an R object \(\.rds\).*posterior::as_draws_df/],
  [gzipSync(bytes("RDX3\nX\n\0\0")), /an R workspace/],
  [bytes("\xfd7zXZ\0\0\x04"), /compressed with xz.*readRDS/],
  [bytes("\x89HDF\r\n\x1a\n\0\0"), /NetCDF.*to_csv/s],
])("draws in form %# get a message that says how to convert them", async (draws, message) => {
  expect(await refusal(async () => (await loadStan(BRMS, { draws })).reference())).toMatch(message);
});

test("Stan's own output for a program of brms is read", async () => {
  const model = await loadStan(BRMS, { draws: "# b_age\nb.1,Intercept,sd_1.1,b_Intercept\n1,2,1,2\n" });
  expect([...model.reference().draws]).toEqual([1, 2, 0]);
});

test("data in an .rds file gets the message too", async () => {
  expect(await refusal(() => loadStan(BRMS, { data: gzipSync(RDS) }))).toMatch(
    /data\.json is an R object.*write_stan_json/,
  );
});
