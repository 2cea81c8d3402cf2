"""Kills a primary again and again under transfers, long writes, readers, saves and rewrites.

A transfer moves money between two accounts and records itself as a relationship, so any partial
or lost write shows in the books. Transfers are single statements, in MULTI, or transactions of
several statements over RESP or Bolt. FAULT_KILLS and FAULT_SEED change the length and the seed.
"""

import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count

import pytest
from support import Connection, Graph, ReplyError, wait_until
from support.bolt import Bolt, Failure, bolt_args, bolt_port
from support.graph import with_parameters
from support.workloads import busywork

KILLS = int(os.environ.get("FAULT_KILLS", "6"))
SEED = int(os.environ.get("FAULT_SEED", "1"))
ACCOUNTS, OPENING_BALANCE, BATCH = 20, 1000, 500

TRANSFER = """
    MATCH (a:Account {id: $a}), (b:Account {id: $b})
    WITH a, b, coalesce($amount, toInteger(rand() * 50)) AS amount
    SET a.balance = a.balance - amount, b.balance = b.balance + amount
    CREATE (a)-[:PAID {id: $id, amount: amount}]->(b)"""
BALANCE = "MATCH (a:Account {id: $account}) RETURN a.balance"
SET_BALANCE = "MATCH (a:Account {id: $account}) SET a.balance = $balance"
RECORD = """
    MATCH (a:Account {id: $a}), (b:Account {id: $b})
    CREATE (a)-[:PAID {id: $id, amount: $amount}]->(b)"""
REPLACE_BATCH = f"""
    OPTIONAL MATCH (old:Batch) DELETE old WITH count(*) AS deleted
    UNWIND range(1, {BATCH}) AS i CREATE (:Batch {{id: $id, r: rand()}})"""
AUDIT = """
    MATCH (a:Account) WITH sum(a.balance) AS total
    MATCH (b:Batch) RETURN total, count(b), count(DISTINCT b.id)"""
SOUND = [[ACCOUNTS * OPENING_BALANCE, BATCH, 1]]


class Bank:
    """The clients' side. Each method is one step of a client's loop."""

    def __init__(self, port):
        self.bolt_port = port
        self.ids = count()
        self.acknowledged = set()
        self.in_transactions = Counter()
        self.pause_after_multi = 0.05
        self.last_batch = -1

    def _transfer(self, choose):
        a, b = choose.sample(range(ACCOUNTS), 2)
        return {"id": next(self.ids), "a": a, "b": b, "amount": choose.choice([None, 7])}

    def transfer(self, graph, choose):
        transfer = self._transfer(choose)
        graph.query(choose.choice(["", "", busywork(30_000)]) + TRANSFER, transfer)
        self.acknowledged.add(transfer["id"])

    def _transfer_in_steps(self, run, transfer, choose):
        """The client works out the new balances, so only isolation keeps them right."""
        transfer = transfer | {"amount": choose.randrange(50)}
        writes_first = choose.random() < 0.75
        if writes_first:
            run(choose.choice(["", "", "", busywork(30_000)]) + RECORD, transfer)
        for account, sign in [(transfer["a"], -1), (transfer["b"], 1)]:
            [[balance]] = run(BALANCE, {"account": account})
            run(SET_BALANCE, {"account": account, "balance": balance + sign * transfer["amount"]})
        if not writes_first:
            run(RECORD, transfer)

    def transfer_in_transaction(self, graph, choose):
        transfer = self._transfer(choose)
        graph.redis("GRAPH.BEGIN", "g")
        try:
            self._transfer_in_steps(graph.rows, transfer, choose)
            graph.redis("GRAPH.COMMIT", "g")
        except ReplyError as error:
            assert str(error).startswith("CONFLICT"), error
            graph.redis("GRAPH.ROLLBACK", "g")
        else:
            self.acknowledged.add(transfer["id"])
            self.in_transactions["RESP"] += 1

    def transfer_over_bolt(self, _, choose):
        transfer = self._transfer(choose)
        with closing(Bolt(self.bolt_port)) as bolt:
            bolt.log_on().ask("BEGIN", {"db": "g"})
            try:
                self._transfer_in_steps(lambda *query: bolt.run(*query).rows, transfer, choose)
                bolt.ask("COMMIT")
            except Failure as failure:
                assert ".TransientError.Transaction." in failure.code, failure
            else:
                self.acknowledged.add(transfer["id"])
                self.in_transactions["Bolt"] += 1

    def transfer_in_multi(self, graph, choose):
        transfers = [self._transfer(choose) for _ in range(2)]
        graph.redis("MULTI")
        for transfer in transfers:
            graph.redis("GRAPH.QUERY", "g", with_parameters(TRANSFER, transfer))
        assert not any(isinstance(reply, ReplyError) for reply in graph.redis("EXEC"))
        self.acknowledged.update(transfer["id"] for transfer in transfers)
        time.sleep(choose.random() * self.pause_after_multi)

    def long_write(self, graph, _):
        batch = next(self.ids)
        graph.query(busywork(100_000) + REPLACE_BATCH, {"id": batch})
        self.last_batch = batch

    def audit(self, graph, choose):
        assert graph.read(choose.choice(["", busywork(30_000)]) + AUDIT).rows == SOUND

    def save(self, graph, choose):
        with suppress(ReplyError):  # One is in progress already.
            graph.redis(choose.choice(["BGSAVE", "BGREWRITEAOF"]))
        time.sleep(choose.random() / 5)

    def check_books(self, graph):
        assert graph.read(AUDIT).rows == SOUND
        assert graph.read("MATCH (b:Batch) RETURN max(b.id)").rows[0][0] >= self.last_batch
        payments = graph.read("MATCH (a)-[p:PAID]->(b) RETURN p.id, a.id, b.id, p.amount").rows
        recorded = Counter(payment[0] for payment in payments)
        assert self.acknowledged <= recorded.keys(), "an acknowledged transfer was lost"
        assert set(recorded.values()) <= {1}, "a transfer was applied twice"
        balances = dict.fromkeys(range(ACCOUNTS), OPENING_BALANCE)
        for _, payer, payee, amount in payments:
            balances[payer] -= amount
            balances[payee] += amount
        assert dict(graph.read("MATCH (a:Account) RETURN a.id, a.balance").rows) == balances


