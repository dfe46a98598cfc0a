const LONGEST_LINE = 1000;

/** Passes on the first lines that models and plug-ins print. One print in a model runs at every evaluation. */
export function firstLines(most: number, show: (line: string) => void): (text: string) => void {
  let shown = 0;
  let unfinished = "";
  return (text) => {
    if (shown > most) return;
    const lines = (unfinished + text).split(/\r?\n/);
    unfinished = (lines.pop() ?? "").slice(0, LONGEST_LINE);
    for (const line of lines.slice(0, most + 1 - shown)) {
      show(++shown > most ? "(further prints of models and plug-ins are not shown)" : line.slice(0, LONGEST_LINE));
    }
  };
}
