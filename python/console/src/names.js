// Labels and types: how they are written in a query, and the colour of each label.

const GREY = "#8b93a3";
const assigned = new Map();
let palette = [GREY];

export function resetColours(colours) {
  palette = colours;
  assigned.clear();
}

export function colourOf(label) {
  if (label === undefined) return GREY;
  if (!assigned.has(label)) assigned.set(label, palette[assigned.size % palette.length]);
  return assigned.get(label);
}

export function quoted(name) {
  return /^[\p{L}_][\p{L}\d_]*$/u.test(name) ? name : `\`${name.replaceAll("`", "``")}\``;
}
