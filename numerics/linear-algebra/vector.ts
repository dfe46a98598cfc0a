export function dot(x: Float64Array, y: Float64Array): number {
  let total = 0;
  const odd = x.length % 4;
  for (let i = 0; i < odd; i++) total += x[i] * y[i];
  // Each addition to the total waits for the last, so it takes four terms at a time.
  for (let i = odd; i < x.length; i += 4) {
    total += x[i] * y[i] + x[i + 1] * y[i + 1] + (x[i + 2] * y[i + 2] + x[i + 3] * y[i + 3]);
  }
  return total;
}

export function norm(x: Float64Array): number {
  return Math.sqrt(dot(x, x));
}

/** y += scale × x */
export function addScaled(y: Float64Array, x: Float64Array, scale: number): void {
  for (let i = 0; i < y.length; i++) y[i] += scale * x[i];
}

export function scaleBy(x: Float64Array, factor: number): void {
  for (let i = 0; i < x.length; i++) x[i] *= factor;
}

export function sum(x: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

export function maximum(x: ArrayLike<number>): number {
  let greatest = -Infinity;
  for (let i = 0; i < x.length; i++) greatest = Math.max(greatest, x[i]);
  return greatest;
}

export function allFinite(x: ArrayLike<number>): boolean {
  for (let i = 0; i < x.length; i++) if (!Number.isFinite(x[i])) return false;
  return true;
}
