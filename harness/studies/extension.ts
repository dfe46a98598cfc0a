import { fittedProduct, givenProduct } from "./estimators.ts";
import { exampleTarget } from "./examples.ts";
import { exampleExperts, watchedHalton } from "./observers.ts";

/** What the studies add to poebench's own methods, targets and heuristics. It is loaded as a plug-in is. */
export default {
  methods: [givenProduct, fittedProduct],
  targets: [exampleTarget],
  heuristics: [watchedHalton, exampleExperts],
};
