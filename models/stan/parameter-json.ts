// Stan's JSON for parameter values, as `init=` takes it. A column such as `a.1.2`, `z.real` or `t:2` is a path into it.

const COMPLEX_PARTS = ["real", "imag"];

/** The variable's name, then an array's index as a number or a tuple's as a string. */
function pathOf(column: string): (string | number)[] {
  return column.split(/(?=[.:])/).map((step, depth) => {
    if (depth === 0) return step;
    const index = step.slice(1);
    if (step[0] === ":") return index;
    return COMPLEX_PARTS.includes(index) ? COMPLEX_PARTS.indexOf(index) : Number(index) - 1;
  });
}

type Container = Record<string | number, unknown>;

export function toParameterJson(columns: readonly string[], values: ArrayLike<number>): Record<string, unknown> {
  const root: Container = Object.create(null);
  for (const [j, column] of columns.entries()) {
    const path = pathOf(column);
    let within = root;
    for (let depth = 0; depth < path.length - 1; depth++) {
      within[path[depth]] ??= typeof path[depth + 1] === "number" ? [] : {};
      within = within[path[depth]] as Container;
    }
    within[path[path.length - 1]] = values[j];
  }
  return root;
}

/** The scalars in a value, at any depth. */
export const scalarsIn = (value: unknown): unknown[] =>
  typeof value === "object" && value !== null ? Object.values(value).flatMap(scalarsIn) : [value];

/** What a JSON object holds at a column, if anything. */
export function valueAtColumn(json: unknown, column: string): unknown {
  return pathOf(column).reduce((within, step) => (within as Container | undefined)?.[step], json);
}
