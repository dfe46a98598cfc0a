import { parseJson } from "../../platform/files/json.ts";
import { checkLimit, MOST_VALUES } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { columnKey, type DrawsTable, variableOf } from "./table.ts";

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** posteriordb's form: a list of chains, each with an array of draws for each column. Only `variables` are kept. */
export function parseJsonDraws(text: string, name: string, variables: ReadonlySet<string>): DrawsTable {
  const parsed = parseJson(text, name);
  const chains = Array.isArray(parsed) ? parsed : [parsed];
  if (chains.length === 0 || !chains.every(isObject)) {
    throw new InputError(`${name} must be a list of chains, as in [{"mu": [0.1, 0.3], "theta[1]": [2.5, 1.9]}]`);
  }
  const keys = Object.keys(chains[0]).filter((key) => variables.has(variableOf(columnKey(key))));
  const lengths = chains.map((chain) => (Array.isArray(chain[keys[0]]) ? (chain[keys[0]] as unknown[]).length : 0));
  const size = keys.length * lengths.reduce((a, b) => a + b);
  checkLimit(name, size, MOST_VALUES, "values");
  const values = new Float64Array(size);
  let first = 0;
  for (const [c, chain] of chains.entries()) {
    for (const [j, key] of keys.entries()) {
      const column = chain[key];
      if (!Array.isArray(column) || column.length !== lengths[c]) {
        throw new InputError(`${name}, chain ${c + 1}: "${key}" must be an array as long as the chain's others`);
      }
      for (let i = 0; i < column.length; i++) {
        if (typeof column[i] === "number") values[(first + i) * keys.length + j] = column[i];
        else if (/^(nan|[+-]?inf(inity)?)$/i.test(column[i])) values[(first + i) * keys.length + j] = Number.NaN;
        else throw new InputError(`${name}, chain ${c + 1}, draw ${i + 1}: "${key}" is not a number`);
      }
    }
    first += lengths[c];
  }
  function place(row: number): string {
    let [chain, draw] = [0, row];
    while (draw >= lengths[chain]) draw -= lengths[chain++];
    return `${name}, chain ${chain + 1}, draw ${draw + 1}`;
  }
  return { name, columns: keys.map(columnKey), values, chains: chains.length, place };
}
