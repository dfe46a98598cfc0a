import { InputError } from "../messages/input-error.ts";

const FROM_R =
  'write draws with write.csv(posterior::as_draws_df(x), "draws.csv"), ' +
  'or data and initial values with cmdstanr::write_stan_json(x, "data.json")';

/** It needs only xarray, whose interface has outlived several of ArviZ's. */
const FROM_NETCDF = `  import numpy, pandas, xarray
  posterior = xarray.open_dataset("FILE.nc", group="posterior")
  pandas.DataFrame({".".join([name, *(str(i + 1) for i in at)]): x.values[(..., *at)].ravel()
    for name, x in posterior.items() for at in numpy.ndindex(x.shape[2:])}).to_csv("draws.csv")`;

/** What Stan's users keep their draws and data in, known by its first bytes as Latin-1. */
const FORMATS = [
  {
    starts: ["X\n\0\0\0", "B\n\x02\0\0\0", "B\n\x03\0\0\0"],
    is: "an R object (.rds)",
    remedy: `in R, readRDS() it and ${FROM_R}`,
  },
  { starts: ["RDX2\n", "RDX3\n"], is: "an R workspace (.RData)", remedy: `in R, load() it and ${FROM_R}` },
  {
    starts: ["\x89HDF\r\n", "CDF\x01", "CDF\x02", "CDF\x05"],
    is: "a NetCDF file (.nc)",
    remedy: `in Python, write its draws as CSV with\n${FROM_NETCDF}`,
  },
  {
    starts: ["\xfd7zXZ\0", "\x28\xb5\x2f\xfd", ...Array.from("123456789", (level) => `BZh${level}1AY&SY`)],
    is: "compressed with xz, zstd or bzip2",
    remedy: `decompress it, or if it is an .rds file, readRDS() it in R and ${FROM_R}`,
  },
];

/** Refuses a binary file of a known format, saying how to convert it. */
export function refuseBinaryFormat(bytes: Buffer, name: string): void {
  const head = bytes.toString("latin1", 0, 10);
  const format = FORMATS.find(({ starts }) => starts.some((start) => head.startsWith(start)));
  if (format) throw new InputError(`${name} is ${format.is}, which poebench cannot read; ${format.remedy}`);
}
