// Refills the tables of docs/ground-truth.md from the summaries in ground-truth/. Build first.
import { readFileSync, writeFileSync } from "node:fs";
import { fillPage } from "../dist/harness/ground-truth/page.js";
import { readSummaries } from "../dist/models/posteriordb/summary-file.js";

const page = new URL("../docs/ground-truth.md", import.meta.url);
writeFileSync(page, fillPage(readFileSync(page, "utf8"), readSummaries()));
