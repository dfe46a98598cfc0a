const CELLS = 256;
const inverses = Float64Array.from({ length: CELLS }, (_, i) => 1 / (1 + (i + 0.5) / CELLS));
const logs = inverses.map((inverse) => -Math.log(inverse));
const halvings = Float64Array.from({ length: 1024 }, (_, exponent) => 2 ** -exponent);
const value = new Float64Array(1);
const words = new Int32Array(value.buffer);
const HIGH_WORD = new Uint8Array(Uint16Array.of(1).buffer)[0];

/**
 * log x to within 1e-15 of the larger of 1 and itself, and about twice as fast as `Math.log` from 1 upwards. A
 * product of t takes a log for each expert at each point. The leading bits pick a tabulated log, and a series does the rest.
 */
export function fastLog(x: number): number {
  if (!(x >= 1 && x < 1e300)) return Math.log(x);
  value[0] = x;
  const high = words[HIGH_WORD];
  const exponent = (high >> 20) - 1023;
  const cell = (high >> 12) & (CELLS - 1);
  const r = x * halvings[exponent] * inverses[cell] - 1;
  const square = r * r;
  return exponent * Math.LN2 + logs[cell] + (r + square * (r * (1 / 3) - 0.5 + square * (r * 0.2 - 0.25)));
}
