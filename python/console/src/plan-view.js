// A plan as a tree. Rows flow upwards, and a step's bar is its share of the time.

import { counted, element, hint, number } from "./dom.js";

const flatten = (steps) => steps.flatMap((step) => [step, ...flatten(step.children)]);

function measures({ rows, estimate, milliseconds }, total) {
  if (rows === undefined) return null;
  const expected = estimate === undefined ? "" : `, ${number(estimate)} expected`;
  return element(
    "div",
    { className: "measures" },
    element("span", {}, counted(rows, "row"), element("small", {}, expected)),
    element("span", {}, `${milliseconds.toFixed(3)} ms`),
    element("meter", { value: total ? milliseconds / total : 0 }),
  );
}

function tree(steps, total) {
  const items = steps.map((step) => {
    const box = element(
      "div",
      { className: "step" },
      element("b", {}, step.operator),
      step.pattern ? element("code", {}, step.pattern) : null,
      step.algebra ? element("code", { className: "algebra" }, step.algebra) : null,
      measures(step, total),
    );
    return element("li", {}, box, step.children.length ? tree(step.children, total) : null);
  });
  return element("ul", {}, ...items);
}

export class PlanView {
  notice = "";
  #parent;

  constructor(parent) {
    this.#parent = parent;
  }

  show(roots) {
    const total = flatten(roots).reduce((sum, step) => sum + (step.milliseconds ?? 0), 0);
    const empty = hint("Explain or Profile shows a query's plan here.");
    this.#parent.replaceChildren(roots.length ? tree(roots, total) : empty);
  }
}
