// Exercises the `falkordb` client on the server whose port is the argument.

import assert from 'node:assert/strict';
import { ConstraintType, EntityType, FalkorDB } from 'falkordb';
import { checkQueries } from './queries.js';

const db = await FalkorDB.connect({ socket: { host: '127.0.0.1', port: Number(process.argv[2]) } });
const graph = db.selectGraph('films');
await checkQueries(graph);

const special = await graph.roQuery("RETURN vecf32([1, 0.5]) AS vector, date('2020-02-29') AS day");
assert.deepEqual(special.data[0].vector, [1, 0.5]);
assert.equal(String(special.data[0].day), '2020-02-29');

await graph.createNodeRangeIndex('Actor', 'name');
await graph.createNodeFulltextIndex('Actor', 'name');
await graph.createEdgeVectorIndex('ACTED_IN', 2, 'cosine', 'embedding');
const found = await graph.roQuery(
  "CALL db.idx.fulltext.queryNodes('Actor', 'ada') YIELD node RETURN node.born AS born",
);
assert.deepEqual(found.data, [{ born: 1986 }]);
const lookup = "MATCH (a:Actor {name: 'Ada'}) RETURN a";
assert.match((await graph.explain(lookup)).join('\n'), /Node By Index Scan/);
assert.match((await graph.profile(lookup))[0], /Records produced: 1/);

const unique = [ConstraintType.UNIQUE, EntityType.NODE, 'Actor', 'name'];
await graph.constraintCreate(...unique);
await assert.rejects(graph.query("CREATE (:Actor {name: 'Ada'})"), /unique constraint violation/);
await graph.constraintDrop(...unique);
await graph.dropNodeRangeIndex('Actor', 'name');

assert.ok((await graph.memoryUsage()).includes('total_graph_sz_mb'));
assert.ok(Array.isArray(await graph.slowLog()));
assert.deepEqual(await db.configGet('TIMEOUT'), ['TIMEOUT', 0]);
await graph.copy('copy');
await graph.delete();
assert.deepEqual(await db.list(), ['copy']);
await db.close();
console.log('done');
