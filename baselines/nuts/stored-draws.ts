/** The store holds at most this many draws, and this many numbers (256 MiB). */
const MOST_DRAWS = 40_000;
const MOST_NUMBERS = 2 ** 25;

/** The draws of chains that advance together. Whenever it is full, it drops every other draw and halves its rate. */
export class StoredDraws {
  /** One iteration in this many is kept. */
  thinning = 1;
  /** Iterations a chain, kept or not. */
  iterations = 0;
  /** Each has a draw for every chain. */
  private rounds: Float64Array[][] = [];
  private readonly capacity: number;
  private readonly chains: number;
  private readonly dim: number;

  constructor(chains: number, dim: number) {
    this.chains = chains;
    this.dim = dim;
    this.capacity = Math.max(2, Math.floor(Math.min(MOST_DRAWS, MOST_NUMBERS / dim) / chains));
  }

  /** Counts an iteration of every chain. `draws` is called only if it is to be kept. */
  add(draws: () => Float64Array[]): void {
    const iteration = this.iterations++;
    if (iteration % this.thinning === 0 && this.rounds.length === this.capacity) {
      this.rounds = this.rounds.filter((_, i) => i % 2 === 0);
      this.thinning *= 2;
    }
    if (iteration % this.thinning === 0) this.rounds.push(draws());
  }

  /** Row-major, chain after chain. */
  toArray(): Float64Array {
    const { rounds, chains, dim } = this;
    const all = new Float64Array(chains * rounds.length * dim);
    for (let i = 0; i < rounds.length; i++) {
      for (let c = 0; c < chains; c++) all.set(rounds[i][c], (c * rounds.length + i) * dim);
    }
    return all;
  }
}