def keep_going(step, graph, seed, stop):
    choose = random.Random(seed)
    with suppress(ConnectionError), graph.redis:
        while not stop.is_set():
            try:
                step(graph, choose)
            except ReplyError as error:
                if not str(error).startswith("LOADING"):  # The replica, in a full sync.
                    raise


@pytest.mark.timeout(120 + 30 * KILLS)
def test_no_acknowledged_write_is_lost(start_server):
    primary = start_server(
        "--appendonly", "yes", "--appendfsync", "always", module_args=bolt_args()
    )
    choose, bank = random.Random(SEED), Bank(bolt_port(primary))
    replica = start_server()
    graph = primary.graph()
    graph.query("CREATE INDEX FOR (a:Account) ON (a.id)")
    graph.query(
        f"UNWIND range(0, {ACCOUNTS - 1}) AS i"
        f" CREATE (:Account {{id: i, balance: {OPENING_BALANCE}}})"
    )
    bank.long_write(graph, choose)
    bank.transfer_in_transaction(graph, choose)
    bank.transfer_over_bolt(graph, choose)
    assert bank.in_transactions.total() == 2
    replica.follow(primary)

    def run_clients(then):
        writers = [bank.transfer, bank.transfer, bank.transfer_in_multi, bank.long_write]
        writers += [bank.transfer_in_transaction, bank.transfer_over_bolt]
        clients = [(step, primary) for step in [*writers, bank.audit, bank.save]]
        clients.append((bank.audit, replica))
        stop, goal = threading.Event(), len(bank.acknowledged) + choose.randint(1, 60)
        with ThreadPoolExecutor(len(clients)) as pool:
            loops = [
                pool.submit(keep_going, step, Graph(Connection(server.port)), choose.random(), stop)
                for step, server in clients
            ]
            try:
                wait_until(lambda: len(bank.acknowledged) >= goal)
                then()
            finally:
                stop.set()
                for loop in loops:
                    loop.result()

    for kill in range(KILLS):
        # Each MULTI ends the open transaction, so in every other round they leave longer gaps.
        bank.pause_after_multi = 0.3 if kill % 2 else 0.05
        primary.redis("CONFIG", "SET", "aof-use-rdb-preamble", choose.choice(["yes", "no"]))
        # The replica is compared before the kill, since the full sync after it would mend it.
        run_clients(then=lambda: None)
        replica.catch_up(primary)
        with Connection(replica.port) as redis:
            assert Graph(redis).contents() == primary.graph().contents()
        run_clients(then=primary.kill)
        primary.start()
        bank.check_books(primary.graph())
        replica.catch_up(primary)

    assert replica.graph().contents() == primary.graph().contents()
    print(f"{KILLS} kills, {len(bank.acknowledged)} acknowledged transfers")
    print(f"Of them in transactions: {dict(bank.in_transactions)}")
