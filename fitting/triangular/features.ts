/**
 * A feature is a function of one standardised coordinate w. Degree 0 is w itself. Degrees 1 to 4 are the orthonormal
 * Hermite polynomials of w, levelled off far out so that no fitted polynomial is extrapolated.
 */
export const HIGHEST_DEGREE = 4;
export const FEATURES_EACH = HIGHEST_DEGREE + 1;

export const featureOf = (position: number, degree = 0): number => position * FEATURES_EACH + degree;
export const positionOf = (feature: number): number => Math.floor(feature / FEATURES_EACH);
export const degreeOf = (feature: number): number => feature % FEATURES_EACH;

/** w is kept as it is up to KNEE, and approaches KNEE + HEADROOM beyond. */
const KNEE = 3.5;
const HEADROOM = 1.5;
const ROOT_THREE = Math.sqrt(3);
const ROOT_SIX = Math.sqrt(6);
const ROOT_24 = Math.sqrt(24);

/** From w at `values[at]`, writes each degree and its derivative in w, `stride` apart. */
export function writeHermite(values: Float64Array, slopes: Float64Array, at: number, stride: number): void {
  let w = values[at];
  let rate = 1;
  if (Math.abs(w) > KNEE) {
    const beyond = (Math.abs(w) - KNEE) / HEADROOM;
    const damping = 1 / Math.sqrt(1 + beyond * beyond);
    w = Math.sign(w) * (KNEE + HEADROOM * beyond * damping);
    rate = damping * damping * damping;
  }
  const square = w * w;
  const second = (square - 1) * Math.SQRT1_2;
  const third = (w * (square - 3)) / ROOT_SIX;
  values[at + stride] = w;
  values[at + 2 * stride] = second;
  values[at + 3 * stride] = third;
  values[at + 4 * stride] = (square * (square - 6) + 3) / ROOT_24;
  slopes[at + stride] = rate;
  slopes[at + 2 * stride] = rate * Math.SQRT2 * w;
  slopes[at + 3 * stride] = rate * ROOT_THREE * second;
  slopes[at + 4 * stride] = rate * 2 * third;
}

/** A product of features, with the Hermite degree of one coordinate raised. Undefined past the highest degree. */
export function raised(features: readonly number[], position: number): number[] | undefined {
  const present = features.find((feature) => positionOf(feature) === position);
  if (present === undefined) return [...features, featureOf(position, 1)].sort((a, b) => a - b);
  if (degreeOf(present) === HIGHEST_DEGREE) return undefined;
  return features.map((feature) => (feature === present ? feature + 1 : feature));
}
