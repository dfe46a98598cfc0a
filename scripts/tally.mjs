// Prints CI's closing line. Usage: node scripts/tally.mjs VITEST_JSON VITEST_STATUS CHECKS_PASSED CHECKS_FAILED
import { existsSync, readFileSync } from "node:fs";

const [path, ...counts] = process.argv.slice(2);
const [status, checksPassed, checksFailed] = counts.map(Number);
const {
  numPassedTests = 0,
  numFailedTests = 0,
  numPendingTests = 0,
} = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};

// A file that does not load, or a run that never starts, fails no test by name.
const broken = status !== 0 || numPassedTests === 0;
const failed = checksFailed + Math.max(numFailedTests, Number(broken));
if (numPendingTests > 0) console.log(`${numPendingTests} skipped`);
console.log(`${checksPassed + numPassedTests} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
