import type { Dispatcher } from "undici";

const setting = (name: string): string => process.env[name] || process.env[name.toUpperCase()] || "";

/** As curl reads NO_PROXY: `*`, or a list of hosts, each of which covers its subdomains and may name a port. */
function isExempt(url: URL): boolean {
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  const names = [url.hostname, `${url.hostname}:${port}`, url.hostname.replace(/^\[(.*)\]$/, "$1")];
  return setting("no_proxy")
    .toLowerCase()
    .split(/[\s,]+/)
    .map((entry) => entry.replace(/^\*?\./, ""))
    .some((entry) => entry === "*" || (entry !== "" && names.some((name) => `.${name}`.endsWith(`.${entry}`))));
}

/** The proxy that HTTPS_PROXY or HTTP_PROXY names for an address, unless NO_PROXY exempts it. */
export function proxyFor(url: URL): URL | undefined {
  const variable = `${url.protocol.slice(0, -1)}_proxy`;
  const given = setting(variable);
  if (given === "" || isExempt(url)) return undefined;
  const whole = given.includes("://") ? given : `http://${given}`;
  if (/^https?:/i.test(whole) && URL.canParse(whole)) return new URL(whole);
  // The value may hold a password, so it is not shown.
  throw new Error(`${variable.toUpperCase()} is not the address of an HTTP proxy, such as http://proxy:3128`);
}

export type HttpReply = Pick<Response, "status"> & {
  headers: Pick<Headers, "get">;
  body: AsyncIterable<Uint8Array> | null;
};

const agents = new Map<string, Dispatcher>();

/** One GET, through the environment's proxy if it names one. A redirect is returned and not followed. */
export async function get(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<HttpReply> {
  const request = { headers, signal, redirect: "manual" } as const;
  const proxy = proxyFor(url);
  if (!proxy) return fetch(url, request);
  // Node's own fetch cannot use a proxy. This one is slow to load, so it waits until one is needed.
  const undici = await import("undici");
  // Proxies commonly allow tunnels to port 443 only, so plain HTTP is relayed instead.
  const dispatcher = agents.get(proxy.href) ?? new undici.ProxyAgent({ uri: proxy.href, proxyTunnel: false });
  agents.set(proxy.href, dispatcher);
  return undici.fetch(url, { ...request, dispatcher });
}
