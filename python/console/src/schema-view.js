// The labels as discs, and the types as arrows between them.

import { counted, hint, number } from "./dom.js";
import { Drawing } from "./drawing.js";
import { colourOf, quoted } from "./names.js";

const idOf = (label) => JSON.stringify([label]);

function describe({ name, count, keys }, noun, rules) {
  const own = rules.filter((rule) => rule.names.includes(name));
  return {
    title: `:${quoted(name)}`,
    details: [
      ["count", counted(count, noun)],
      ["properties", keys.join(", ") || "none"],
      ...own.map((rule) => ["schema", rule.text]),
    ],
  };
}

export class SchemaView {
  notice = "";
  #drawing;
  #hint = hint("This graph has no labels or relationships.");

  constructor(parent) {
    this.#drawing = new Drawing(parent, 170);
    parent.append(this.#hint);
  }

  show({ labels, types, links, rules, notice }) {
    const most = Math.max(...labels.map((label) => label.count));
    const discs = labels.map((label) => ({
      id: idOf(label.name),
      caption: `${label.name} (${number(label.count)})`,
      colour: colourOf(label.name),
      size: 30 + 30 * Math.sqrt(label.count / most),
      ...describe(label, "node", rules),
    }));
    if (links.some((link) => link.source === null || link.target === null)) {
      const title = "no label";
      discs.push({ id: idOf(null), caption: title, colour: colourOf(), size: 30, title, details: [] });
    }
    const typeNamed = new Map(types.map((type) => [type.name, type]));
    const arrows = links.map(({ source, type, target }) => ({
      source: idOf(source),
      target: idOf(target),
      caption: type,
      fontSize: 11,
      ...describe(typeNamed.get(type), "relationship", rules),
    }));
    this.#drawing.replace([...discs, ...arrows].map((data) => ({ data })));
    this.#hint.hidden = discs.length > 0;
    this.notice = notice;
  }

  onShown() {
    this.#drawing.onShown();
  }
}
