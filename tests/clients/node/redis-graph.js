// Exercises `@redis/graph` on the server whose port is the argument.

import assert from 'node:assert/strict';
import { createClient } from '@redis/client';
import redisGraph from '@redis/graph';
import { checkQueries } from './queries.js';

const client = createClient({
  socket: { host: '127.0.0.1', port: Number(process.argv[2]) },
  modules: { graph: redisGraph.default },
});
await client.connect();
await checkQueries(new redisGraph.Graph(client, 'films'));

const text = 'MATCH (a:Actor) RETURN a.name, a.born';
const verbose = await client.graph.roQuery('films', text);
assert.deepEqual([verbose.headers, verbose.data], [['a.name', 'a.born'], [['Ada', 1986]]]);
assert.equal((await client.graph.explain('films', text))[0], 'Results');
assert.match((await client.graph.profile('films', text))[0], /Records produced: 1/);
assert.ok(Array.isArray(await client.graph.slowLog('films')));
assert.deepEqual(await client.graph.configGet('TIMEOUT'), ['TIMEOUT', 0]);
assert.deepEqual(await client.graph.list(), ['films']);
await client.graph.delete('films');
assert.deepEqual(await client.graph.list(), []);
await client.quit();
console.log('done');
