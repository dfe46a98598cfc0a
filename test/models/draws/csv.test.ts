import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { findDrawsFiles, readDraws } from "../../../models/draws/files.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { SAVED_FORMS } from "../../support/saved-forms.ts";
import { folderWith, refusal } from "../../support/stan.ts";

const VARIABLES = new Set(["mu", "a"]);
const read = (content: string | Uint8Array) => readDraws([{ name: "f", bytes: Buffer.from(content) }], VARIABLES);
const CLEAN = "mu,a.1.2\n-1.5,2e-05\n1234.5,3\n";
const VALUES = [-1.5, 2e-5, 1234.5, 3];

const cmdStan = (rows: string, settings = "save_warmup = true", marker = "# Adaptation terminated\n") =>
  `# model = m\n# method = sample (Default)\n#   num_warmup = 3\n#   thin = 2\n#   ${settings}\n` +
  `lp__,stepsize__,mu,a.1.2,y_rep\n0,1,nan,9,0\n0,2,9,9,0\n${marker}# 1, 1\n${rows}#  Elapsed Time: 1 seconds\n`;
const [FIRST, SECOND] = ["-7,0.5,-1.5,2e-05,nan\n", "-7,0.5,1234.5,3,inf\n"];

test.each([
  ["CmdStan's, with warm-up", cmdStan(FIRST + SECOND), 1],
  ["CmdStan's, with thinned warm-up and no adaptation", cmdStan(FIRST + SECOND, "save_warmup = 1", ""), 1],
  ["two of CmdStan's, joined", cmdStan(FIRST) + cmdStan(SECOND), 2],
  ["R's write.csv", '"","mu","a[1,2]"\n"1",-1.5,2e-05\n"2",1234.5,3\n', 1],
  ["R's write.csv2", '"";"mu";"a[1,2]"\n"1";-1,5;2e-05\n"2";1234,5;3\n', 1],
  ["R's write.table", '"mu" "a[1,2]"\n"1" -1.5 2e-05\n"2" 1234.5 3\n', 1],
  ["R's, after read.csv", "X,mu,a.1.2.\n1,-1.5,2e-05\n2,1234.5,3\n", 1],
  ["the posterior package's", 'mu,"a[1,2]",.chain,.iteration,.draw\n-1.5,2e-05,1,1,1\n1234.5,3,2,1,2\n', 2],
  ["pandas's", ',chain__,mu,"a[1, 2]"\n0,1.0,-1.5,2e-05\n1,1.0,1234.5,3.0\n', 1],
  ["brackets without quotes", "mu,a[1,2]\n-1.5,2e-05\n1234.5,3", 1],
  ["tabs and padding", "mu \t a[1,2]\n -1.5\t2E-05 \n1234.5\t3\n", 1],
  ["aligned text", "    mu  a.1.2\n  -1.5  2e-05\n1234.5      3\n", 1],
  ["a spreadsheet's", "sep=;\nDraws of mu;;\n3 May 2020;;\n;;\nmu;a[1,2];\n−1,5;2,00E-05;\n;;\n1.234,5;3;\n;;\n", 1],
  ["quoted decimal commas", 'mu,"a[1,2]"\n"-1,5","0,00002"\n"1 234,5",3\n', 1],
  ["CmdStan's through a spreadsheet", '# model = m;\n"# a; b";\nmu;a.1.2\n# 1;1\n-1,5;0,00002\n1234,5;3\n', 1],
  ["posteriordb's JSON", '[{"mu": [-1.5], "a[1,2]": [2e-5]}, {"a[1,2]": [3], "mu": [1234.5]}]', 2],
])("%s gives the clean file's draws", (_, text, chains) => {
  const table = read(text);
  expect([table.columns, [...table.values], table.chains]).toEqual([["mu", "a.1.2"], VALUES, chains]);
});

test.each(Object.keys(SAVED_FORMS))("draws saved with %s are the clean file's", (form) => {
  expect([...read(SAVED_FORMS[form](`# résumé\n${CLEAN}`)).values]).toEqual(VALUES);
});

test("without comments, the step size tells warm-up and chains", () => {
  const chain = (step: number) => `${step + 1},99\n${step + 2},99\n${`${step},${step}\n`.repeat(25)}`;
  const table = read(`stepsize__,mu\n${chain(0.25)}${chain(0.5)}`);
  expect([...table.values]).toEqual([...Array(25).fill(0.25), ...Array(25).fill(0.5)]);
  expect(table.chains).toBe(2);
});

