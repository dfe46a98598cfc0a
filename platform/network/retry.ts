import type { HttpReply } from "./proxy.ts";

const FIRST_PAUSE_MS = 1000;
/** GitHub asks for a minute's rest after a refusal that names no time. Four doublings of this give it that. */
const FIRST_LIMITED_PAUSE_MS = 8000;
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
/** A connection that was made and then lost, or a name server that is busy. With no network, a retry only delays. */
const PASSING_CODES = ["ECONNRESET", "EPIPE", "EAI_AGAIN", "UND_ERR_SOCKET", "UND_ERR_RES_CONTENT_LENGTH_MISMATCH"];

/** Milliseconds that the server asks for: Retry-After in seconds or as a date, or the end of GitHub's rate limit. */
function askedPause({ headers }: HttpReply): number | undefined {
  const after = headers.get("retry-after") ?? "";
  const reset = headers.get("x-ratelimit-remaining") === "0" ? headers.get("x-ratelimit-reset") : null;
  // Times are by the server's clock, which need not agree with ours.
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  const pauses = [/^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - now];
  if (reset) pauses.push(1000 * Number(reset) - now);
  const asked = pauses.find(Number.isFinite);
  return asked === undefined ? undefined : Math.max(0, asked);
}

/** Doubles with each failure. Up to a quarter is added at random, so that jobs which failed together part. */
const backOff = (first: number, failures: number): number => first * 2 ** (failures - 1) * (1 + Math.random() / 4);

/** An answer that is not the file. */
export class Refusal extends Error {
  readonly status: number;
  readonly askedPause: number | undefined;
  readonly isRateLimit: boolean;

  constructor(reply: HttpReply) {
    super(`the server answered ${reply.status}`);
    this.status = reply.status;
    this.askedPause = askedPause(reply);
    this.isRateLimit = reply.status === 429 || (reply.status === 403 && this.askedPause !== undefined);
  }
}

/** The innermost cause, since fetch wraps every fault in "fetch failed". */
export function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error;
}

/** Milliseconds to wait after so many failures in a row, or undefined when the fault will not pass. */
export function pauseAfter(fault: unknown, failures: number): number | undefined {
  if (!(fault instanceof Refusal)) {
    const code = (rootCause(fault) as NodeJS.ErrnoException | undefined)?.code ?? "";
    return PASSING_CODES.includes(code) ? backOff(FIRST_PAUSE_MS, failures) : undefined;
  }
  if (!fault.isRateLimit && !PASSING_STATUSES.includes(fault.status)) return undefined;
  if (fault.askedPause !== undefined) return Math.max(fault.askedPause, backOff(FIRST_PAUSE_MS, failures));
  return backOff(fault.isRateLimit ? FIRST_LIMITED_PAUSE_MS : FIRST_PAUSE_MS, failures);
}
