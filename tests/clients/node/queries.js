// What both Node clients do alike.

import assert from 'node:assert/strict';

const plain = (value) => JSON.parse(JSON.stringify(value));

export async function checkQueries(graph) {
  const made = await graph.query(
    "CREATE (:Actor {name: $name, born: $born})-[:ACTED_IN {role: 'Eve'}]->(:Film)",
    { params: { name: 'Ada', born: 1986 } },
  );
  assert.ok(made.metadata.includes('Nodes created: 2'));

  const actor = { id: 0, labels: ['Actor'], properties: { name: 'Ada', born: 1986 } };
  const film = { id: 1, labels: ['Film'], properties: {} };
  const role = {
    id: 0,
    relationshipType: 'ACTED_IN',
    sourceId: 0,
    destinationId: 1,
    properties: { role: 'Eve' },
  };
  const matched = await graph.roQuery('MATCH p = (a)-[r]->() RETURN a, r, p');
  const path = { nodes: [actor, film], edges: [role] };
  assert.deepEqual(plain(matched.data), [{ a: actor, r: role, p: path }]);

  const value = { text: 'a "b" \\ é', list: [1, 0.1 + 0.2, null, true], map: { k: -1 } };
  const echoed = await graph.roQuery('RETURN $value AS value', { params: { value } });
  assert.deepEqual(plain(echoed.data), [{ value }]);

  const point = await graph.roQuery('RETURN point({latitude: 1.5, longitude: -2}) AS p');
  assert.deepEqual(plain(point.data), [{ p: { latitude: 1.5, longitude: -2 } }]);

  await assert.rejects(graph.query('RETRN 1'), /Invalid input/);
  await assert.rejects(graph.roQuery('CREATE ()'), /read-only/);
}
