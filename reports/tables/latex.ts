import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { chunks } from "../results/collections.ts";
import { asCell, type Table, type TableCell } from "../sections/section.ts";
import { printable } from "../text/labels.ts";
import { cellText, toDigits } from "./numbers.ts";

const GREEK =
  "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho σsigma τtau " +
  "υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega";
const SYMBOLS = "±pm ×times ∞infty ≤leq ≥geq ≈approx →to ·cdot √surd ‖| |vert";

const REPLACEMENTS = new Map<string, string>([
  ...[..."#$%&_{}"].map((sign): [string, string] => [sign, `\\${sign}`]),
  // Braces keep a bracket or a star from being read as an argument of the \\ before it.
  ...[..."[]*"].map((sign): [string, string] => [sign, `{${sign}}`]),
  ...`${GREEK} ${SYMBOLS}`.split(" ").map((pair): [string, string] => [pair[0], `$\\${pair.slice(1)}$`]),
  ...Object.entries({
    "\\": "\\textbackslash{}",
    "~": "\\textasciitilde{}",
    "^": "\\textasciicircum{}",
    "<": "\\textless{}",
    ">": "\\textgreater{}",
    '"': '\\texttt{"}',
    "`": "\\`{}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "…": "\\dots{}",
    "²": "$^2$",
  }),
]);

/** The Latin letters that pdfLaTeX sets in its default font encoding. */
const LATIN = /[À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿĀ-ăĆ-ďĒ-ėĚ-ĥŁ-ňŌ-ťŨ-űŴ-ž]/;

/** Text that pdfLaTeX prints as it is. A character that it has no glyph for is spelt as its code point. */
export function escapeLatex(text: string): string {
  const letters = [...printable(text).normalize("NFC")];
  return letters
    .map((letter, i) => {
      const replacement = REPLACEMENTS.get(letter);
      if (replacement) return replacement;
      if (letter === letters[i + 1] && "-'".includes(letter)) return `${letter}{}`;
      if (letter <= "~" || LATIN.test(letter)) return letter;
      return `{[}U+${letter.codePointAt(0)?.toString(16).toUpperCase()}{]}`;
    })
    .join("");
}

/** A float cannot break across pages, so a longer table continues in another. */
const ROWS_A_PAGE = 48;

/** Needs `booktabs` and `graphicx`. A table wider than the text is scaled to fit. */
export function tableLatex({ title = "", columns, rows, notes = [] }: Table): string {
  const line = (cells: string[]): string => `    ${cells.join(" & ")} \\\\`;
  const caption = [title && `${title}.`, ...notes].join(" ").trim();
  const floats = chunks(rows, ROWS_A_PAGE).map((part, page) => [
    "\\begin{table}",
    "  \\centering\\small",
    `  \\caption{${escapeLatex(page === 0 ? caption : `${title} (continued).`)}}`,
    "  \\smallskip",
    "  \\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%",
    `  \\begin{tabular}{${columns.map(({ words }) => (words ? "l" : "r")).join("")}}`,
    "    \\toprule",
    line(columns.map(({ label }) => escapeLatex(label))),
    "    \\midrule",
    ...part.map((row) => line(row.map((cell) => cellLatex(asCell(cell))))),
    "    \\bottomrule",
    "  \\end{tabular}}",
    "\\end{table}",
  ]);
  return floats.map((lines) => lines.join("\n")).join("\n\n");
}

function cellLatex(cell: TableCell): string {
  const plain = cell.estimate ? estimateLatex(cell.estimate) : escapeLatex(cellText(cell));
  const text = cell.bound === undefined ? plain : `$< ${estimateLatex({ value: cell.bound, se: 0 }).slice(1)}`;
  const figure = cell.mark === "best" || cell.mark === "tied" ? `{\\bfseries\\boldmath ${text}}` : text;
  return cell.note ? `${figure} (${escapeLatex(cell.note)})` : figure;
}

function estimateLatex(estimate: Estimate): string {
  const { value, se, exponent } = toDigits(estimate);
  const sum = (se === undefined ? value : `${value} \\pm ${se}`).replaceAll("∞", "\\infty");
  if (exponent === 0) return `$${sum}$`;
  return `$${se === undefined ? sum : `(${sum})`} \\times 10^{${exponent}}$`;
}
