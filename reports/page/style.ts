import { INKS } from "../charts/specs/theme.ts";

function variables(scheme: keyof typeof INKS, accent: string): string {
  const inks = Object.entries(INKS[scheme]).map(([name, colour]) => `--${name}:${colour};`);
  return `color-scheme:${scheme};${inks.join("")}--accent:${accent};`;
}

const LIGHT = variables("light", "#0b62a4");
const DARK = variables("dark", "#7db9ec");

export const STYLE = `
:root { ${LIGHT} }
:root[data-theme=dark] { ${DARK} }
@media screen and (prefers-color-scheme: dark) { :root:not([data-theme=light]) { ${DARK} } }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
html { scroll-padding-top: 4rem; -webkit-text-size-adjust: 100%; }
body { margin: 0; background: var(--paper); color: var(--text); overflow-wrap: anywhere;
  font: 15px/1.55 -apple-system, "Segoe UI", Helvetica, Arial, "Liberation Sans", sans-serif; }
main, nav > div { max-width: 1200px; margin: 0 auto; padding: 0 28px; }
main { padding-bottom: 5rem; }
a { color: inherit; text-decoration-color: var(--rule); text-underline-offset: 3px; }
a:hover { color: var(--accent); text-decoration-color: currentColor; }
button, input, select { font: inherit; color: inherit; }
button { background: none; border: 0; padding: 0; cursor: pointer; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
p { max-width: 54rem; margin: .6rem 0; }

nav { position: sticky; top: 0; z-index: 3; background: var(--paper); border-bottom: 1px solid var(--rule);
  font-size: 13.5px; }
nav > div { display: flex; align-items: center; gap: 12px; height: 48px; white-space: nowrap; }
nav .links { display: flex; gap: 16px; margin: 0 auto 0 8px; overflow: hidden; }
nav a { color: var(--soft); text-decoration: none; }
nav input, nav select, #theme { height: 30px; padding: 0 9px; border: 1px solid var(--rule); border-radius: 6px;
  background: var(--paper); }
nav input { width: 10rem; min-width: 0; }
nav select { max-width: 44vw; }

h1, h2 { font-family: Charter, "Bitstream Charter", Cambria, Georgia, "Liberation Serif", serif; font-weight: 400; }
h1 { font-size: 2.3rem; line-height: 1.18; letter-spacing: -.01em; max-width: 58rem; margin: .35rem 0 .9rem; }
h2 { font-size: 1.6rem; margin: 3.4rem 0 .5rem; }
h4 { font-size: 14px; font-weight: 600; margin: 1.7rem 0 .5rem; }
header { padding-top: 2.8rem; }
header .scroll { margin-top: 1.6rem; }
header table { width: 100%; }
header table tr th:not(.words) { width: 1%; padding-left: 26px; }
.eyebrow, .note, figcaption { color: var(--soft); font-size: 13px; }
.lede { font-size: 16.5px; margin: .3rem 0; }
.bad { color: var(--bad); }
.muted { color: var(--soft); }
.swatch { display: inline-block; width: 9px; height: 9px; margin-right: 6px; border-radius: 50%;
  print-color-adjust: exact; }

.scroll { overflow-x: auto; }
table { border-collapse: separate; border-spacing: 0; border-block: 1.5px solid var(--text);
  font-size: 13.5px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 9px; text-align: right; white-space: nowrap; vertical-align: baseline; overflow-wrap: normal; }
th:not(.words) { width: 9.5rem; }
th:first-child { width: 12rem; }
th { padding-block: 8px; font-weight: 600; border-bottom: 1px solid var(--soft); }
th button { text-align: inherit; }
th[aria-sort] button { color: var(--accent); }
th[aria-sort=ascending] button::after { content: " ↑"; }
th[aria-sort=descending] button::after { content: " ↓"; }
tr + tr td { border-top: 1px solid var(--faint); }
tbody tr:hover td { background-color: var(--faint); }
.words { text-align: left; }
tr > :not(.words) + .words { padding-left: 26px; }
table:has(td.long) th { width: auto; }
td.long.muted { font-size: 12px; }
td.long { white-space: normal; min-width: 20rem; overflow-wrap: anywhere; }
tr > .words:first-child { position: sticky; left: 0; background-color: var(--paper); }
td .error { color: var(--soft); font-size: 11.5px; font-weight: 400; }
td small { display: block; color: var(--soft); font-size: 11px; line-height: 1.3; }
td.bad small { color: inherit; }
td.best, td.tied { font-weight: 700; }
td.best { background-image: linear-gradient(#0b8bd91f 0 0); }
.wide table { font-size: 12.5px; }
.wide .error { font-size: 10.5px; }
.wide th, .wide td { padding-inline: 5px; }
.wide td:first-child { white-space: normal; min-width: 11rem; overflow-wrap: anywhere; }

summary { cursor: pointer; padding: 9px 0; }
summary::marker { color: var(--soft); font-size: 11px; }
summary b { font-weight: 600; margin: 0 10px 0 4px; }
summary span { display: inline-block; color: var(--soft); font-size: 13.5px; }
details.metric[open] { margin-bottom: 1.2rem; }
details.target { border-top: 1px solid var(--rule); }
details.target[open] { padding-bottom: 2.2rem; }
details.target[open] > summary b { font-size: 17px; }
summary .verdict { float: right; color: var(--text); }
summary .verdict .bad { color: var(--bad); }

figure { margin: 0; }
.chart { min-height: 240px; }
.chart.drawn { min-height: 0; }
.chart svg { display: block; max-width: 100%; height: auto; }
figcaption { margin-top: .3rem; }
.save { white-space: nowrap; }
.save button { margin-left: .6em; color: var(--accent); }
.variants { position: relative; }
.switch { position: absolute; top: -4px; right: 0; display: flex; border: 1px solid var(--rule); border-radius: 6px;
  overflow: hidden; font-size: 13px; }
.switch button { padding: 3px 11px; color: var(--soft); }
.switch button[aria-pressed=true] { background: var(--text); color: var(--paper); }
#tooltip { position: fixed; z-index: 4; max-width: min(26rem, 90vw); padding: 4px 9px; border-radius: 5px;
  font-size: 12.5px; background: var(--text); color: var(--paper); pointer-events: none; }

dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: 3px 24px; font-size: 13.5px; }
dt { color: var(--soft); }
dd { margin: 0; }
pre { margin: .5rem 0; padding: 10px 14px; border-radius: 6px; background: var(--faint); white-space: pre-wrap;
  font: 12.5px/1.5 ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; }

@media (max-width: 1020px) {
  nav .links { display: none; }
  nav b { margin-right: auto; }
  .switch { position: static; flex-wrap: wrap; width: fit-content; margin: 1rem 0 -.9rem; }
}
@media (max-width: 720px) {
  main, nav > div { padding-inline: 14px; }
  nav > div { gap: 8px; }
  nav:has(select) b { display: none; }
  nav input { flex: 1; }
  header { padding-top: 1.6rem; }
  h1 { font-size: 1.6rem; }
  h2 { font-size: 1.35rem; margin-top: 2.4rem; }
  table tr[data-target] > td:first-child { white-space: normal; min-width: 8.4rem; overflow-wrap: anywhere; }
  table:not(:has([data-target])) tr > .words:first-child { position: static; }
  section td.words + td.words:not(.long) { white-space: normal; min-width: 6rem; }
  header table tr th:not(.words) { padding-left: 4px; white-space: normal; }
  td.long { min-width: 30rem; }
  summary .verdict { float: none; display: block; margin-left: 15px; }
  .switch button { padding-inline: 5px; font-size: 12px; }
}
@media print {
  nav, .switch, .save, .chart:not(.drawn) { display: none; }
  figure, tr { break-inside: avoid; }
}
`;
