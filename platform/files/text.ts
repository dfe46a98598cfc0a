import { isUtf8 } from "node:buffer";
import { LARGEST_FILE } from "../limits.ts";
import { InputError } from "../messages/input-error.ts";
import { notice } from "../messages/notice.ts";
import { unpack } from "./archive.ts";
import { refuseBinaryFormat } from "./binary-formats.ts";
import { readInput } from "./bytes.ts";

/** Windows-1252 from 0x80 to 0x9F. Some releases of Node decode that code page as Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

type Encoding = "bytes" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

/** By the byte-order mark or, without one, by where the zero bytes of ASCII characters fall. */
function encodingOf(bytes: Buffer): Encoding {
  const start = bytes.toString("hex", 0, 4);
  if (start === "fffe0000") return "utf-32le";
  if (start === "0000feff") return "utf-32be";
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  for (let i = 0; i < sample.length; i++) if (sample[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) <= sample.length / 8 || 4 * Math.min(...zeros) > Math.max(...zeros)) return "bytes";
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function fromUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    text += String.fromCodePoint(littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at));
  }
  return text;
}

/** A code page cannot be told from the bytes, so the guess is announced. What is valid UTF-8 among them stays so. */
function fromLegacy(bytes: Buffer, name: string): string {
  const raw = bytes.toString("latin1");
  let announced = false;
  return raw.replace(/[\x80-\xff]+/g, (run, position) => {
    const piece = Buffer.from(run, "latin1");
    if (isUtf8(piece)) return piece.toString("utf8");
    if (!announced) notice(`${name}, line ${lineAt(raw, position)}: this is not UTF-8, and is read as Windows-1252`);
    announced = true;
    return run.replace(/[\x80-\x9f]/g, (letter) => WINDOWS_1252[letter.charCodeAt(0) - 0x80]);
  });
}

function characters(bytes: Buffer, name: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === "bytes") {
    return isUtf8(bytes) ? bytes.toString("utf8") : fromLegacy(bytes, name);
  }
  try {
    if (encoding.startsWith("utf-32")) return fromUtf32(bytes, encoding === "utf-32le");
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError(`${name} starts as ${encoding.toUpperCase()} but is damaged or cut short; save it as UTF-8`);
  }
}

/** The line, counted from 1, on which a position in `text` lies. */
export function lineAt(text: string, position: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < position; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/**
 * The text of a file however it was saved: zipped or not; UTF-8, UTF-16, UTF-32 or else Windows-1252. Its lines end
 * in "\n", and it has no byte-order marks. `name` is for messages.
 */
export function decodeText(bytes: Uint8Array, name: string, limit = LARGEST_FILE): string {
  const unpacked = unpack(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), name, limit);
  refuseBinaryFormat(unpacked, name);
  let text = characters(unpacked, name);
  if (text.includes("\r")) text = text.replace(/\r\r?\n|\r/g, "\n");
  // Files that were joined end to end have a mark at the start of each.
  if (text.includes("\ufeff")) text = text.replace(/^\ufeff+/gm, "");
  // The end-of-file mark that `copy` leaves on Windows.
  if (text.endsWith("\x1a")) text = text.slice(0, -1);
  const zero = text.indexOf("\0");
  if (zero >= 0) throw new InputError(`${name} is not a text file: line ${lineAt(text, zero)} has a zero byte`);
  if (text.startsWith("version https://git-lfs.")) {
    throw new InputError(`${name} is a Git LFS pointer; fetch the file itself with "git lfs pull"`);
  }
  return text;
}

/** Reads and decodes a file. Every file that a user hands to poebench comes through here or `decodeText`. */
export function readText(path: string, limit = LARGEST_FILE): string {
  return decodeText(readInput(path, limit).bytes, path, limit);
}
