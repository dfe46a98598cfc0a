import { gzipSync, zipSync } from "fflate";

const utf16 = (text: string): Buffer => Buffer.from(text, "utf16le");
const utf32 = (text: string): Buffer => Buffer.from(Uint32Array.from(text, (c) => c.codePointAt(0) ?? 0).buffer);
const crlf = (text: string): string => text.replaceAll("\n", "\r\n");

/** The ways in which editors, shells and archivers save the same text. */
export const SAVED_FORMS: Record<string, (text: string) => Uint8Array> = {
  "a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16 with CRLF, as PowerShell writes": (text) => utf16(`\ufeff${crlf(text)}`),
  "big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 without a mark": utf16,
  "big-endian UTF-16 without a mark": (text) => utf16(text).swap16(),
  "UTF-32": (text) => utf32(`\ufeff${text}`),
  CRLF: (text) => Buffer.from(crlf(text)),
  "CR alone": (text) => Buffer.from(text.replaceAll("\n", "\r")),
  "Windows-1252": (text) => Buffer.from(text.replaceAll("€", "\x80"), "latin1"),
  "an end-of-file mark": (text) => Buffer.from(`${text}\x1a`),
  gzip: (text) => gzipSync(Buffer.from(text)),
  zip: (text) => zipSync({ "a file": Buffer.from(text) }),
  "a zip from macOS, uncompressed": (text) =>
    zipSync({ "in/file": Buffer.from(text), "__MACOSX/in/._file": Buffer.from("x") }, { level: 0 }),
};
