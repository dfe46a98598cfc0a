import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

let scripts: Promise<string[]> | undefined;

/** Vega, Vega-Lite and the page's own code, each ready to stand inside a script element. */
export function pageScripts(): Promise<string[]> {
  scripts ??= ownScript().then((own) => [library("vega"), library("vega-lite"), own]);
  return scripts;
}

function library(name: string): string {
  const folder = dirname(createRequire(import.meta.url).resolve(name));
  const licence = readFileSync(join(folder, "..", "LICENSE"), "utf8").replaceAll("*/", "* /");
  const code = readFileSync(join(folder, `${name}.min.js`), "utf8").replace(/\/\/# sourceMappingURL=.*\s*$/, "");
  return `/*! ${name}\n${licence}*/\n${code}`.replace(/<(?=\/script|!--)/gi, "\\x3C");
}

/** Bundled as the report is written, so that the page and the exports draw with the very same code. */
async function ownScript(): Promise<string> {
  const here = fileURLToPath(import.meta.url);
  const { outputFiles } = await build({
    entryPoints: [join(dirname(here), "browser", `main${extname(here)}`)],
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2022",
    write: false,
    logLevel: "silent",
  });
  return outputFiles[0].text;
}
