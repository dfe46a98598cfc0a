import { bareName, methodOrder } from "../labels.ts";

/** A method looks the same in every chart and in both themes. Its shape tells it apart where colour cannot. */
export interface MethodStyle {
  colour: string;
  shape: string;
}

/** Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness. */
const BUILT_IN = new Map<string, MethodStyle>([
  ["poe", { colour: "#0072B2", shape: "circle" }],
  ["poe-learned", { colour: "#D55E00", shape: "diamond" }],
  ["advi", { colour: "#E69F00", shape: "square" }],
  ["bam", { colour: "#009E73", shape: "triangle-up" }],
  ["realnvp", { colour: "#CC79A7", shape: "triangle-down" }],
  ["laplace", { colour: "#56B4E9", shape: "cross" }],
]);

/** For variants and plug-ins: tones that differ from those above in lightness as well as hue. */
const SPARE: MethodStyle[] = [
  { colour: "#7B5CD6", shape: "triangle-right" },
  { colour: "#8C6D31", shape: "triangle-left" },
  { colour: "#A8326A", shape: "M0,-1.2L.35,-.4L1.15,-.35L.55,.2L.7,1L0,.6L-.7,1L-.55,.2L-1.15,-.35L-.35,-.4Z" },
  { colour: "#66CCBB", shape: "M-1,-1L1,-1L-1,1L1,1Z" },
  { colour: "#B5B52F", shape: "M-1,-1L-1,1L1,-1L1,1Z" },
];

/** For series that are not methods. */
export const SERIES_COLOURS = [...BUILT_IN.values(), ...SPARE].map(({ colour }) => colour);

/** A built-in method's first variant has the method's own style. The others take what is left. */
export function styleMethods(labels: Iterable<string>): Map<string, MethodStyle> {
  const sorted = [...new Set(labels)].sort(methodOrder);
  const styles = new Map<string, MethodStyle>();
  const unclaimed = new Map(BUILT_IN);
  for (const label of sorted) {
    const own = unclaimed.get(bareName(label));
    if (own) styles.set(label, own);
    unclaimed.delete(bareName(label));
  }
  const free = [...SPARE, ...unclaimed.values()];
  for (const [i, label] of sorted.filter((other) => !styles.has(other)).entries()) {
    // Once the colours come round again, the shapes are a step further on.
    const lap = Math.floor(i / free.length);
    styles.set(label, { colour: free[i % free.length].colour, shape: free[(i + lap) % free.length].shape });
  }
  return styles;
}
