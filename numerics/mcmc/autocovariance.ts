import { dot } from "../linear-algebra/vector.ts";

/** Up to this lag, sums of products are cheaper than the Fourier transforms that give every lag. */
const DIRECT_LAGS = 24;

/** e^(−2πik/size) for k below size/2, kept for the last size that was asked for. */
let roots = { cos: new Float64Array(0), sin: new Float64Array(0) };

function rootsOfUnity(size: number): typeof roots {
  if (2 * roots.cos.length !== size) {
    const angles = Float64Array.from({ length: size / 2 }, (_, k) => (-2 * Math.PI * k) / size);
    roots = { cos: angles.map(Math.cos), sin: angles.map(Math.sin) };
  }
  return roots;
}

/** The discrete Fourier transform in place, for a length that is a power of two. */
function fourier(real: Float64Array, imaginary: Float64Array): void {
  const size = real.length;
  const { cos, sin } = rootsOfUnity(size);
  for (let i = 1, reversed = 0; i < size; i++) {
    let bit = size >> 1;
    for (; reversed & bit; bit >>= 1) reversed ^= bit;
    reversed ^= bit;
    if (i >= reversed) continue;
    const [re, im] = [real[i], imaginary[i]];
    real[i] = real[reversed];
    imaginary[i] = imaginary[reversed];
    real[reversed] = re;
    imaginary[reversed] = im;
  }
  for (let half = 1, stride = size >> 1; half < size; half <<= 1, stride >>= 1) {
    for (let k = 0; k < half; k++) {
      const c = cos[k * stride];
      const s = sin[k * stride];
      for (let i = k; i < size; i += 2 * half) {
        const re = c * real[i + half] - s * imaginary[i + half];
        const im = s * real[i + half] + c * imaginary[i + half];
        real[i + half] = real[i] - re;
        imaginary[i + half] = imaginary[i] - im;
        real[i] += re;
        imaginary[i] += im;
      }
    }
  }
}

/** Σ xᵢ xᵢ₊ₖ over all chains, for every lag k. */
function allLaggedProducts(chains: Float64Array[]): Float64Array {
  const size = 2 ** Math.ceil(Math.log2(2 * chains[0].length));
  const [real, imaginary, power] = [0, 1, 2].map(() => new Float64Array(size));
  // Two chains share a transform: the real part of the autocorrelation of a + ib is the sum of a's and b's.
  for (let c = 0; c < chains.length; c += 2) {
    real.fill(0).set(chains[c]);
    imaginary.fill(0).set(chains[c + 1] ?? []);
    fourier(real, imaginary);
    for (let k = 0; k < size; k++) power[k] += (real[k] * real[k] + imaginary[k] * imaginary[k]) / size;
  }
  fourier(power, imaginary.fill(0));
  return power;
}

/** The mean autocovariance of centred chains of one length, with that length as divisor, as a function of the lag. */
export function autocovariance(chains: Float64Array[]): (lag: number) => number {
  const { length } = chains[0];
  let products: Float64Array | undefined;
  return (lag) => {
    if (lag > DIRECT_LAGS) products ??= allLaggedProducts(chains);
    let total = 0;
    if (products) total = products[lag];
    else for (const chain of chains) total += dot(chain.subarray(lag), chain);
    return total / (chains.length * length);
  };
}
