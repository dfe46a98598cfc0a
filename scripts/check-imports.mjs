// Fails when a folder imports from one above it. Usage: node scripts/check-imports.mjs [ROOT]
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const LAYERS = ["cli", "reports", "harness", "baselines", "models", "numerics"];
const IMPORT = /(?:\bfrom\s*|\bimport\s*\(?\s*)["'](\.[^"']*|poebench)["']/g;
const root = resolve(process.argv[2] ?? fileURLToPath(new URL("..", import.meta.url)));

function faultsIn(file, layer) {
  const text = readFileSync(file, "utf8");
  return [...text.matchAll(IMPORT)].flatMap(({ 1: specifier, index }) => {
    const [top] =
      specifier === "poebench" ? ["index.ts"] : relative(root, resolve(dirname(file), specifier)).split(sep);
    if (LAYERS.indexOf(top) >= LAYERS.indexOf(layer)) return [];
    return [`${relative(root, file)}:${text.slice(0, index).split("\n").length}: ${layer} may not import from ${top}`];
  });
}

const faults = LAYERS.flatMap((layer) =>
  readdirSync(join(root, layer), { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .flatMap((name) => faultsIn(join(root, layer, name), layer)),
);
console.log(faults.length > 0 ? faults.join("\n") : `Imports go only downwards: ${LAYERS.join(" → ")}`);
process.exitCode = faults.length > 0 ? 1 : 0;
