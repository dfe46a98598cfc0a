// Publishes the schema of config files. A test fails when the published one is out of date.
import { writeFileSync } from "node:fs";
import { z } from "zod";
import { configSchema } from "../dist/harness/config/schema.js";

writeFileSync(
  new URL("../docs/config.schema.json", import.meta.url),
  `${JSON.stringify(z.toJSONSchema(configSchema), null, 2)}\n`,
);
