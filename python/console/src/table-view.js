import { element, hint, number } from "./dom.js";

function cell(text) {
  return text === null ? element("td", { className: "null" }, "null") : element("td", {}, text);
}

export class TableView {
  notice = "";
  #parent;

  constructor(parent) {
    this.#parent = parent;
  }

  show({ columns, rows, hasMoreRows }) {
    const head = element("tr", {}, ...columns.map((name) => element("th", {}, name)));
    const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
    const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...body));
    this.#parent.replaceChildren(columns.length ? table : hint("No columns were returned."));
    const part = `These are its first ${number(rows.length)} rows.`;
    this.notice = hasMoreRows ? `The result is too large to show. ${part}` : "";
  }
}
