import { truncateSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { gzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { matchesGlob } from "../../../platform/files/glob.ts";
import { decodeText, readText } from "../../../platform/files/text.ts";
import { LARGEST_FILE } from "../../../platform/limits.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { SAVED_FORMS } from "../../support/saved-forms.ts";
import { folderWith, refusal } from "../../support/stan.ts";

const TEXT = "// Régression, 5 €\nsecond line\n";

test.each(Object.keys(SAVED_FORMS))("text saved with %s reads as the clean text", (form) => {
  expect(decodeText(SAVED_FORMS[form](TEXT), "f")).toBe(TEXT);
});

test("a stray legacy byte does not spoil the UTF-8 around it", () => {
  expect(decodeText(Buffer.concat([Buffer.from("\ufeffé "), Buffer.of(0xe8), Buffer.from(" ü")]), "f")).toBe("é è ü");
});

test("files joined end to end lose each byte-order mark", () => {
  expect(decodeText(Buffer.from("\ufeffa\n\ufeffb\n"), "f")).toBe("a\nb\n");
});

test("any text survives every Unicode form", () => {
  const forms = Object.keys(SAVED_FORMS).filter((form) => !/1252|without/.test(form));
  const lines = fc.array(fc.string({ unit: "grapheme" }), { minLength: 1 });
  const property = fc.property(lines, fc.constantFrom(...forms), (parts, form) => {
    const text = `#${parts.join("\n")}`;
    expect(decodeText(SAVED_FORMS[form](text), "f")).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("an archive with one byte changed, or cut short, gives its text or a refusal and nothing else", () => {
  const form = fc.constantFrom(...Object.keys(SAVED_FORMS).filter((name) => name.includes("zip")));
  const property = fc.property(
    form,
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
    fc.boolean(),
    (name, at, flip, cut) => {
      const bytes = SAVED_FORMS[name](TEXT);
      const place = 4 + (at % (bytes.length - 4));
      if (!cut) bytes[place] ^= flip;
      let text = TEXT;
      try {
        text = decodeText(cut ? bytes.subarray(0, place) : bytes, "f");
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
      expect(text).toBe(TEXT);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

describe("refusals", () => {
  const zeros = new Uint8Array(100_000).fill(32);
  test.each([
    ["binary data", Buffer.from("some text\nand then\0 more of it"), /f is not a text file: line 2/],
    ["UTF-16 cut short", Buffer.from([0xff, 0xfe, 0x61, 0, 0x62]), /UTF-16LE but is damaged or cut short/],
    ["a zip of two", zipSync({ a: zeros, b: zeros }), /must hold one file, but holds 2: "a", "b"/],
    ["a workbook", zipSync({ "[Content_Types].xml": zeros }), /spreadsheet .* save it as CSV/],
    ["a zip past the limit", zipSync({ a: zeros }), /100,000 bytes once unzipped, and the limit is 1,000/],
    ["a gzip past the limit", gzipSync(zeros), /more than the limit of 1,000 bytes/],
    ["a Git LFS pointer", Buffer.from("version https://git-lfs.github.com/spec/v1\n"), /git lfs pull/],
  ])("%s", async (_, bytes, message) => {
    expect(await refusal(() => decodeText(bytes, "f", 1000))).toMatch(message);
  });

  test("a zip that understates its size is not unpacked past it", async () => {
    const zip = Buffer.from(zipSync({ a: zeros }));
    zip.writeUInt32LE(10, zip.lastIndexOf("PK\x01\x02") + 24);
    expect(await refusal(() => decodeText(zip, "f", 1000))).toMatch(/f is a damaged archive/);
  });

  test("a name inside a zip is never a path", () => {
    expect(decodeText(zipSync({ "../../outside.json": Buffer.from("{}") }), "f")).toBe("{}");
  });

  test("a file past the limit is refused by its size", async () => {
    const path = join(folderWith({ big: "" }), "big");
    truncateSync(path, LARGEST_FILE + 1);
    expect(await refusal(() => readText(path))).toMatch(/524,288,001 bytes, and the limit is 524,288,000/);
  });

  test("a missing file gets a suggestion, and a folder is called one", async () => {
    const folder = folderWith({ "data.json": "{}" });
    expect(await refusal(() => readText(join(folder, "dta.json")))).toMatch(/no such file; did you mean "data.json"/);
    expect(await refusal(() => readText(folder))).toMatch(/it is a folder/);
  });
});

test("globs match as the equivalent regular expression does", () => {
  const from = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const property = fc.property(from("ab*?"), from("ab"), (pattern, name) => {
    const expression = new RegExp(`^${pattern.replaceAll("?", ".").replaceAll("*", ".*")}$`);
    expect(matchesGlob(pattern, name)).toBe(expression.test(name));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
