export const METRICS = ["kl", "negLlh", "fisher"] as const;
export type Metric = (typeof METRICS)[number];

interface MetricFacts {
  label: string;
  /** Its spelling in flags and file names. */
  slug: string;
  meaning: string;
  /** A divergence is zero for a perfect fit, so it is compared by ratios. Below this, it is as good as zero. */
  resolution?: number;
}

export const METRIC_FACTS: Record<Metric, MetricFacts> = {
  kl: { label: "KL", slug: "kl", meaning: "forward KL divergence in nats", resolution: 1e-4 },
  negLlh: { label: "Neg-LLH", slug: "neg-llh", meaning: "negative log likelihood of the reference draws" },
  fisher: { label: "Fisher", slug: "fisher", meaning: "mean squared error of the score", resolution: 1e-5 },
};
