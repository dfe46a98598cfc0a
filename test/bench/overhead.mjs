// What a sweep costs beyond its cells' own work. Linux only. Run `npm run build` first.
// Usage: node test/bench/overhead.mjs [CELLS]
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readRun } from "../../dist/harness/records/store.js";
import { scratch, startRun, verdict } from "./sweep-runs.mjs";

const cells = Number(process.argv[2] ?? 10_000);
const SWEEP = ["-t", "gaussian[dim=1]", "-m", "laplace", "--budget", "50", "-r", `${cells}`, "-j", "1", "-o", "tiny"];

const residentMb = (pid) =>
  Number(readFileSync(`/proc/${pid}/status`, "utf8").match(/VmRSS:\s*(\d+)/)?.[1] ?? 0) / 1024;
const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);

const { child, ended } = startRun(SWEEP);
const memory = new Map();
child.stderr.on("data", (text) => {
  const done = Number(text.match(/^\[(\d+)\//m)?.[1]);
  if (done < cells)
    memory.set(
      done,
      [child.pid, ...childrenOf(child.pid)].reduce((sum, pid) => sum + residentMb(pid), 0),
    );
});
const first = await ended;

const { records } = readRun(join(scratch, "tiny"));
verdict(
  first.status === 0 && records.filter(({ status }) => status === "ok").length === cells,
  `${records.length} cells ran`,
);
const work = records.reduce((sum, { cost }) => sum + cost.seconds + cost.scoringSeconds, 0);
const perCell = (seconds) => (1000 * seconds) / cells;
const overhead = perCell(first.seconds - work);
verdict(
  overhead < 20,
  `${overhead.toFixed(1)} ms a cell in overhead, report included; ${perCell(work).toFixed(1)} ms to fit and score`,
);

const peak = (from, to) =>
  Math.max(...[...memory].filter(([done]) => done > from * cells && done <= to * cells).map(([, mb]) => mb));
const [early, late] = [peak(0, 0.3), peak(0.7, 1)];
verdict(
  late < 1.25 * early,
  `both processes peak at ${early.toFixed(0)} MB in the first 30% and ${late.toFixed(0)} MB in the last`,
);

const again = await startRun(SWEEP).ended;
verdict(
  again.status === 0 && again.seconds < 5,
  `${again.seconds.toFixed(1)} s to find nothing to do and print the tables`,
);
