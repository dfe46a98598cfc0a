import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { formatSpec, type OptionValue, parseOptions, parseSpec, specLabel, withoutFolders } from "../../models/spec.ts";
import { InputError } from "../../platform/messages/input-error.ts";

describe("parseSpec", () => {
  test.each([
    ["bam", "bam", {}],
    ["bam[]", "bam", {}],
    [" bam [ batch = 32 , lr = 1e-3, ] ", "bam", { batch: 32, lr: 0.001 }],
    ["advi[stl=True,init=warm,n=10_000]", "advi", { stl: true, init: "warm", n: 10000 }],
    [`m[a="32",b='it''s, [x]=1']`, "m", { a: "32", b: "it's, [x]=1" }],
    ["m[hidden=[[32,64]]]", "m", { hidden: [32, 64] }],
    ["kidiq-*", "kidiq-*", {}],
    [
      "my models/café, crème.stan[data=a b, c.json,draws=é.csv]",
      "my models/café, crème.stan",
      { data: "a b, c.json", draws: "é.csv" },
    ],
    ["runs [old]/m[2].stan[data=[v1] d[3].json]", "runs [old]/m[2].stan", { data: "[v1] d[3].json" }],
    ["[2024] work/m.stan", "[2024] work/m.stan", {}],
    ["fits[n=3]/m.stan[data=d.json]", "fits[n=3]/m.stan", { data: "d.json" }],
    ["Anna's/m.stan[data=Anna's/d.json]", "Anna's/m.stan", { data: "Anna's/d.json" }],
    ['C:\\work\\m.stan[data="C:\\new\\d.json"]', "C:\\work\\m.stan", { data: "C:\\new\\d.json" }],
  ])("reads %s", (text, name, options) => {
    expect(parseSpec(text)).toEqual([{ name, options }]);
  });

  test("a list is a grid, with the last option running fastest", () => {
    expect(parseSpec("bam[batch=[8,32],init=[warm,cold],lr=1]").map(formatSpec)).toEqual([
      "bam[batch=8,init=warm,lr=1]",
      "bam[batch=8,init=cold,lr=1]",
      "bam[batch=32,init=warm,lr=1]",
      "bam[batch=32,init=cold,lr=1]",
    ]);
  });

  const digits = "[0,1,2,3,4,5,6,7,8,9]";
  test.each([
    ["", "the name is missing"],
    ["[a=1]", "the name is missing"],
    ["bam[batch=32", 'a "]" is missing'],
    ["bam[batch=[8,32]", 'a "]" is missing'],
    ["bam[batch=32]]", '"]" is left over'],
    ["bam[32]", "options are written name=value"],
    ["bam[batch=]", '"batch" has no value'],
    ["bam[batch=[]]", 'the list for "batch" is empty'],
    ["bam[a=1,a=2]", 'option "a" is given twice'],
    ['bam[a="x]', 'a closing " is missing'],
    [`m[a=${"[".repeat(5000)}1${"]".repeat(5000)}]`, "nests deeper than 8"],
    [`m[${[..."abcdefg"].map((key) => `${key}=${digits}`)}]`, "10,000,000 points, and the limit is 1,000,000"],
    ["x".repeat(100_001), "the limit is 100000"],
  ])("refuses case %#", (text, message) => {
    expect(() => parseSpec(text)).toThrow(message);
  });
});

describe("properties", () => {
  const settings = { seed: 20, numRuns: 1500 };
  const awkward = fc.string({ unit: fc.constantFrom(..."[]=,\"' /\\.é1e-_a\n"), maxLength: 14 });
  const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x + 0);
  const scalar = fc.oneof(awkward, number, fc.boolean(), fc.constantFrom("true", "1e3", "007"));
  const value: fc.Arbitrary<OptionValue> = fc.oneof(
    scalar,
    fc.array(fc.oneof(scalar, fc.array(scalar)), { maxLength: 3 }),
  );
  const key = fc.stringMatching(/^[a-zA-Z][\w-]{0,5}$/);

  test("whatever is formatted reads back the same", () => {
    const spec = fc.record({ name: awkward.filter(Boolean), options: fc.dictionary(key, value, { maxKeys: 4 }) });
    fc.assert(
      fc.property(spec, (given) => void expect(parseSpec(formatSpec(given))).toEqual([given])),
      settings,
    );
  });

  test("a grid has each combination once", () => {
    const axes = fc.array(fc.uniqueArray(fc.nat(99), { minLength: 1, maxLength: 4 }), { maxLength: 4 });
    fc.assert(
      fc.property(axes, (lists) => {
        const grid = parseSpec(`m[${lists.map((list, i) => `k${i}=[${list}]`)}]`);
        expect(new Set(grid.map(formatSpec)).size).toBe(lists.reduce((size, list) => size * list.length, 1));
        for (const { options } of grid)
          expect(lists.every((list, i) => list.includes(Number(options[`k${i}`])))).toBe(true);
      }),
      { ...settings, numRuns: 200 },
    );
  });

  test("any text is read or refused, and never crashes the parser", () => {
    fc.assert(
      fc.property(fc.constantFrom("", "m[", "m[a=", "m[a=["), awkward, fc.constantFrom("", "]", "]]"), (...parts) => {
        try {
          return parseSpec(parts.join("")).length > 0;
        } catch (error) {
          return error instanceof InputError;
        }
      }),
      { ...settings, numRuns: 5000 },
    );
  });
});

describe("options", () => {
  const schema = z.strictObject({
    lr: z.number().positive().optional(),
    batch: z.int().min(1).default(64),
    init: z.enum(["cold", "warm"]).default("cold"),
    file: z.string().optional(),
  });

  test("defaults are filled in, and names and choices take any letter case", () => {
    expect(parseOptions(schema, { INIT: "Warm", file: 2024 }, "bam")).toEqual({
      batch: 64,
      init: "warm",
      file: "2024",
    });
  });

  test.each([
    [{ bacth: 8 }, 'unknown option "bacth" for bam; did you mean "batch"?'],
    [{ temperature: 8 }, "its options are lr, batch, init, file"],
    [{ batch: 0 }, 'bad value 0 for option "batch" of bam: expected number to be >=1'],
    [{ batch: "8,32" }, "a grid is written batch=[8,32]"],
    [{ init: "wram" }, 'expected one of cold, warm; did you mean "warm"?'],
    [{ batch: 1, Batch: 2 }, "given twice"],
  ])("%o is refused", (given, message) => {
    expect(() => parseOptions(schema, given, "bam")).toThrow(message);
  });

  test("a label has only what differs from the defaults, in one order", () => {
    expect(specLabel("bam", schema.parse({ batch: 64 }), schema)).toBe("bam");
    expect(specLabel("bam", schema.parse({ lr: 0.01, init: "cold", batch: 8 }), schema)).toBe("bam[batch=8,lr=0.01]");
  });

  test("withoutFolders keeps the files' names", () => {
    expect(withoutFolders("/home/a/m.stan[data=../d.json,draws=C:\\x\\f.csv]")).toBe("m.stan[data=d.json,draws=f.csv]");
  });
});
