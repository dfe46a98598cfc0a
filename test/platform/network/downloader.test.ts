import { once } from "node:events";
import { createServer } from "node:http";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { Downloader, githubToken } from "../../../platform/network/downloader.ts";
import { proxyFor } from "../../../platform/network/proxy.ts";

const pauses = vi.hoisted(() => []);
vi.mock("node:timers/promises", () => ({ setTimeout: async (ms) => void pauses.push(ms) }));
vi.mock("../../../platform/messages/notice.ts");

beforeEach(() => {
  pauses.length = 0;
  for (const name of ["http_proxy", "https_proxy", "no_proxy"]) {
    for (const spelt of [name, name.toUpperCase()]) vi.stubEnv(spelt, "");
  }
});
afterEach(() => void vi.unstubAllEnvs());

/** A server on loopback that gives these answers in turn, and the last from then on. */
async function serve(...answers) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    answers[Math.min(requests.length, answers.length) - 1](response, request);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  return { server, host, url: `http://${host}`, requests, tokens: () => requests.map((r) => r.headers.authorization) };
}
const status = (code, headers) => (response) => response.writeHead(code, headers).end();
const file = (response) => response.end("content");
const cut = (response) => response.writeHead(200, { "content-length": 99 }).write("co", () => response.destroy());
const text = async (url, downloader = new Downloader()) => (await downloader.download(url))?.toString();

describe("retries", () => {
  const date = "Mon, 01 Jan 2001 00:00:00 GMT";
  test.each([
    [429, { "retry-after": "17" }],
    [503, { date, "retry-after": "Mon, 01 Jan 2001 00:00:17 GMT" }],
    [403, { date, "x-ratelimit-remaining": "0", "x-ratelimit-reset": Date.parse(date) / 1000 + 17 }],
  ])("a %d waits as long as it asks: %j", async (code, headers) => {
    const { url } = await serve(status(code, headers), file);
    expect([await text(url), pauses]).toEqual(["content", [17_000]]);
  });

  test("other passing faults wait twice as long each time", async () => {
    const { url } = await serve(status(502), cut, status(503, { "retry-after": "soon" }), status(500), file);
    expect(await text(url)).toBe("content");
    expect(pauses.map((ms) => Math.floor(Math.log2(ms / 1000)))).toEqual([0, 1, 2, 3]);
  });

  test.each([
    [status(429), /429, at the last of 5 attempts/, 5],
    [status(429, { "retry-after": "3600" }), /asks for a wait of 60 minutes/, 1],
  ])("a server that is given up on is not asked for the next file", async (answer, message, count) => {
    const { url, requests } = await serve(answer);
    const downloader = new Downloader();
    for (const name of ["a", "b"]) await expect(text(`${url}/${name}`, downloader)).rejects.toThrow(message);
    expect(requests).toHaveLength(count);
  });

  test("a lasting refusal, a missing file and a loop of redirects are not tried again", async () => {
    const { url } = await serve(status(403), status(404), status(302, { location: "/" }));
    await expect(text(url)).rejects.toThrow("the server answered 403");
    expect(await text(url)).toBeUndefined();
    await expect(text(url)).rejects.toThrow("redirects more than 10 times");
    expect(pauses).toEqual([]);
  });
});

describe("the token", () => {
  const withToken = (...origins) => new Downloader({ variable: "TOKEN", value: "abc", origins });

  test("of GITHUB_TOKEN is for GitHub over HTTPS, and a mirror never sees it", async () => {
    vi.stubEnv("GITHUB_TOKEN", "abc\n");
    expect(githubToken()).toMatchObject({ value: "abc" });
    expect(githubToken().origins).toContain("https://raw.githubusercontent.com");
    const mirror = await serve(file);
    await text(mirror.url, new Downloader(githubToken()));
    expect(mirror.tokens()).toEqual([undefined]);
  });

  test("follows a redirect within its origin, and no further once one has left it", async () => {
    const other = await serve((response) => status(302, { location: `${home.url}/back` })(response));
    const home = await serve(status(301, { location: "/moved" }), status(307, { location: other.url }), file);
    expect(await text(home.url, withToken(home.url, other.url))).toBe("content");
    expect([home.tokens(), other.tokens()]).toEqual([["Bearer abc", "Bearer abc", undefined], [undefined]]);
  });

  test.each([401, 404])("is dropped when it gets %d for a public file", async (code) => {
    const home = await serve((response, { headers }) => (headers.authorization ? status(code) : file)(response));
    const downloader = withToken(home.url);
    expect([await text(home.url, downloader), await text(home.url, downloader)]).toEqual(["content", "content"]);
    expect(home.tokens()).toEqual(["Bearer abc", undefined, undefined]);
  });
});

describe("a proxy", () => {
  test("carries the request, unless NO_PROXY names the host", async () => {
    const [origin, proxy] = [await serve(file), await serve((response) => response.end("relayed"))];
    vi.stubEnv("HTTP_PROXY", proxy.host);
    expect(await text(`${origin.url}/a`)).toBe("relayed");
    expect(proxy.requests.map(({ url }) => url)).toEqual([`${origin.url}/a`]);
    vi.stubEnv("NO_PROXY", "localhost, 127.0.0.1");
    expect(await text(`${origin.url}/a`)).toBe("content");
  });

  test("is asked for a tunnel to an HTTPS server, and its password is in no message", async () => {
    const [origin, proxy] = [await serve(file), await serve(file)];
    const tunnels = [];
    proxy.server.on("connect", ({ url, headers }, socket) => {
      tunnels.push([url, headers["proxy-authorization"]]);
      socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    });
    vi.stubEnv("HTTPS_PROXY", `http://me:hush@${proxy.host}`);
    const { message } = await text(`https://${origin.host}/a`).catch((error) => error);
    expect(message).toMatch(new RegExp(`^(?!.*hush).*403.*through the proxy ${proxy.host}`));
    expect(tunnels).toEqual([[origin.host, `Basic ${btoa("me:hush")}`]]);
  });

  test.each([
    ["*", true],
    ["example.org", true],
    [".example.org", true],
    ["other, FILES.example.org:443", true],
    ["files.example.org:80", false],
    ["ample.org", false],
    [",", false],
  ])("NO_PROXY=%s exempts files.example.org: %s", (list, exempt) => {
    vi.stubEnv("HTTPS_PROXY", "127.0.0.1:3128");
    vi.stubEnv("NO_PROXY", list);
    expect(proxyFor(new URL("https://files.example.org/a"))?.href).toBe(exempt ? undefined : "http://127.0.0.1:3128/");
  });

  test("of another kind is refused by its variable's name", () => {
    vi.stubEnv("HTTPS_PROXY", "socks5://127.0.0.1:1080");
    expect(() => proxyFor(new URL("https://127.0.0.1/"))).toThrow("HTTPS_PROXY is not the address of an HTTP proxy");
  });
});
