import type { InputFile } from "../../platform/files/bytes.ts";
import { type Outline, outlineJson } from "../../platform/files/json.ts";
import { decodeText } from "../../platform/files/text.ts";
import { InputError } from "../../platform/messages/input-error.ts";

/** A model's data. It stays text all the way to Stan, since parsing it would turn 3.0 into 3. */
export interface StanData {
  /** Absent when the user gave no data. */
  name?: string;
  /** It starts with "{" after any blanks, and so cannot be taken for a path. */
  text: string;
  outline: Outline;
}

export function readData(file: InputFile | undefined): StanData {
  const name = file?.name;
  const text = file ? decodeText(file.bytes, file.name) : "{}";
  if (text.trim() === "") throw new InputError(`${name} is empty`);
  if (/^\s*["'`]?[\w.]+["'`]?\s*<-/m.test(text.slice(0, 1000))) {
    throw new InputError(`${name} is in R's dump format; write it as JSON with cmdstanr::write_stan_json`);
  }
  const outline = outlineJson(text, name ?? "the data");
  if (!/^\s*\{/.test(text)) throw new InputError(`${name} must hold one JSON object, as in {"N": 2, "y": [1.5, 3]}`);
  return { name, text, outline };
}

/** Words Stan's refusal of a model and its data. */
export function refusalOf(model: string, { name }: StanData): (reason: string) => string {
  return (reason) =>
    name === undefined
      ? `Stan refuses ${model}, which was given no data (pass --data FILE): ${reason}`
      : `Stan refuses ${model} with the data in ${name}: ${reason}`;
}
