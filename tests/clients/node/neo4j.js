// Exercises Neo4j's driver on the server whose address is the argument.

import assert from 'node:assert/strict';
import neo4j from 'neo4j-driver';

const driver = neo4j.driver(process.argv[2], neo4j.auth.basic('neo4j', 'password'));
const single = async (text, parameters) =>
  (await driver.executeQuery(text, parameters)).records[0].get(0);

await driver.executeQuery('CREATE INDEX FOR (a:Actor) ON (a.born)');
const made = await driver.executeQuery(
  "CREATE p = (:Actor {born: $born})-[:ACTED_IN]->(:Film {title: 'Dawn'}) RETURN p",
  { born: neo4j.int(1986) },
);
assert.equal(made.summary.counters.updates().nodesCreated, 2);
const [{ start, relationship, end }] = made.records[0].get('p').segments;
assert.equal(relationship.startNodeElementId, start.elementId);
assert.deepEqual([end.labels, end.properties], [['Film'], { title: 'Dawn' }]);

// A plain number travels as a float, and must find an integer.
const born = await single('MATCH (a:Actor {born: $born}) RETURN a.born', { born: 1986 });
assert.ok(born.equals(1986));

const moment = await single("RETURN datetime('2024-03-31T03:00:00.000000001[Europe/Oslo]')");
assert.equal(moment.toString(), '2024-03-31T03:00:00.000000001+02:00[Europe/Oslo]');
const values = [moment, Int8Array.of(-1, 0), new neo4j.types.Point(neo4j.int(7203), 0.1, 2), NaN];
assert.deepEqual(await single('RETURN $values', { values }), values);

const session = driver.session({ fetchSize: 100 });
const paged = await session.run('UNWIND range(1, 2500) AS i RETURN i');
assert.equal(paged.records.length, 2500);
const transaction = session.beginTransaction();
await transaction.run('MATCH (n) DETACH DELETE n');
await transaction.rollback();
await assert.rejects(session.run('RETURN 1 / 0'), {
  code: 'Neo.ClientError.Statement.ArithmeticError',
});
await session.executeWrite((tx) => tx.run('CREATE ()'));
await session.close();
assert.ok((await single('MATCH (n) RETURN count(n)')).equals(3));
await driver.close();
console.log('done');
