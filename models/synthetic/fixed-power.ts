const MANTISSA_BITS = 8;
const CELLS = 2 ** MANTISSA_BITS;

// Node runs on no big-endian machine that the native libraries support, so word 1 holds the sign and the exponent.
const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

/**
 * u ↦ u^τ for one τ up to 10 and u ≥ 1, to rounding error and several times faster than a logarithm and an exponential.
 * With u = 2ᵉ m (1 + δ) and m the centre of one of 256 cells, two tables give (2ᵉ m)^τ and five terms give (1 + δ)^τ.
 */
export class FixedPower {
  /** For each biased exponent: 2⁻ᵉ and (2ᵉ)^τ. */
  private readonly octaves = new Float64Array(2 * 2048);
  /** For each cell: 1/m and m^τ. */
  private readonly cells = new Float64Array(2 * CELLS);
  /** The binomial series' coefficients. */
  private readonly series = new Float64Array(6);

  constructor(tau: number) {
    for (let biased = 0; biased < 2048; biased++) {
      this.octaves[2 * biased] = 2 ** (1023 - biased);
      this.octaves[2 * biased + 1] = (2 ** (biased - 1023)) ** tau;
    }
    for (let cell = 0; cell < CELLS; cell++) {
      const m = 1 + (cell + 0.5) / CELLS;
      this.cells[2 * cell] = 1 / m;
      this.cells[2 * cell + 1] = m ** tau;
    }
    this.series[0] = 1;
    for (let k = 1; k < 6; k++) this.series[k] = (this.series[k - 1] * (tau - k + 1)) / k;
  }

  of(u: number): number {
    const { octaves, cells, series: c } = this;
    double[0] = u;
    const octave = 2 * ((words[1] >> 20) & 2047);
    const cell = 2 * ((words[1] >> (20 - MANTISSA_BITS)) & (CELLS - 1));
    const d = u * octaves[octave] * cells[cell] - 1;
    return octaves[octave + 1] * cells[cell + 1] * (1 + d * (c[1] + d * (c[2] + d * (c[3] + d * (c[4] + d * c[5])))));
  }
}
