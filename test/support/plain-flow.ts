/** RealNVP for one point, in float64 and with no tricks: what the tuned engine must agree with. */
function plainLayers({ dim, layers, hidden }, weights) {
  let at = 0;
  const take = (count) => {
    at += count;
    return Array.from(weights.slice(at - count, at));
  };
  const rows = (count, length) => Array.from({ length: count }, () => take(length));
  const dot = (row, x) => x.reduce((total, value, i) => total + value * row[i], 0);
  const axes = Array.from({ length: dim }, (_, j) => j);
  return Array.from({ length: layers }, (_, l) => {
    const kept = axes.filter((j) => j < Math.floor(dim / 2) === (l % 2 === 0));
    const moved = axes.filter((j) => !kept.includes(j));
    const inner = [0, 1].map(() => rows(hidden, kept.length + 1));
    const outer = [0, 1].map(() => rows(moved.length, hidden));
    const biases = rows(2, moved.length);
    const net = (n, z) => {
      const units = inner[n].map((row) => Math.max(0, dot(row, [...kept.map((j) => z[j]), 1])));
      return outer[n].map((row, m) => dot(row, units) + biases[n][m]);
    };
    return { moved, scale: (z) => net(0, z).map(Math.tanh), shift: (z) => net(1, z) };
  });
}

const standard = (x) => x.reduce((total, value) => total - 0.5 * (value * value + Math.log(2 * Math.PI)), 0);

export function plainFlow(shape, weights) {
  const layers = plainLayers(shape, weights);
  const pass = (start, order, move) => {
    const z = Array.from(start);
    let logDeterminant = 0;
    for (const { moved, scale, shift } of order) {
      const [s, t] = [scale(z), shift(z)];
      moved.forEach((j, m) => {
        z[j] = move(z[j], s[m], t[m]);
        logDeterminant += s[m];
      });
    }
    return { z, logDeterminant };
  };
  return {
    draw: (noise) => pass(noise, layers, (y, s, t) => y * Math.exp(-s) - t).z,
    logDensity(point) {
      const { z, logDeterminant } = pass(point, layers.toReversed(), (x, s, t) => (x + t) * Math.exp(s));
      return standard(z) + logDeterminant;
    },
  };
}
