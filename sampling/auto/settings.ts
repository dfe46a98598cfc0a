/** Every tuned number of `auto`, each with the target that needs it. test/bench/fit-accuracy.mjs checks a change. */
export const AUTO = {
  chains: 4,
  /** Pays for the least map, and a few draws of each chain. */
  leastBudget: 1000,

  map: {
    /** Chains mix little better for a closer map, and the fit's own work grows with its batches. */
    share: 0.35,
    mostEvaluations: 10_000,
    /** The conditionals' errors add up, so a long series needs larger batches (4,000 states of stochastic volatility). */
    eachDimension: 10,
    tolerance: 0.1,
    /** It ends after this many steps in a row that leave more than this share of the least KL, as on irt_2pl. */
    stalled: { steps: 3, share: 0.8 },
    /** A map with more KL is fitted again from the search's mode, since a start can stall on a ridge (stochastic volatility). */
    againAbove: 3,
    /** Below this KL the chains' draws teach a map more than its own do, so it gets only this much past its start (lsat). */
    rough: { kl: 0.7, evaluations: 1200 },
  },
  /** To the scores at the chains' draws, which reach necks that the map's own do not (Mh, seeds_centered). */
  refit: {
    draws: 800,
    region: { radius: 4, stride: 1 },
    neglected: 0.02,
    /** The new map is tried if it leaves at most this share of the variance of the log weights, on draws held out. */
    worthTrying: 0.7,
  },

  /** Each chain starts at the best of this many draws of the map, since a rough map has wild ones (accel_gp). */
  starts: { compared: 3, mostTried: 100 },
  /** For the log of a scale that may be zero (eight schools), and a rare wide component (test/bench/stopping.mjs). */
  tails: { coordinates: 64, most: 8, distance: 5, drop: { heavy: 9, end: 14 }, farthest: 80, jumps: 2 },
  splitHmc: {
    /** A quarter turn makes a standard normal's next draw independent of the last. */
    turn: { least: 0.45 * Math.PI, most: 0.6 * Math.PI },
    /** For the log of a scale that may be zero, whose tail is exponential (eight schools). */
    persistence: { from: 2, most: 0.95 },
    /** A map that needs more is left to WALNUTS (stochastic volatility). */
    mostSteps: 12,
    microSteps: { maxError: 1.2, maxHalvings: 10 },
    /** Rejections are what correlates the draws, and a step costs less than a fit's fixed work (test/bench/fit-speed.mjs). */
    warmUp: { iterations: 40, delta: 0.92, stepSize: 0.3 },
    /** Past this KL the map's coordinates are too far from standard normal (Gaussian processes). */
    mostKl: 10,
  },
  walnuts: {
    maxDepth: 10,
    /** A tuned chain's errors are well below `maxError` until its steps become unstable. */
    microSteps: { maxError: 3, maxHalvings: 10 },
    warmUp: { iterations: 240, delta: 0.8 },
    /** Unbounded, a low-rank metric takes many times as long as the model (4,000 states of stochastic volatility). */
    metricEntries: 500_000,
  },
  warmUpEvaluations: { share: 0.3, most: 60_000 },
  /** A further sampler is tried when the best so far is expected to take more evaluations than this. */
  worth: { refit: 20_000, secondRefit: 60_000, walnutsInMap: 150_000, walnuts: 200_000 },
  /** No length mends divergences, so chains that have them count as taking this many evaluations more (pilots). */
  divergenceHandicap: 600_000,

  stopping: {
    /** The square of the error is a `b2` of 0.0064. At the least ESS, R-hat passes 1.01 by chance once in 300 times. */
    goal: { error: 0.08, risk: 0.05, leastEss: 1200 },
    margin: 2,
    pilot: { iterations: 150, share: 0.2, ess: 400 },
    segment: { iterations: 100, evaluations: 2500 },
  },
  /** Kept of each chain, however few draws are asked for, so that the checks mean the same. */
  leastDraws: 1000,
  /** Evaluations for which the goal is pursued. Those of a small model cost less, so it gets more. */
  affordable: { least: 60_000, most: 600_000, values: 8_000_000 },
  /** Chains are given up, once they have had this many evaluations, if trust needs this many times what is left (gmm40). */
  hopeless: { evaluations: 100_000, times: 4 },

  /** The search for modes may take this share of the budget, up to so many evaluations (two-tones), and each mode's map this many. A first map whose ELBO is `astray` nats below a mean field's is fitted again from that (GLMM_Poisson). */
  modes: { share: 0.3, mostEvaluations: 150_000, eachMap: 5000, mostOutliers: 6, astray: 5 },
};
