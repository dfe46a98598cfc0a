import type { Model, NoReference, Reference } from "../../models/target.ts";

/** A model's reference draws. Where Stan's NUTS cannot make them, `nuts[metric=triangular]` is tried. */
export function fullReference(model: Model): Reference | NoReference {
  return model.reference();
}
