import { bareName, methodOrder } from "../../text/labels.ts";

/** A method looks the same in every chart and in both themes. Its shape tells it apart where colour cannot. */
export interface MethodStyle {
  colour: string;
  shape: string;
}

/**
 * The first six are Okabe and Ito's colours. With each of the three kinds of colour blindness simulated, each of the
 * others, here and below, is at least as far from the rest, in Oklab, as the nearest two of those six are from each other.
 * The shapes are paths of about equal area, since Vega's own triangles look half the size.
 */
const BUILT_IN = new Map<string, MethodStyle>([
  ["poe", { colour: "#0072B2", shape: "circle" }],
  ["poe-learned", { colour: "#D55E00", shape: "M0,-1.35L1.35,0L0,1.35L-1.35,0Z" }],
  ["advi", { colour: "#E69F00", shape: "M-.87,-.87H.87V.87H-.87Z" }],
  ["bam", { colour: "#009E73", shape: "M0,-1.25L1.25,.95H-1.25Z" }],
  ["realnvp", { colour: "#CC79A7", shape: "M0,1.25L1.25,-.95H-1.25Z" }],
  ["laplace", { colour: "#56B4E9", shape: "M-.4,-1.2H.4V-.4H1.2V.4H.4V1.2H-.4V.4H-1.2V-.4H-.4Z" }],
  ["triangular", { colour: "#993311", shape: "M1.25,0L-.95,1.25V-1.25Z" }],
  ["pathfinder", { colour: "#9977EE", shape: "M-1.25,0L.95,1.25V-1.25Z" }],
  ["nuts", { colour: "#774466", shape: "M-1,-1H1L-1,1H1Z" }],
]);

/** For variants and plug-ins. */
const SPARE: MethodStyle[] = [
  { colour: "#AACC99", shape: "M0,-1.5L.45,-.5L1.45,-.45L.7,.25L.9,1.25L0,.75L-.9,1.25L-.7,.25L-1.45,-.45L-.45,-.5Z" },
  { colour: "#005599", shape: "M-1,-1V1L1,-1V1Z" },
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
