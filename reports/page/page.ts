import { createHash } from "node:crypto";
import { caveatsOf } from "../results/provenance.ts";
import type { Contents, PanelContents } from "../sections/contents.ts";
import { failureTable, longMessages } from "../tables/failure-table.ts";
import { createSlugger } from "../text/labels.ts";
import { pageScripts } from "./assets.ts";
import { chartsHtml } from "./chart-markup.ts";
import { attribute, type Content, html, Markup } from "./markup.ts";
import { answerHtml, leaderboardHtml, provenanceHtml, scope, tablesHtml, targetsHtml } from "./parts.ts";
import { STYLE } from "./style.ts";
import { type TableContext, tableHtml } from "./table.ts";

interface Part {
  id: string;
  title: string;
  /** Its name in the bar at the top, if it is there. */
  link?: string;
  body: Content;
}

/** Renders something for every budget, of which the page shows one at a time. */
type EachPanel = (render: (panel: PanelContents, context: TableContext) => Content) => Content;

/** The whole report. Its tables need no script; the script sorts and filters them, and draws the charts. */
export async function renderPage(contents: Contents): Promise<string> {
  const scripts = await pageScripts();
  const { panels, latest } = contents;
  // The page opens on the largest budget among those with the most targets.
  const shown = panels.reduce((a, b) => (b.targets.length >= a.targets.length ? b : a));
  const eachPanel: EachPanel = (render) =>
    panels.map((panel, i) => {
      const anchors = new Map(panel.targets.map(({ contest, anchor }) => [contest.target, anchor]));
      const body = render(panel, { styles: contents.styles, anchors });
      return html`<div data-panel="${i}"${attribute("hidden", panel !== shown && "")}>${body}</div>\n`;
    });
  const parts = partsOf(contents, eachPanel);
  const options = panels.map(
    (one, i) => html`<option value="${i}"${attribute("selected", one === shown && "")}>${one.panel.title}</option>`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${securityPolicy(scripts)}">
<link rel="icon" href="data:,">
<title>poebench: ${scope(contents)}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<nav><div><b>poebench</b>
<span class="links">${parts.map(({ id, link }) => link && html`<a href="#${id}">${link}</a>`)}</span>
${panels.length > 1 && html`<select id="budget" aria-label="Budget" autocomplete="off">${options}</select>`}
<input id="filter" type="search" placeholder="Filter targets" aria-label="Filter targets" autocomplete="off">
<button id="theme" type="button">Dark</button></div></nav>
<main>
<header>${eachPanel((panel, context) => answerHtml(contents, panel, context))}
${caveatsOf(latest).map((caveat) => html`<p class="bad">${caveat}</p>`)}
<noscript><p class="note">The charts need JavaScript. The tables do not.</p></noscript></header>
${parts.map(({ id, title, body }) => html`<section id="${id}"><h2>${title}</h2>\n${body}</section>\n`)}
</main>
<div id="tooltip" hidden></div>
${scripts.map((code) => new Markup(`<script>${code}</script>\n`))}
</body>
</html>
`.source;
}

/** Nothing may be fetched, and no script but the page's own may run. Vega compiles its expressions, hence the eval. */
function securityPolicy(scripts: string[]): string {
  const hashes = scripts.map((code) => `'sha256-${createHash("sha256").update(code).digest("base64")}'`);
  return `default-src 'none'; script-src 'unsafe-eval' ${hashes.join(" ")}; style-src 'unsafe-inline'; img-src data:`;
}

function partsOf({ panels, sections, runs, latest, styles, brief }: Contents, eachPanel: EachPanel): Part[] {
  const charted = (id: "overview" | "history" | "spending", title: string, link: string): Part[] =>
    panels.some((panel) => panel[id].length > 0)
      ? [{ id, title, link, body: eachPanel((panel) => chartsHtml(panel[id])) }]
      : [];
  const sectionId = createSlugger();
  const extras = sections.map(({ title, text = [], tables = [], charts }) => ({
    id: sectionId(`section ${title}`),
    title,
    body: [
      text.map((paragraph) => html`<p>${paragraph}</p>`),
      chartsHtml(charts),
      tables.map((table) => tableHtml(table, { styles })),
    ],
  }));
  const failures = failureTable(
    panels.map(({ panel }) => panel),
    2000,
  );
  const failuresBody = failures && [
    tableHtml({ ...failures, title: undefined }, { styles }),
    longMessages(panels.map(({ panel }) => panel)).map(
      ({ title, lines }, i) =>
        html`<details${attribute("open", i === 0 && "")}><summary>${title}</summary><pre>${lines.map((line) => html`${line}\n`)}</pre></details>`,
    ),
  ];
  const briefNote = html`<p class="note">A run this large has fewer charts of each target here. For all of them, use <code>poebench export --format charts -t TARGET</code>.</p>`;
  return [
    ...extras,
    ...(panels.some(({ leaderboard }) => leaderboard.length > 0)
      ? [{ id: "leaderboard", title: "Leaderboard", link: "Leaderboard", body: eachPanel(leaderboardHtml) }]
      : []),
    ...charted("overview", "Overview", "Overview"),
    { id: "tables", title: "Tables", link: "Tables", body: eachPanel(tablesHtml) },
    ...(failures ? [{ id: "failures", title: "Cells without a result", link: "Failures", body: failuresBody }] : []),
    ...charted("history", "Over commits", "Commits"),
    { id: "targets", title: "Target by target", link: "Targets", body: [brief && briefNote, eachPanel(targetsHtml)] },
    ...charted("spending", "Where the budgets went", "Budgets"),
    { id: "provenance", title: "Provenance", link: "Provenance", body: provenanceHtml(latest, runs) },
  ];
}
