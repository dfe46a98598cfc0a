import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { missingDependency } from "../../../platform/native/missing-dependency.ts";
import { folderWith } from "../../support/stan.ts";

afterEach(() => void vi.unstubAllEnvs());

const failure = (words: string) => new Error(`Failed to load shared library: ${words}`);
const NOT_FOUND = failure("Das angegebene Modul wurde nicht gefunden.");
const IMPORTS = "MZ\0KERNEL32.dll\0VCRUNTIME140.dll\0tbb.dll\0";

function onWindows(present: string[], error = NOT_FOUND) {
  const files = Object.fromEntries(present.map((name) => [name, ""]));
  const folder = folderWith({ "model/model.so": IMPORTS, ...files });
  vi.stubEnv("SystemRoot", join(folder, "Windows"));
  vi.stubEnv("PATH", `${join(folder, "other")};${join(folder, "bin")}`);
  return missingDependency(join(folder, "model/model.so"), error, "win32");
}

test("on Windows, the hint names only the imports that are nowhere on the search path", () => {
  expect(onWindows(["bin/tbb.dll"])).toBe(
    "it needs VCRUNTIME140.dll, which was not found; install Microsoft's Visual C++ Redistributable",
  );
  expect(onWindows(["Windows/System32/VCRUNTIME140.dll"])).toMatch(/^it needs tbb\.dll.*lib\/tbb\) to PATH$/);
  expect(onWindows([])).toMatch(/VCRUNTIME140.*also needs tbb/);
  expect(onWindows(["model/tbb.dll", "bin/VCRUNTIME140.dll"])).toBeUndefined();
  expect(onWindows([], new Error("Cannot load 'ARM64' DLL in 'x64' process"))).toBeUndefined();
});

test("elsewhere, the loader's own words name the library", () => {
  const path = join(folderWith({ "model.so": "" }), "model.so");
  const linux = failure("libtbb.so.2: cannot open shared object file: No such file or directory");
  expect(missingDependency(path, linux, "linux")).toMatch(/^it needs libtbb\.so\.2,.* to LD_LIBRARY_PATH/);
  const mac = failure(`dlopen(${path}, 0x0006): Library not loaded: @rpath/libtbb.dylib`);
  expect(missingDependency(path, mac, "darwin")).toMatch(/^it needs @rpath\/libtbb\.dylib,.* to DYLD_LIBRARY_PATH/);
  expect(missingDependency(path, failure("invalid ELF header"), "linux")).toBeUndefined();
});
