import { lineAt } from "../../platform/files/text.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { blocksOf } from "./blocks.ts";
import type { StanData } from "./data.ts";
import { codeOnly, type Program, programOf } from "./program.ts";

// stanli compares only the number of values in a variable with its declaration. It would read a 3×2 matrix as a 2×3 one
// in scrambled order, where compiled Stan refuses it. So Stan is asked for the declared sizes, and they are checked here.

const MARK = "declared sizes:";

/** A declaration's sizes, where each is a number or a scalar of the data. Any other size is NaN. */
function plainSizes(type: string, { text, outline }: StanData): number[] {
  const unbounded = type.replace(/<[^>]*>/g, "");
  const lists = Array.from(unbounded.matchAll(/\[([^\]]*)\]/g), ([, list]) => list.split(","));
  const last = lists.at(-1);
  if (last?.length === 1 && /cov_matrix|corr_matrix|cholesky/.test(unbounded)) last.push(last[0]);
  return lists.flat().map((size) => {
    const scalar = outline.entries.get(size.trim())?.value;
    return Number(scalar ? text.slice(scalar.start, scalar.end) : size);
  });
}

/** The program up to the end of its data block, and the variables there that could be misread. */
function suspects(program: Program, data: StanData): { start: string; names: string[] } {
  const block = blocksOf(program).get("data");
  if (!block) return { start: "", names: [] };
  const declarations = codeOnly(program.text).slice(block.body.start, block.body.end).split(";");
  const names = declarations.flatMap((declaration) => {
    if (/\b(complex\w*|tuple)\b/.test(declaration)) return [];
    const type = declaration.slice(0, Math.max(declaration.lastIndexOf("]"), declaration.lastIndexOf(">")) + 1);
    const severalIndices = /matrix|cholesky|\[[^\]]*,|\][^[]*\[/.test(declaration);
    return (declaration.slice(type.length).match(/\w+/g) ?? []).filter((name) => {
      const shape = data.outline.entries.get(name)?.shape ?? [];
      // Asking Stan costs a second compilation and a second reading of the data.
      return shape.length >= (severalIndices ? 1 : 2) && plainSizes(type, data).join() !== shape.join();
    });
  });
  return { start: program.text.slice(0, block.end), names };
}

/** Sizes of 1 change no order, and an empty array has none. */
const essential = (shape: number[]): string => (shape.includes(0) ? "0" : shape.filter((size) => size !== 1).join());

/** Refuses data whose arrays are nested otherwise than declared. `refusal` runs a program and gives Stan's message. */
export function checkShapes(program: Program, data: StanData, refusal: (probe: Program) => string): void {
  const { start, names } = suspects(program, data);
  if (names.length === 0) return;
  const sizes = names.map((name) => `dims(${name})`).join(", ");
  const message = refusal(programOf(program.name, `${start}\ntransformed data { reject("${MARK}", ${sizes}); }`));
  const declared = message.split(MARK)[1]?.match(/\[[\d,]*\]/g) ?? [];
  for (const [i, text] of declared.slice(0, names.length).entries()) {
    const wanted: number[] = JSON.parse(text);
    const { shape = [], position = 0 } = data.outline.entries.get(names[i]) ?? {};
    if (essential(wanted) === essential(shape)) continue;
    throw new InputError(
      `${data.name}, line ${lineAt(data.text, position)}: "${names[i]}" is nested as ${shape.join("×")}, ` +
        `and ${program.name} declares it ${wanted.join("×")}; the outermost array is the first index`,
    );
  }
}
