// The graph's labels and types, each a button that shows some of its kind.

import { element, number } from "./dom.js";
import { colourOf, quoted } from "./names.js";

export function showNames(parent, { labels, types }, run) {
  const button = ({ name, count }, query, mark) =>
    element(
      "button",
      { className: "name", title: query, onclick: () => run(query) },
      mark,
      element("span", {}, name),
      element("small", {}, number(count)),
    );
  const labelButtons = labels.map((label) => {
    const dot = element("i", { className: "dot" });
    dot.style.background = colourOf(label.name);
    return button(label, `MATCH (n:${quoted(label.name)}) RETURN n LIMIT 25`, dot);
  });
  const typeButtons = types.map((type) => {
    const query = `MATCH p = ()-[:${quoted(type.name)}]->() RETURN p LIMIT 25`;
    return button(type, query, element("i", {}, "→"));
  });
  const section = (title, buttons) => (buttons.length ? [element("h2", {}, title), ...buttons] : []);
  parent.replaceChildren(...section("Labels", labelButtons), ...section("Types", typeButtons));
}