test("interleaved chains are laid end to end", () => {
  expect([...read("chain,mu\n1,1\n2,3\n1,2\n2,4\n").values]).toEqual([1, 2, 3, 4]);
});

test("a row that starts with a spreadsheet's error is a draw, not a comment", async () => {
  expect([...read("lp__,mu\n#N/A,1\n#DIV/0!,2\n").values]).toEqual([1, 2]);
  expect(await refusal(() => read("mu,a\n#VALUE!,1\n"))).toMatch(/line 2, column mu: "#VALUE!" is not a number/);
});

test("a pattern takes a file a chain, whatever the order of their columns", async () => {
  const folder = folderWith({ "out_1.csv": "mu,a\n1,2\n", "out_2.csv": "a,mu\n\n4,3\n", "other.csv": "mu\n9\n" });
  const table = readDraws(findDrawsFiles(join(folder, "out_*.csv")), VARIABLES);
  expect([[...table.values], table.chains]).toEqual([[1, 2, 3, 4], 2]);
  expect(table.place(1)).toMatch(/out_2.csv, line 3$/);
  expect(await refusal(() => readDraws(findDrawsFiles(join(folder, "o*.csv")), VARIABLES))).toMatch(/other columns/);
  expect(await refusal(() => findDrawsFiles(join(folder, "x*.csv")))).toMatch(/no file of draws matches/);
});

test.each([
  ["mu;a\n1,5;1.234\n", /line 2, column a: "1.234" has another decimal mark than "1,5"/],
  ["mu,a\n1,5,2,5\n", /line 2: 4 fields stand under 2 headings; are there decimal commas/],
  ["mu\n1,5\n2,5\n", /line 2: 2 fields/],
  ["mu,a\n1,2\n3\n", /line 3: .* cut short/],
  ["mu,a\n,2\n", /line 2, column mu: the value is missing/],
  ["mu,a\n01/02/2024,2\n", /line 2, column mu: "01\/02\/2024" is not a number/],
  ["mu,a\n0x10,2\n", /"0x10" is not a number/],
  ['mu,a.1,"a[1]"\n1,2,3\n', /two columns for a\[1\]/],
  ["x,y\n1,2\n", /no header row that names any of the model's variables \(mu, a\)/],
  ["mu,a\n", /no draws/],
  ["", /f is empty/],
  ["# method = variational\nlp__,mu\n0,1\n", /"variational", and reference draws must be MCMC's/],
  ['[{"mu": [1, 2], "a": [1]}]', /chain 1: "a" must be an array as long/],
  ['[{"mu": [1, null]}]', /chain 1, draw 2: "mu" is not a number/],
])("%j is refused with its line and cause", async (text, message) => {
  expect(await refusal(() => read(text))).toMatch(message);
});

test("any table comes back exactly, in any dialect", () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
  const dialect = fc.record({
    delimiter: fc.constantFrom(",", ";", "\t"),
    mark: fc.constantFrom(".", ","),
    quoted: fc.boolean(),
    index: fc.boolean(),
    title: fc.constantFrom("", "Posterior draws\n", "# a comment, with commas\n\n"),
  });
  const property = fc.property(fc.array(fc.tuple(number, number), { minLength: 1 }), dialect, (rows, form) => {
    const field = (text: string) => (form.quoted || text.includes(form.delimiter) ? `"${text}"` : text);
    const line = (label: string, fields: string[]) =>
      [...(form.index ? [label] : []), ...fields].map(field).join(form.delimiter);
    const body = rows.map((row, i) =>
      line(
        `${i}`,
        row.map((x) => `${x}`.replace(".", form.mark)),
      ),
    );
    expect([...read(form.title + [line("", ["mu", "a[1,2]"]), ...body].join("\n")).values]).toEqual(rows.flat());
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("any text gives a full table or a refusal", () => {
  const unit = fc.constantFrom("mu", "a[1,2]", "chain", "1", "2.5", ...',;"\n\n#[]{}: \t-e');
  const property = fc.property(fc.string({ unit, maxLength: 30, size: "max" }), (rest) => {
    try {
      const { values, columns } = read(`mu${rest}`);
      expect(values.length % columns.length).toBe(0);
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
