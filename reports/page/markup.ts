import { printable } from "../text/labels.ts";

/** HTML that is safe to put in a page as it stands. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Content = Markup | string | number | false | undefined | Content[];

/** Escapes whatever is put into the template, unless it is `Markup` already. Attributes must be in double quotes. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((source, part, i) => source + render(contents[i - 1]) + part));
}

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(render).join("");
  if (content === false || content === undefined) return "";
  return printable(String(content)).replace(/[&<>"]/g, (sign) => ENTITIES[sign]);
}

/** ` name="value"`, or nothing when there is no value. */
export function attribute(name: string, value: string | number | false | undefined): Content {
  return value !== undefined && value !== false && html` ${name}="${value}"`;
}

/** Data for the page's script. With no `<` in it, nothing can end the element early. */
export function jsonScript(data: unknown): Markup {
  return new Markup(`<script type="application/json">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>`);
}
