import { relative } from "node:path";
import { PACKAGE_ROOT } from "../../platform/installation.ts";
import { writeOutput } from "../export/output.ts";
import { regenerated } from "./marked-places.ts";

// `npm run docs`: rewrites the marked places of README.md and docs/ from the committed reference runs.
for (const [path, text] of await regenerated(PACKAGE_ROOT)) {
  writeOutput(path, text);
  console.error(`wrote ${relative(PACKAGE_ROOT, path)}`);
}
