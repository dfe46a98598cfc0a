import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorMessage } from "../messages/input-error.ts";

const TBB_FOLDER = "stan/lib/stan_math/lib/tbb";

/** The DLLs that Windows itself lacks and that our libraries or a BridgeStan build may import, with the remedy. */
const WINDOWS_REMEDIES: [RegExp, string][] = [
  [/(?:vcruntime|msvcp)140\w*\.dll/gi, "install Microsoft's Visual C++ Redistributable"],
  [/tbb\w*\.dll/gi, `add its folder (BridgeStan builds it in ${TBB_FOLDER}) to PATH`],
  [/lib(?:stdc\+\+|gcc_s_\w+|winpthread)-\d+\.dll/gi, "add the bin folder of the compiler that built it to PATH"],
];

/** Windows does not say which module it could not find, and says so in the user's language. So we look for ourselves. */
function missingOnWindows(path: string): string | undefined {
  const { PATH = "", SystemRoot = "C:\\Windows" } = process.env;
  const searched = [dirname(path), dirname(process.execPath), join(SystemRoot, "System32"), ...PATH.split(";")];
  const isAbsent = (name: string): boolean => !searched.some((folder) => existsSync(join(folder, name)));
  // A DLL's table of imports holds their names as plain text.
  const content = readFileSync(path, "latin1");
  const needs = WINDOWS_REMEDIES.flatMap(([pattern, remedy]) => {
    const absent = [...new Set(content.match(pattern))].filter(isAbsent);
    if (absent.length === 0) return [];
    return `${absent.join(" and ")}, which ${absent.length > 1 ? "were" : "was"} not found; ${remedy}`;
  });
  return needs.length > 0 ? `it needs ${needs.join(". It also needs ")}` : undefined;
}

/** What another library that the one at `path` needs and cannot find is, and what to do, if that is why it did not load. */
export function missingDependency(path: string, error: unknown, platform = process.platform): string | undefined {
  const message = errorMessage(error);
  if (!message.startsWith("Failed to load shared library") || !existsSync(path)) return undefined;
  if (platform === "win32") return missingOnWindows(path);
  const missing = /^[^:]+: (.+?): cannot open shared object file|Library not loaded: (\S+)/.exec(message);
  const name = missing?.[1] ?? missing?.[2];
  if (!name || name === path) return undefined;
  const variable = platform === "darwin" ? "DYLD_LIBRARY_PATH" : "LD_LIBRARY_PATH";
  const where = name.includes("tbb") ? ` (BridgeStan builds it in ${TBB_FOLDER})` : "";
  return `it needs ${name}, which was not found; add its folder${where} to ${variable}, or build the model again here`;
}
