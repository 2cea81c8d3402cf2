// Bundles the page into the Python package, with the licences of the libraries that it holds.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const outdir = "../semigraph/console/static";

const { metafile } = await build({
  entryPoints: { console: "src/main.js", index: "src/index.html" },
  loader: { ".html": "copy" },
  bundle: true,
  minify: true,
  metafile: true,
  outdir,
});

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [],
);
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} has no licence file`);
  return `${name} ${version}\n\n${readFileSync(`${folder}/${licence}`, "utf8").trim()}\n`;
});
writeFileSync(`${outdir}/THIRD-PARTY-NOTICES`, notices.join(`\n${"-".repeat(80)}\n\n`));
