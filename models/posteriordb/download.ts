import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheDirectory, hashOf, writeWhole } from "../../platform/cache/cache.ts";
import { parseJson } from "../../platform/files/json.ts";
import { decodeText, readText } from "../../platform/files/text.ts";
import { checkLimit, LARGEST_FILE } from "../../platform/limits.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import type { Database } from "./database.ts";

export const POSTERIORDB_COMMIT = "28f8d3d6e975315f42aa274a8399f21e07a43b30";
const FILES = `https://raw.githubusercontent.com/stan-dev/posteriordb/${POSTERIORDB_COMMIT}/posterior_database`;
const LISTING = `https://api.github.com/repos/stan-dev/posteriordb/contents/posterior_database/posteriors?ref=${POSTERIORDB_COMMIT}`;
/** How long a server may stay silent. A slow download that keeps coming is left to finish. */
const PATIENCE_MS = 30_000;
const ADVICE = "clone stan-dev/posteriordb and pass --posteriordb DIR";

/** The body at `url`, or nothing when the server says that there is none. */
async function download(url: string): Promise<Buffer | undefined> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(new Error("the server stopped answering")), PATIENCE_MS);
  try {
    const response = await fetch(url, { signal: abort.signal });
    if (response.status === 404) return undefined;
    if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
    checkLimit("it", Number(response.headers.get("content-length")), LARGEST_FILE, "bytes");
    const pieces: Uint8Array[] = [];
    let size = 0;
    for await (const piece of response.body) {
      timer.refresh();
      size += piece.length;
      checkLimit("it", size, LARGEST_FILE, "bytes or more");
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  } catch (error) {
    const cause = errorMessage((error as Error).cause ?? error) || errorMessage(error);
    throw new InputError(`cannot download ${url}: ${cause}. Try again, or ${ADVICE}`);
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

function keep(path: string, content: string | Uint8Array): void {
  try {
    writeWhole(path, content);
  } catch (error) {
    throw new InputError(
      `cannot save ${path}: ${errorMessage(error)}. Set POEBENCH_CACHE to a folder you can write to`,
    );
  }
}

/** A proxy's sign-in page comes with status 200, and must not be kept for ever as the file. */
function checkBody(bytes: Buffer, file: string, url: string): void {
  const text = decodeText(bytes, url);
  if (/^\s*</.test(text)) throw new InputError(`${url} gave a web page, not the file. Try again, or ${ADVICE}`);
  if (file.endsWith(".json")) parseJson(text, url, { repeatedKeys: true });
}

/** posteriordb at one commit, or the mirror of its `posterior_database` at POEBENCH_POSTERIORDB_URL. */
export function downloadedDatabase(): Database {
  const mirror = process.env.POEBENCH_POSTERIORDB_URL?.replace(/\/+$/, "") || undefined;
  const root = join(cacheDirectory(), "posteriordb", (mirror ? hashOf(mirror) : POSTERIORDB_COMMIT).slice(0, 12));
  let announced = false;
  return {
    root,
    async posteriors() {
      const path = join(root, "posteriors.txt");
      if (!existsSync(path)) {
        const url = mirror ? `${mirror}/posteriors/` : LISTING;
        // GitHub's JSON and a web server's index both have each name before a closing quote.
        const found = (await download(url))?.toString().matchAll(/["/](\w[\w.-]*)\.json"/g) ?? [];
        const names = [...new Set(Array.from(found, (match) => match[1]))].sort();
        if (names.length === 0) throw new InputError(`${url} lists no posteriors; ${ADVICE}`);
        keep(path, names.join("\n"));
      }
      return readText(path).split("\n");
    },
    async find(file) {
      const path = join(root, file);
      if (existsSync(path)) return path;
      const url = `${mirror ?? FILES}/${file}`;
      const bytes = await download(url);
      if (bytes === undefined) return undefined;
      if (!announced) notice(`Downloading posteriordb's files into ${root}`);
      announced = true;
      checkBody(bytes, file, url);
      keep(path, bytes);
      return path;
    },
  };
}
