import { readSync, writeSync } from "node:fs";

/** python/poebench/channel.py has the same list. Each request has one reply, so the two sides take turns. */
export const KIND = {
  /** JSON with the file. The answer is its description. */
  describe: 0,
  /** JSON with the file and its sources, to be imported. */
  load: 1,
  /** Runs the fit to its next yield; the first carries the cell as JSON. Until then, Python may ask to `evaluate`. */
  resume: 2,
  /** The draws that were yielded last. */
  draws: 3,
  /** Keeps the density that was yielded last. The answer's argument is its number, which the next two take. */
  keep: 4,
  /** A count and a seed. */
  sample: 5,
  /** Points. The answer is their log densities, then their scores. */
  density: 6,
  /** From Python: points for the meter. The reply's argument is the evaluations that remain. */
  evaluate: 7,
  answer: 8,
  yieldedDraws: 9,
  yieldedDensity: 10,
  ended: 11,
  /** Text that says why. */
  failed: 12,
  /** Text that says why a result cannot be scored. */
  unusable: 13,
} as const;

const HEADER_DOUBLES = 3;
const HEADER_BYTES = 8 * HEADER_DOUBLES;

/** Three doubles (kind, argument, length in bytes), then that many bytes. Its memory serves message after message. */
export class PipeMessage {
  doubles = new Float64Array(2 ** 13);
  bytes = Buffer.from(this.doubles.buffer);

  get kind(): number {
    return this.doubles[0];
  }

  get argument(): number {
    return this.doubles[1];
  }

  /** In bytes, with the header. */
  get size(): number {
    return HEADER_BYTES + this.doubles[2];
  }

  /** A view, which the next message overwrites. */
  numbers(): Float64Array {
    return this.doubles.subarray(HEADER_DOUBLES, this.size / 8);
  }

  text(): string {
    return this.bytes.toString("utf8", HEADER_BYTES, this.size);
  }

  /** Sets the header, and makes room for the body. */
  begin(kind: number, argument: number, bodyBytes: number): this {
    this.doubles[0] = kind;
    this.doubles[1] = argument;
    this.doubles[2] = bodyBytes;
    this.makeRoom();
    return this;
  }

  fill(kind: number, argument = 0, body: string | Float64Array = ""): this {
    this.begin(kind, argument, Buffer.byteLength(body));
    if (typeof body === "string") this.bytes.write(body, HEADER_BYTES);
    else this.doubles.set(body, HEADER_DOUBLES);
    return this;
  }

  /** Blocks until a whole message has come. False when the other end has closed. */
  readFrom(descriptor: number): boolean {
    for (let filled = 0; filled < HEADER_BYTES || filled < this.size; ) {
      if (filled >= HEADER_BYTES) this.makeRoom();
      const count = readSome(descriptor, this.bytes, filled);
      if (count === 0) return false;
      filled += count;
    }
    return true;
  }

  /** False when the other end has closed. */
  writeTo(descriptor: number): boolean {
    try {
      for (let sent = 0; sent < this.size; ) {
        sent += writeSync(descriptor, this.bytes, sent, Math.min(this.size - sent, LARGEST_TRANSFER));
      }
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EPIPE") return false;
      throw error;
    }
  }

  private makeRoom(): void {
    if (this.size <= this.bytes.length) return;
    const larger = new Float64Array(Math.ceil(this.size / 8));
    larger.set(this.doubles);
    this.doubles = larger;
    this.bytes = Buffer.from(larger.buffer);
  }
}

const LARGEST_TRANSFER = 2 ** 30;

function readSome(descriptor: number, bytes: Buffer, offset: number): number {
  for (;;) {
    try {
      return readSync(descriptor, bytes, offset, Math.min(bytes.length - offset, LARGEST_TRANSFER), null);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EINTR") throw error;
    }
  }
}
