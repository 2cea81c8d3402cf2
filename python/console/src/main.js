import "./style.css";
import { ask } from "./api.js";
import { byId, element } from "./dom.js";
import { Editor } from "./editor.js";
import { GraphView } from "./graph-view.js";
import { resetColours } from "./names.js";
import { PlanView } from "./plan-view.js";
import { SchemaView } from "./schema-view.js";
import { showNames } from "./sidebar.js";
import { TableView } from "./table-view.js";

const FIRST_QUERY = "MATCH (n) OPTIONAL MATCH (n)-[r]->(m) RETURN n, r, m LIMIT 100";
const NO_RESULT = { columns: [], rows: [], picture: { nodes: [], relationships: [] } };

const graphName = byId("graph-name");
const editor = new Editor(byId("editor"), () => run());
const views = {
  graph: new GraphView(byId("graph"), act),
  table: new TableView(byId("table")),
  plan: new PlanView(byId("plan")),
  schema: new SchemaView(byId("schema")),
};
const tabs = document.querySelectorAll("[role=tab]");
let currentView = "graph";
let isRunning = false;
let wasStopped = false;

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

function showView(name) {
  currentView = name;
  for (const view of document.querySelectorAll(".view")) view.hidden = view.id !== name;
  for (const tab of tabs) tab.ariaSelected = tab.dataset.view === name;
  say("notice", views[name]?.notice ?? "");
  views[name]?.onShown?.();
}

async function act(action) {
  say("error", "");
  try {
    await action();
  } catch (error) {
    say("error", error.message);
  }
  showView(currentView);
}

function showResult(graph, result) {
  views.table.show(result);
  views.graph.show(result.picture, (node, skip) => ask("expand", { graph, node, skip }));
  currentView = result.picture.nodes.length ? "graph" : "table";
}

function setRunning(value) {
  isRunning = value;
  byId("run").hidden = value;
  byId("stop").hidden = !value;
  graphName.disabled = byId("new-graph").disabled = value;
}

/** `prefix` is "EXPLAIN " or "PROFILE ", or nothing. */
function run(prefix = "") {
  if (isRunning || !editor.text.trim()) return;
  editor.remember();
  const graph = graphName.value;
  const text = prefix ? editor.text.replace(/^\s*(EXPLAIN|PROFILE)\s/i, "") : editor.text;
  return act(async () => {
    setRunning(true);
    wasStopped = false;
    say("summary", "Running…");
    try {
      const answer = await ask("query", { graph, query: prefix + text });
      if (answer.mayHaveWritten) await showSchema();
      if (answer.plan) {
        views.plan.show(answer.plan);
        currentView = "plan";
      } else {
        showResult(graph, answer);
      }
      say("summary", answer.summary?.join(" · ") ?? "");
    } catch (error) {
      say("summary", "");
      throw wasStopped ? new Error("Stopped. A read ends here, but a write runs to its end.") : error;
    } finally {
      setRunning(false);
    }
  });
}

function runText(query) {
  editor.text = query;
  return run();
}

async function showSchema() {
  const request = { graph: graphName.value };
  const [schema, words] = await Promise.all([ask("schema", request), ask("vocabulary", request)]);
  showNames(byId("names"), schema, runText);
  views.schema.show(schema);
  editor.vocabulary = words;
}

async function openGraph(wanted) {
  const { graphs, colours, default: fallback } = await ask("graphs");
  const graph = wanted ?? graphs[0] ?? fallback;
  const names = [...new Set([...graphs, graph])];
  graphName.replaceChildren(...names.map((value) => element("option", { value }, value)));
  graphName.value = graph;
  resetColours(colours);
  showResult(graph, NO_RESULT);
  views.plan.show([]);
  say("summary", "");
  await showSchema();
  if (graphs.includes(graph)) await runText(FIRST_QUERY);
  else currentView = graphs.length ? "graph" : "welcome";
}

for (const tab of tabs) {
  tab.onclick = () =>
    act(async () => {
      // Other clients may have changed it.
      if (tab.dataset.view === "schema") await showSchema();
      currentView = tab.dataset.view;
    });
}
byId("run").onclick = () => run();
byId("explain").onclick = () => run("EXPLAIN ");
byId("profile").onclick = () => run("PROFILE ");
byId("stop").onclick = () => {
  wasStopped = true;
  act(() => ask("stop"));
};
byId("demo").onclick = () => act(async () => openGraph((await ask("demo")).graph));
byId("new-graph").onclick = () => {
  const name = prompt("The name of the graph, which its first query creates:");
  if (name) act(() => openGraph(name));
};
graphName.onchange = () => act(() => openGraph(graphName.value));

act(() => openGraph());
