import type { Cell, CellRecord } from "../harness/records/record.ts";
import type { Observer } from "../harness/sweep/sweep.ts";

const BAR_WIDTH = 20;
const REDRAW_MS = 200;
/** A log gets about this many lines of progress, however many cells there are. */
const LOGGED_LINES = 100;
const LOGGED_FAILURES = 50;

export function formatDuration(seconds: number): string {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

const describe = ({ target, method, budget, repeat }: Cell): string =>
  `${method} on ${target}, budget ${budget}, repeat ${repeat}`;

/** Shows a sweep on standard error: one line that redraws itself on a terminal, and plain lines in a log. */
export class Progress implements Observer {
  private readonly stream: NodeJS.WriteStream;
  private readonly live: boolean;
  private readonly began = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly running = new Map<string, Cell>();
  private loading: string | undefined;
  private pending = 0;
  private done = 0;
  private failures = 0;

  constructor(stream: NodeJS.WriteStream = process.stderr) {
    this.stream = stream;
    this.live = Boolean(stream.isTTY) && process.env.TERM !== "dumb";
    this.timer = this.live ? setInterval(() => this.draw(), REDRAW_MS).unref() : undefined;
  }

  warn(message: string): void {
    this.note(`warning: ${message}`);
  }

  note(message: string): void {
    this.stream.write(`${this.live ? "\r\x1b[K" : ""}${message}\n`);
  }

  preparing(target: string): void {
    this.loading = `loading ${target}`;
    if (!this.live) this.note(this.loading);
  }

  planned({ total, pending }: { total: number; pending: number }): void {
    this.loading = undefined;
    this.pending = pending;
    if (pending > 0 && pending < total) this.note(`${total - pending} of ${total} cells are done already`);
  }

  started(cell: Cell): void {
    this.running.set(describe(cell), cell);
  }

  finished(record: CellRecord): void {
    this.running.delete(describe(record.cell));
    this.done++;
    const line = `[${this.done}/${this.pending}] ${describe(record.cell)}: ${record.status}`;
    if (record.status !== "ok" && ++this.failures <= LOGGED_FAILURES) {
      this.note(`${line}: ${record.error.split("\n")[0]}`);
    } else if (!this.live && (this.done % Math.ceil(this.pending / LOGGED_LINES) === 0 || this.done === this.pending)) {
      this.note(record.cost ? `${line}, ${formatDuration(record.cost.seconds)}` : line);
    }
  }

  get seconds(): number {
    return (performance.now() - this.began) / 1000;
  }

  close(): void {
    clearInterval(this.timer);
    if (this.live) this.stream.write("\r\x1b[K");
  }

  private draw(): void {
    if (!this.loading && this.pending === 0) return;
    const filled = Math.floor((BAR_WIDTH * this.done) / Math.max(1, this.pending));
    const bar = `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${this.done}/${this.pending}`;
    const running = [...this.running.values()].map(({ method, target }) => `${method} on ${target}`).join(", ");
    const parts = [
      this.loading ?? bar,
      this.failures > 0 && `${this.failures} not ok`,
      formatDuration(this.seconds),
      running,
    ];
    this.stream.write(
      `\r${parts
        .filter(Boolean)
        .join("  ")
        .slice(0, (this.stream.columns || 80) - 1)}\x1b[K`,
    );
  }
}
