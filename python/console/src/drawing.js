// A canvas of discs and arrows, with a card that describes the one that was clicked.

import cytoscape from "cytoscape";
import fcose from "cytoscape-fcose";
import { element } from "./dom.js";

cytoscape.use(fcose);

const PADDING = 36;
const MAX_FITTED_ZOOM = 1.2;
const MAX_WIDENING = 1.7;

function style() {
  const page = getComputedStyle(document.body);
  const [text, faint, panel] = ["--text", "--faint", "--panel"].map((name) =>
    page.getPropertyValue(name),
  );
  const caption = {
    label: "data(caption)",
    "font-family": "sans-serif",
    "min-zoomed-font-size": 6,
    "text-outline-color": panel,
    "text-outline-width": 2,
  };
  return cytoscape
    .stylesheet()
    .selector("node")
    .style({
      ...caption,
      width: "data(size)",
      height: "data(size)",
      "background-color": "data(colour)",
      color: text,
      "font-size": 14,
      "text-valign": "bottom",
      "text-margin-y": 4,
    })
    .selector("edge")
    .style({
      ...caption,
      width: 1.3,
      "curve-style": "bezier",
      "control-point-step-size": 50,
      "line-color": faint,
      "target-arrow-color": faint,
      "target-arrow-shape": "triangle",
      color: faint,
      "font-size": "data(fontSize)",
      "text-rotation": "autorotate",
    })
    .selector(":selected")
    .style({ "underlay-color": faint, "underlay-opacity": 0.3, "underlay-padding": 6 })
    .selector("node:selected")
    .style({ "underlay-shape": "ellipse" });
}

export class Drawing {
  #edgeLength;
  #isArranged = true;

  /** Each element's data has `title` and `details`, a list of pairs, for the card. */
  constructor(parent, edgeLength) {
    const canvas = element("div", { className: "canvas" });
    const card = element("aside", { className: "card", hidden: true });
    const fit = element("button", { className: "fit", onclick: () => this.#fit() }, "Fit");
    parent.append(canvas, card, fit);
    this.card = card;
    this.#edgeLength = edgeLength;
    this.cy = cytoscape({ container: canvas, style: style(), minZoom: 0.05, maxZoom: 4 });
    this.cy.on("tap", ({ target }) => {
      card.hidden = target === this.cy;
      if (!card.hidden) this.#describe(target.data());
    });
  }

  replace(elements) {
    this.card.hidden = true;
    this.cy.elements().remove();
    this.cy.add(elements);
    this.#isArranged = false;
  }

  /** A hidden canvas has no size to fit to, so the layout waits until it is shown. */
  onShown() {
    this.cy.resize();
    if (!this.#isArranged) this.#arrange({ randomize: true });
    this.#isArranged = true;
  }

  /** Adds what is new around `centre`, and moves nothing that was there. */
  grow(centre, elements) {
    const fixedNodeConstraint = this.cy
      .nodes()
      .map((node) => ({ nodeId: node.id(), position: { ...node.position() } }));
    const added = this.cy.add(elements.filter(({ data }) => !this.cy.hasElementWithId(data.id)));
    const { x, y } = centre.position();
    added.nodes().forEach((node, n, all) => {
      const angle = (2 * Math.PI * n) / all.length + centre.degree();
      const radius = this.#edgeLength;
      node.position({ x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) });
    });
    if (added.nodes().nonempty()) this.#arrange({ randomize: false, fixedNodeConstraint });
  }

  #arrange(options) {
    if (this.cy.nodes().empty()) return;
    const layout = { name: "fcose", quality: "proof", animate: false, fit: false };
    const forces = { idealEdgeLength: this.#edgeLength, nodeRepulsion: 20000 };
    const tiles = { tilingPaddingHorizontal: 70, tilingPaddingVertical: 35 };
    this.cy.layout({ ...layout, ...forces, ...tiles, ...options }).run();
    if (options.randomize) this.#widen();
    this.#fit();
  }

  /** The layout is round, but screens and captions are wide. */
  #widen() {
    const { w, h } = this.cy.nodes().boundingBox();
    const spare = (0.85 * this.cy.width() * h) / (this.cy.height() * w);
    const factor = Math.max(1, Math.min(spare, MAX_WIDENING));
    this.cy.nodes().positions((node) => ({ x: node.position("x") * factor, y: node.position("y") }));
  }

  #fit() {
    this.cy.fit(undefined, PADDING);
    this.cy.zoom(Math.min(this.cy.zoom(), MAX_FITTED_ZOOM));
    this.cy.center();
  }

  #describe({ title, details }) {
    const entries = details.flatMap(([key, value]) => [
      element("dt", {}, key),
      element("dd", {}, value),
    ]);
    this.card.replaceChildren(element("h3", {}, title), element("dl", {}, ...entries));
  }
}
