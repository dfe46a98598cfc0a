import { setTimeout as sleep } from "node:timers/promises";
import { checkLimit, LARGEST_FILE } from "../limits.ts";
import { errorMessage } from "../messages/input-error.ts";
import { notice } from "../messages/notice.ts";
import { get, type HttpReply, proxyFor } from "./proxy.ts";
import { pauseAfter, Refusal, rootCause } from "./retry.ts";

/** How long a server may stay silent. A slow download that keeps coming is left to finish. */
const PATIENCE_MS = 30_000;
const ATTEMPTS = 5;
const LONGEST_PAUSE_MS = 300_000;
const REDIRECTS = [301, 302, 303, 307, 308];
const MOST_REDIRECTS = 10;
const GITHUB_ORIGINS = ["https://github.com", "https://api.github.com", "https://raw.githubusercontent.com"];

/** A bearer token, and the only origins that may see it. */
export interface AccessToken {
  variable: string;
  value: string;
  origins: readonly string[];
}

export function githubToken(): AccessToken | undefined {
  const value = process.env.GITHUB_TOKEN?.trim() ?? "";
  // fetch would quote a malformed header in its error.
  return /^[!-~]+$/.test(value) ? { variable: "GITHUB_TOKEN", value, origins: GITHUB_ORIGINS } : undefined;
}

/** Downloads files one after another, waiting and trying again when a fault may pass. */
export class Downloader {
  private token: AccessToken | undefined;
  /** A server that has been given up on is not asked again, or each of a suite's files would wait its turn to fail. */
  private givenUp: Error | undefined;

  constructor(token?: AccessToken) {
    this.token = token;
  }

  /** The body at `address`, or nothing when the server says that there is none. An error's message is the reason. */
  async download(address: string): Promise<Buffer | undefined> {
    const url = new URL(address);
    const proxy = proxyFor(url);
    for (let failures = 1; !this.givenUp; failures++) {
      try {
        return await this.withOrWithoutToken(url);
      } catch (fault) {
        const said = errorMessage(rootCause(fault)) || errorMessage(fault);
        const reason = proxy ? `${said} (through the proxy ${proxy.host})` : said;
        const pause = pauseAfter(fault, failures);
        if (pause === undefined) throw new Error(reason);
        const hint = fault instanceof Refusal && fault.isRateLimit ? this.tokenHint(url) : "";
        if (pause > LONGEST_PAUSE_MS) {
          this.givenUp = new Error(`${reason}, and asks for a wait of ${Math.ceil(pause / 60_000)} minutes${hint}`);
        } else if (failures === ATTEMPTS) {
          this.givenUp = new Error(`${reason}, at the last of ${ATTEMPTS} attempts${hint}`);
        } else {
          notice(`${url.host}: ${reason}; trying again in ${Math.round(pause / 1000)} s${hint}`);
          await sleep(pause);
        }
      }
    }
    throw this.givenUp;
  }

  private tokenHint({ origin }: URL): string {
    return !this.token && GITHUB_ORIGINS.includes(origin) ? " (setting GITHUB_TOKEN raises GitHub's limit)" : "";
  }

  /** An expired token can be answered with 404, which would pass for a file that does not exist. */
  private async withOrWithoutToken(url: URL): Promise<Buffer | undefined> {
    const { token } = this;
    if (!token?.origins.includes(url.origin)) return attempt(url);
    const body = await attempt(url, token.value).catch((fault) => {
      if (!(fault instanceof Refusal && fault.status === 401)) throw fault;
    });
    if (body) return body;
    const anonymous = await attempt(url);
    if (anonymous) {
      notice(`${url.host} does not accept ${token.variable}, so downloads go on without it`);
      this.token = undefined;
    }
    return anonymous;
  }
}

async function attempt(url: URL, token?: string): Promise<Buffer | undefined> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(new Error("the server stopped answering")), PATIENCE_MS);
  try {
    const reply = await followRedirects(url, token, abort.signal);
    if (reply.status === 404) return undefined;
    if (reply.status >= 300 || !reply.body) throw new Refusal(reply);
    checkLimit("it", Number(reply.headers.get("content-length")), LARGEST_FILE, "bytes");
    const pieces: Uint8Array[] = [];
    let size = 0;
    for await (const piece of reply.body) {
      timer.refresh();
      size += piece.length;
      checkLimit("it", size, LARGEST_FILE, "bytes or more");
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

/** Each address gets its own choice of proxy, and the token is dropped for good at the first change of origin. */
async function followRedirects(first: URL, token: string | undefined, signal: AbortSignal): Promise<HttpReply> {
  let url = first;
  let headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const reply = await get(url, headers, signal);
    const location = reply.headers.get("location");
    if (!REDIRECTS.includes(reply.status) || location === null) return reply;
    url = new URL(location, url);
    if (!/^https?:$/.test(url.protocol)) throw new Error("the server redirects to an address that is not HTTP");
    if (url.origin !== first.origin) headers = {};
  }
  throw new Error(`the server redirects more than ${MOST_REDIRECTS} times`);
}
