// One default run of Stan's NUTS, which writes its unconstrained draws as doubles, chain after chain.
//   node run-stan.mjs PROGRAM DATA DIMENSION SEED OUT
import { readFileSync, writeFileSync } from "node:fs";
import { stanHandle, stanNuts } from "./stan-nuts.mjs";

const [program, data, dim, seed, out] = process.argv.slice(2);
const handle = stanHandle(readFileSync(program, "utf8"), readFileSync(data, "utf8"));
writeFileSync(out, stanNuts({ handle, target: { dim: Number(dim) } }, Number(seed)).draws);
