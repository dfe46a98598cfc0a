import { gunzipSync, inflateRawSync } from "node:zlib";
import { type UnzipFileInfo, unzipSync } from "fflate";
import { checkLimit, LARGEST_FILE } from "../limits.ts";
import { errorMessage, InputError } from "../messages/input-error.ts";

const STORED = 0;
const DEFLATED = 8;
const LOCAL_HEADER_BYTES = 30;
/** Folders, and what macOS and Windows add to an archive unasked. */
const CLUTTER = /\/$|(^|\/)(__MACOSX\/|\._|\.DS_Store$|Thumbs\.db$)/;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** zlib's own `crc32` is missing from Node before 20.15. */
function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 255] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** The one file in a zip. Its name is only ever shown, never used as a path. */
function onlyEntry(zip: Buffer, name: string): UnzipFileInfo {
  const entries: UnzipFileInfo[] = [];
  unzipSync(zip, {
    filter(entry) {
      if (!CLUTTER.test(entry.name)) entries.push(entry);
      if (entry.name === "[Content_Types].xml" || entry.name === "mimetype") {
        throw new InputError(`${name} is a spreadsheet or a document; save it as CSV or plain text`);
      }
      checkLimit(name, entries.length, 10_000, "files or more");
      return false;
    },
  });
  if (entries.length === 1) return entries[0];
  const some = entries.slice(0, 3).map((entry) => ` ${JSON.stringify(entry.name)}`);
  throw new InputError(`${name} must hold one file, but holds ${entries.length}${some.length > 0 ? `:${some}` : ""}`);
}

/** Where the central directory describes an entry. fflate tells neither an entry's place nor its checksum. */
function directoryRecord(zip: Buffer, entry: UnzipFileInfo): number {
  for (let at = zip.lastIndexOf("PK\x01\x02"); at > 0; at = zip.lastIndexOf("PK\x01\x02", at - 1)) {
    const recorded = zip.toString("latin1", at + 46, at + 46 + zip.readUInt16LE(at + 28));
    if (!CLUTTER.test(recorded) && [entry.size, 2 ** 32 - 1].includes(zip.readUInt32LE(at + 20))) return at;
  }
  throw new Error("its directory is missing");
}

function unzip(zip: Buffer, name: string, limit: number): Buffer {
  const entry = onlyEntry(zip, name);
  checkLimit(name, entry.originalSize, limit, "bytes once unzipped");
  const record = directoryRecord(zip, entry);
  if (zip[record + 8] & 1) throw new InputError(`${name} is encrypted; unzip it first`);
  if (entry.compression !== STORED && entry.compression !== DEFLATED) {
    throw new InputError(`${name} is compressed by another method than deflate; unzip it first`);
  }
  const header = zip.readUInt32LE(record + 42);
  const start = header + LOCAL_HEADER_BYTES + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
  const packed = zip.subarray(start, start + entry.size);
  // zlib stops at the stated size, so an archive that understates it costs nothing.
  const bytes =
    entry.compression === STORED ? packed : inflateRawSync(packed, { maxOutputLength: entry.originalSize + 1 });
  if (crc32(bytes) !== zip.readUInt32LE(record + 16)) throw new Error("its checksum is wrong");
  return bytes;
}

function gunzip(packed: Buffer, name: string, limit: number): Buffer {
  try {
    return gunzipSync(packed, { maxOutputLength: limit });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_BUFFER_TOO_LARGE") throw error;
    throw new InputError(`${name} has more than the limit of ${limit.toLocaleString("en-US")} bytes once unzipped`);
  }
}

/** What a zip or gzip file holds, or the bytes themselves when they are neither. */
export function unpack(bytes: Buffer, name: string, limit = LARGEST_FILE): Buffer {
  try {
    const start = bytes.toString("latin1", 0, 4);
    if (start === "PK\x03\x04" || start === "PK\x05\x06") return unzip(bytes, name, limit);
    return start.startsWith("\x1f\x8b") ? gunzip(bytes, name, limit) : bytes;
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${name} is a damaged archive: ${errorMessage(error)}`);
  }
}
