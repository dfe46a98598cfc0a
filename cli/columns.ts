/** Rows of text in columns, flush left. A row's last entry sets no width, so it may be long. */
export function columns(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [j, text] of row.slice(0, -1).entries()) widths[j] = Math.max(widths[j] ?? 0, text.length);
  }
  return rows
    .map((row) =>
      row
        .map((text, j) => text.padEnd(widths[j] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
