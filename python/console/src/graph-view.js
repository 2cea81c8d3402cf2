// A result's nodes and relationships. A click on a node brings in its neighbours.

import { counted, hint, number } from "./dom.js";
import { Drawing } from "./drawing.js";
import { colourOf, quoted } from "./names.js";

const MAX_EXPANDED_NODES = 600;

function elementsOf({ nodes, relationships }) {
  const nodeData = nodes.map(({ id, labels, caption, properties }) => ({
    id: `n${id}`,
    node: id,
    caption,
    size: 26,
    colour: colourOf(labels[0]),
    title: `${labels.map((label) => `:${quoted(label)}`).join("") || "Node"} #${id}`,
    details: properties,
  }));
  const edgeData = relationships.map(({ id, type, source, target, properties }) => ({
    id: `r${id}`,
    source: `n${source}`,
    target: `n${target}`,
    caption: type,
    fontSize: 8,
    title: `:${quoted(type)} #${id}`,
    details: properties,
  }));
  return [...nodeData, ...edgeData].map((data) => ({ data }));
}

export class GraphView {
  notice = "";
  #drawing;
  #hint = hint("Run a query that returns nodes, relationships or paths.");
  #fetchNeighbours;

  /** `act` runs an asynchronous action, and then shows its error or the new notice. */
  constructor(parent, act) {
    this.#drawing = new Drawing(parent, 60);
    parent.append(this.#hint);
    this.#drawing.cy.on("tap", "node", ({ target }) => act(() => this.#expand(target)));
  }

  show(picture, fetchNeighbours) {
    const { nodes, relationships, isPartial } = picture;
    this.#fetchNeighbours = fetchNeighbours;
    this.#drawing.replace(elementsOf(picture));
    this.#hint.hidden = nodes.length > 0;
    const part = `${counted(nodes.length, "node")} and ${counted(relationships.length, "relationship")}`;
    const isCut = isPartial && nodes.length > 0;
    this.notice = isCut ? `The result is too large to draw. These are its first ${part}.` : "";
  }

  onShown() {
    this.#drawing.onShown();
  }

  async #expand(node) {
    if (this.#drawing.cy.nodes().length >= MAX_EXPANDED_NODES) {
      this.notice = "The picture is full. Run a narrower query to go further.";
      return;
    }
    const skip = node.data("shown") ?? 0;
    const { picture, shown, degree } = await this.#fetchNeighbours(node.data("node"), skip);
    // Another query may have replaced the picture meanwhile.
    if (node.removed()) return;
    node.data("shown", shown);
    this.#drawing.grow(node, elementsOf(picture));
    const part = `${number(shown)} of this node's ${number(degree)} relationships`;
    this.notice = shown < degree ? `Showing ${part}. Click it again for more.` : "";
  }
}
