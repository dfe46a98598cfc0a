import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheDirectory, hashOf, writeWhole } from "../../platform/cache/cache.ts";
import { parseJson } from "../../platform/files/json.ts";
import { decodeText, readText } from "../../platform/files/text.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { Downloader, githubToken } from "../../platform/network/downloader.ts";
import type { Database } from "./database.ts";
import { PINNED_POSTERIORS, POSTERIORDB_COMMIT } from "./pinned.ts";

const FILES = `https://raw.githubusercontent.com/stan-dev/posteriordb/${POSTERIORDB_COMMIT}/posterior_database`;
const ADVICE = "clone stan-dev/posteriordb and pass --posteriordb DIR";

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
  const downloader = new Downloader(githubToken());
  const download = (url: string): Promise<Buffer | undefined> =>
    downloader.download(url).catch((error) => {
      throw new InputError(`cannot download ${url}: ${errorMessage(error)}. Try again, or ${ADVICE}`);
    });
  let announced = false;
  return {
    root,
    async posteriors() {
      if (!mirror) return [...PINNED_POSTERIORS];
      const path = join(root, "posteriors.txt");
      if (!existsSync(path)) {
        const url = `${mirror}/posteriors/`;
        // A web server's index, in HTML or JSON, has each name before a closing quote.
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
