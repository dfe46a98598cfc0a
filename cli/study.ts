import { withFlags } from "../harness/config/config.ts";
import { configOfFlags } from "../harness/config/flags.ts";
import { STUDIES, STUDY_EXTENSION, studyConfig } from "../harness/studies/catalogue.ts";
import { didYouMean, InputError } from "../platform/messages/input-error.ts";
import { columns } from "./columns.ts";
import { type RunFlags, runConfig } from "./run.ts";

export async function study(name: string | undefined, flags: RunFlags): Promise<void> {
  if (name === undefined) {
    console.log(columns(STUDIES.map((known) => [known, studyConfig(known).description ?? ""])));
    return;
  }
  const chosen = STUDIES.find((known) => known === name.toLowerCase());
  if (!chosen) {
    const hint = didYouMean(name, STUDIES) || `; the studies are ${STUDIES.join(", ")}`;
    throw new InputError(`there is no study "${name}"${hint}`);
  }
  await runConfig(withFlags(studyConfig(chosen), configOfFlags(flags)), {
    origin: "suite",
    extensions: [STUDY_EXTENSION],
  });
}
