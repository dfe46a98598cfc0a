import { expect, test } from "vitest";
import { firstLines } from "../../../harness/sweep/printed.ts";

test("prints are joined into lines, and cut off with a word of explanation", () => {
  const shown: string[] = [];
  const print = firstLines(3, (line) => shown.push(line));
  for (const text of ["on", "e\r\ntwo\nthr", "ee\nfour\nfive\n", "six\n"]) print(text);
  expect(shown).toEqual(["one", "two", "three", expect.stringContaining("not shown")]);
});
