import fc from "fast-check";
import { expect, test } from "vitest";
import { outlineJson, parseJson, quoteBareWords } from "../../../platform/files/json.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { refusal } from "../../support/stan.ts";

test("it accepts exactly the damaged texts that JSON.parse does", () => {
  const edit = fc.constantFrom("", ...'{}[],:"\\ \n0-.e+1x');
  const property = fc.property(fc.json({ maxDepth: 4 }), fc.nat(), edit, fc.nat(1), (whole, at, letter, removed) => {
    const place = at % whole.length;
    const text = whole.slice(0, place) + letter + whole.slice(place + removed);
    const ours = () => parseJson(text, "f", { repeatedKeys: true });
    let expected: unknown;
    try {
      expected = JSON.parse(text);
    } catch {
      return void expect(ours).toThrow(InputError);
    }
    expect(ours()).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("it finds the shape of any rectangular array", () => {
  const nest = ([size, ...rest]: number[]): unknown => (size ? Array.from({ length: size }, () => nest(rest)) : 1.5);
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 4 }), (shape) => {
    expect(outlineJson(JSON.stringify({ y: nest(shape) }, null, 1), "f").entries.get("y")?.shape).toEqual(shape);
  });
  fc.assert(property, { seed: 1 });
  expect(outlineJson('{"y": [[1], [2, 3]]}', "f").entries.get("y")?.shape).toBeUndefined();
});

test("quoting NaN and Infinity touches nothing else", () => {
  const text = '{"NaN": [NaN, 3.0, -Infinity, 1e400, 3000000000], "s": "Inf NaN"}';
  expect(quoteBareWords(text, outlineJson(text, "f"))).toBe(
    '{"NaN": ["NaN", 3.0, "-Infinity", 1e400, 3000000000], "s": "Inf NaN"}',
  );
});

test.each([
  ['{\n"a": 1,\n}', /^f, line 3: this is not JSON: expected a name/],
  ['{"a": 1,\n"a": 2}', /^f, line 2: "a" is given twice/],
  ['{"a": [1,\n2', /^f, line 2: .* found the end of the file/],
  ['{"a":\u00a01}', /no-break/],
  ["[".repeat(1_000_000), /nests deeper than the limit of 64/],
])("fault %# is named by its line", async (text, message) => {
  expect(await refusal(() => outlineJson(text, "f"))).toMatch(message);
});
