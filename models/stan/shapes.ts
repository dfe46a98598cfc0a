import { lineAt } from "../../platform/files/text.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { StanData } from "./data.ts";
import { codeOnly, type Program, programOf } from "./program.ts";

// stanli compares only the number of values in a variable with its declaration. It would read a 3×2 matrix as a 2×3 one
// in scrambled order, where compiled Stan refuses it. So Stan is asked for the declared sizes, and they are checked here.

const MARK = "declared sizes:";

/** The program up to the end of its data block, and the variables there that could be misread. */
function suspects(program: Program, { outline }: StanData): { start: string; names: string[] } {
  const code = codeOnly(program.text);
  const block = /(?:^|\})\s*data\s*\{([^{}]*)\}/.exec(code);
  if (!block) return { start: "", names: [] };
  const names = block[1].split(";").flatMap((declaration) => {
    if (/\b(complex\w*|tuple)\b/.test(declaration)) return [];
    const declared = declaration.slice(Math.max(declaration.lastIndexOf("]"), declaration.lastIndexOf(">")) + 1);
    const severalIndices = /matrix|cholesky|\[[^\]]*,|\][^[]*\[/.test(declaration);
    return (declared.match(/\w+/g) ?? []).filter((name) => {
      const rank = outline.entries.get(name)?.shape?.length ?? 0;
      return rank >= (severalIndices ? 1 : 2);
    });
  });
  return { start: program.text.slice(0, block.index + block[0].length), names };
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
