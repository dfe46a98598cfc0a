import { allFinite } from "../numerics/linear-algebra/vector.ts";

/** A network's weights as little-endian float32, in base64. */
export const writeWeights = ({ buffer, byteOffset, byteLength }: Float32Array): string =>
  Buffer.from(buffer, byteOffset, byteLength).toString("base64");

/** Undefined unless the text holds `count` finite weights. */
export function readWeights(text: string, count: number): Float32Array | undefined {
  const bytes = Uint8Array.from(Buffer.from(text, "base64"));
  const weights = bytes.length === 4 * count ? new Float32Array(bytes.buffer) : undefined;
  return weights && allFinite(weights) ? weights : undefined;
}
