"""Reads of one entity and its neighbours."""

from collections.abc import Iterator

from ...reads import Read
from ...systems.engine import Rows
from .network import COMMENT_BY, LIVES_IN, POST_BY, POSTED_IN, REPLY_TO_POST, Network, newest

PERSON = "MATCH (p:Person {id: $person})"
POST = "MATCH (m:Post {id: $post})"


def reads(n: Network) -> Iterator[Read]:
    people = [{"person": int(person)} for person in n.sample("Person", 50)]
    posts = [{"post": int(post)} for post in n.sample("Post", 50)]
    first, last = n.person["firstName"], n.person["lastName"]

    def profile(person: int) -> Rows:
        city = n.city["name"][n.target(LIVES_IN, person)]
        return [(first[person], last[person], n.person["created"][person], city)]

    yield Read(
        "profile",
        f"{PERSON}-[:LIVES_IN]->(c:City) RETURN p.firstName, p.lastName, p.created, c.name",
        profile,
        people,
    )
    yield Read(
        "a person's latest posts",
        f"""{PERSON}<-[:HAS_CREATOR]-(m:Post)
        RETURN m.created AS created, m.id AS id, m.content ORDER BY created DESC, id LIMIT 10""",
        lambda person: newest(
            ((n.post["created"][m], m, n.post["content"][m]) for m in n.sources(POST_BY, person)),
            10,
        ),
        people,
    )
    yield Read(
        "a person's friends",
        f"""{PERSON}-[k:KNOWS]-(f:Person)
        RETURN k.created AS since, f.id AS id, f.firstName ORDER BY since DESC, id""",
        lambda person: newest((since, f, first[f]) for f, since in n.friends(person).items()),
        people,
    )
    yield Read(
        "a post's content",
        f"{POST} RETURN m.created, m.content",
        lambda post: [(n.post["created"][post], n.post["content"][post])],
        posts,
    )
    yield Read(
        "a post's creator",
        f"{POST}-[:HAS_CREATOR]->(p:Person) RETURN p.id, p.firstName, p.lastName",
        lambda post: [(p, first[p], last[p]) for p in n.targets(POST_BY, post)],
        posts,
    )
    yield Read(
        "a post's forum",
        f"{POST}-[:POSTED_IN]->(f:Forum) RETURN f.id, f.title",
        lambda post: [(f, n.forum["title"][f]) for f in n.targets(POSTED_IN, post)],
        posts,
    )
    yield Read(
        "a post's replies",
        f"""{POST}<-[:REPLY_OF]-(c:Comment)-[:HAS_CREATOR]->(p:Person)
        RETURN c.created AS created, c.id AS id, c.content, p.firstName
        ORDER BY created DESC, id""",
        lambda post: newest(
            (n.comment["created"][c], c, n.comment["content"][c], first[n.target(COMMENT_BY, c)])
            for c in n.sources(REPLY_TO_POST, post)
        ),
        posts,
    )
