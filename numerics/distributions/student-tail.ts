import { createRequire } from "node:module";

/** The part of jStat that is used. It has no types of its own. */
interface JStat {
  /** The regularised incomplete beta function. */
  ibeta(x: number, a: number, b: number): number;
  studentt: { inv(probability: number, freedom: number): number };
}

let loaded: JStat | undefined;

/** Loaded on first use, so that a fit never pays for it. */
function jStat(): JStat {
  loaded ??= createRequire(import.meta.url)("jstat") as JStat;
  return loaded;
}

/** The chance that Student's t exceeds `t`, to six digits however far out. `freedom` need not be whole. */
export function studentTail(t: number, freedom: number): number {
  const beyond = jStat().ibeta(freedom / (freedom + t * t), freedom / 2, 0.5) / 2;
  return t < 0 ? 1 - beyond : beyond;
}

/** The value that Student's t stays below with this probability. */
export function studentQuantile(probability: number, freedom: number): number {
  return jStat().studentt.inv(probability, freedom);
}
