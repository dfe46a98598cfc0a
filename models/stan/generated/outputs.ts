import { notice } from "../../../platform/messages/notice.ts";
import { variableOf } from "../../draws/table.ts";
import { instantiate, type ModelBuild } from "../build.ts";
import type { StanInstance } from "../instance.ts";
import { GeneratedBlock } from "./block.ts";
import { type InterpretedModel, SlicedWriter } from "./sliced-writer.ts";
import { carriedWriter, type DrawWriter, instanceWriter } from "./writer.ts";

/** What a model can write of a draw. */
export interface ModelOutputs {
  /** The parameters and then the transformed parameters, spelt `a.1.2`. */
  readonly columns: readonly string[];
  /** The variables of the generated quantities block. */
  readonly generated: readonly string[];
  /** A writer of `columns` and of at least the wanted generated quantities. With none wanted, it computes none. */
  writer(wanted: readonly string[]): DrawWriter;
}

export function compiledOutputs(instance: StanInstance): ModelOutputs {
  const columns = instance.names("transformed");
  return {
    columns,
    generated: [...new Set(instance.names("generated").slice(columns.length).map(variableOf))],
    writer: (wanted) => instanceWriter(instance, wanted.length > 0 ? "generated" : "transformed"),
  };
}

/** `build` writes the draws when stanli cannot compute all that is wanted. */
export function interpretedOutputs(model: InterpretedModel, build: ModelBuild | undefined): ModelOutputs {
  const { program, data, base } = model;
  return {
    columns: base.names("transformed"),
    generated: new GeneratedBlock(program).variables,
    writer(wanted) {
      if (wanted.length === 0) return instanceWriter(base, "transformed");
      const sliced = new SlicedWriter(model, wanted);
      if (sliced.lacking.size === 0 || !build) return sliced;
      const compiled = instantiate(build, data);
      if (compiled.names("transformed").join() !== base.names("transformed").join()) {
        notice(`${build.path} has other parameters than ${program.name}, and is not used`);
        return sliced;
      }
      notice(`stanli cannot compute ${[...sliced.lacking.keys()].join(", ")}, so ${build.path} writes the draws`);
      return carriedWriter(base, compiled);
    },
  };
}
