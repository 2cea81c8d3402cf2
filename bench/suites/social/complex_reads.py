"""Reads that explore a person's surroundings, then group and rank."""

from collections.abc import Iterator

import numpy as np

from ...data.social import DAY, START
from ...options import FALKORDB, LADYBUG
from ...reads import Read
from ...systems.engine import Parameters, Rows
from .network import (
    COMMENT_BY,
    HAS_MEMBER,
    HAS_TAG,
    LIKES,
    LIVES_IN,
    PART_OF,
    POST_BY,
    REPLY_TO_POST,
    Network,
    most_common,
    newest,
)
from .short_reads import PERSON

SAMPLES = 6
MIDDLE = START + 500 * DAY
FRIENDS = f"{PERSON}-[:KNOWS]-(f:Person)"
NEWEST = "ORDER BY created DESC, id LIMIT 20"


def reads(n: Network) -> Iterator[Read]:
    people = [{"person": int(person)} for person in n.sample("Person", SAMPLES)]
    yield from of_friends(n, people)
    yield from of_wider_circles(n, people)
    yield from of_reactions(n, people)


def _varied(people: list[dict[str, int]], key: str, values: np.ndarray) -> list[Parameters]:
    """Adds a string parameter, drawn so that common values come up more often."""
    chosen = np.random.default_rng(1).choice(values, len(people))
    return [{**p, key: value.decode()} for p, value in zip(people, chosen, strict=True)]


def of_friends(n: Network, people: list[dict[str, int]]) -> Iterator[Read]:
    created = n.post["created"]

    def posts_of_friends(person: int) -> Iterator[tuple[int, int]]:
        return ((f, m) for f in n.friends(person) for m in n.sources(POST_BY, f))

    yield Read(
        "friends' latest posts",
        f"""{FRIENDS}<-[:HAS_CREATOR]-(m:Post) WHERE m.created < {MIDDLE}
        RETURN m.created AS created, m.id AS id, m.content, f.id {NEWEST}""",
        lambda person: newest(
            (
                (created[m], m, n.post["content"][m], f)
                for f, m in posts_of_friends(person)
                if created[m] < MIDDLE
            ),
            20,
        ),
        people,
    )

    def topics(person: int) -> Rows:
        recent = (m for _, m in posts_of_friends(person) if created[m] >= MIDDLE)
        return most_common((n.tag["name"][t] for m in recent for t in n.targets(HAS_TAG, m)), 10)

    yield Read(
        "friends' topics",
        f"""{FRIENDS}<-[:HAS_CREATOR]-(m:Post)-[:HAS_TAG]->(t:Tag) WHERE m.created >= {MIDDLE}
        RETURN t.name AS name, count(m) AS posts ORDER BY posts DESC, name LIMIT 10""",
        topics,
        people,
    )

    def experts(person: int, kind: str) -> Rows:
        def is_on_topic(comment: int) -> bool:
            posts = n.targets(REPLY_TO_POST, comment)
            return any(
                n.tag["kind"][t] == kind.encode() for m in posts for t in n.targets(HAS_TAG, m)
            )

        replies = (f for f in n.friends(person) for c in n.sources(COMMENT_BY, f) if is_on_topic(c))
        return most_common(replies, 20)

    yield Read(
        "experts among friends",
        f"""{FRIENDS}<-[:HAS_CREATOR]-(c:Comment)-[:REPLY_OF]->(:Post)-[:HAS_TAG]->(t:Tag)
        WHERE t.kind = $kind
        RETURN f.id AS id, count(DISTINCT c) AS replies ORDER BY replies DESC, id LIMIT 20""",
        experts,
        _varied(people, "kind", n.tag["kind"]),
    )

    def recommended(person: int) -> Rows:
        known = {person, *n.friends(person)}
        is_young = n.person["birthday"] >= np.datetime64("1990-01-01")
        others = (o for f in n.friends(person) for o in n.friends(f))
        return most_common((o for o in others if o not in known and is_young[o]), 10)

    yield Read(
        "friends to recommend",
        f"""{FRIENDS}-[:KNOWS]-(o:Person)
        WHERE o <> p AND o.birthday >= date('1990-01-01') AND NOT (p)-[:KNOWS]-(o)
        RETURN o.id AS id, count(f) AS mutual ORDER BY mutual DESC, id LIMIT 10""",
        recommended,
        people,
    )


def _circle(hops: int, rest: str) -> tuple[str, dict[str, list[str]]]:
    """A query that binds `f` to each other person within `hops`, and the peers' phrasings of it."""
    step = "WITH DISTINCT p, f AS near MATCH (near)-[:KNOWS*0..1]-(f:Person)"
    stepwise = f"{FRIENDS} {' '.join([step] * (hops - 1))} WITH DISTINCT p, f WHERE f <> p WITH f"
    late = f"{PERSON}-[:KNOWS*1..{hops}]-(f:Person) WITH DISTINCT p, f WHERE f <> p WITH f"
    shortest = f"{PERSON}-[:KNOWS* SHORTEST 1..{hops}]-(f:Person) WITH f"
    standard = f"{PERSON}-[:KNOWS*1..{hops}]-(f:Person) WHERE f <> p WITH DISTINCT f"
    phrasings = {
        FALKORDB: [f"{stepwise} {rest}", f"{late} {rest}"],
        LADYBUG: [f"{shortest} {rest}"],
    }
    return f"{standard} {rest}", phrasings


def of_wider_circles(n: Network, people: list[dict[str, int]]) -> Iterator[Read]:
    def namesakes(person: int, name: str) -> Rows:
        named = (f for f in n.within(person, 3) if n.person["firstName"][f] == name.encode())
        rows = ((n.person["lastName"][f], f, n.city["name"][n.target(LIVES_IN, f)]) for f in named)
        return sorted(rows)[:20]

    text, phrasings = _circle(
        3,
        """WHERE f.firstName = $name MATCH (f)-[:LIVES_IN]->(c:City)
        RETURN f.lastName AS lastName, f.id AS id, c.name ORDER BY lastName, id LIMIT 20""",
    )
    names = _varied(people, "name", n.person["firstName"])
    yield Read("people with a name, 3 hops", text, namesakes, names, phrasings)

    def posters(person: int, country: str) -> Rows:
        countries = {f: n.target(PART_OF, n.target(LIVES_IN, f)) for f in n.within(person, 2)}
        there = (f for f, c in countries.items() if n.country["name"][c] == country.encode())
        return most_common((f for f in there for _ in n.sources(POST_BY, f)), 20)

    text, phrasings = _circle(
        2,
        """MATCH (f)-[:LIVES_IN]->(:City)-[:PART_OF]->(c:Country) WHERE c.name = $country
        WITH f MATCH (f)<-[:HAS_CREATOR]-(m:Post)
        RETURN f.id AS id, count(m) AS posts ORDER BY posts DESC, id LIMIT 20""",
    )
    countries = _varied(people, "country", n.country["name"])
    yield Read("posters in a country, 2 hops", text, posters, countries, phrasings)

    def forums(person: int) -> Rows:
        joins = (join for f in n.within(person, 2) for join in n.sources(HAS_MEMBER, f).items())
        return most_common((forum for forum, joined in joins if joined > MIDDLE), 20)

    text, phrasings = _circle(
        2,
        f"""MATCH (f)<-[j:HAS_MEMBER]-(g:Forum) WHERE j.created > {MIDDLE}
        RETURN g.id AS id, count(j) AS joined ORDER BY joined DESC, id LIMIT 20""",
    )
    yield Read("newly joined forums, 2 hops", text, forums, people, phrasings)

    def tags_beside(person: int, tag: str) -> Rows:
        posts = (m for f in n.within(person, 2) for m in n.sources(POST_BY, f))
        tagged = ({n.tag["name"][t] for t in n.targets(HAS_TAG, m)} for m in posts)
        wanted = tag.encode()
        return most_common((t for tags in tagged if wanted in tags for t in tags - {wanted}), 10)

    text, phrasings = _circle(
        2,
        """MATCH (f)<-[:HAS_CREATOR]-(m:Post)-[:HAS_TAG]->(t:Tag) WHERE t.name = $tag
        WITH m MATCH (m)-[:HAS_TAG]->(o:Tag) WHERE o.name <> $tag
        RETURN o.name AS name, count(m) AS posts ORDER BY posts DESC, name LIMIT 10""",
    )
    used = next(edges.targets for edges in n.dataset.edges if edges.type == "HAS_TAG")
    tags = _varied(people, "tag", n.tag["name"][used])
    yield Read("tags used together, 2 hops", text, tags_beside, tags, phrasings)

    def comments(person: int) -> Rows:
        written = ((f, c) for f in n.within(person, 2) for c in n.sources(COMMENT_BY, f))
        rows = ((n.comment["created"][c], c, n.comment["content"][c], f) for f, c in written)
        return newest((row for row in rows if row[0] < MIDDLE), 20)

    text, phrasings = _circle(
        2,
        f"""MATCH (f)<-[:HAS_CREATOR]-(c:Comment) WHERE c.created < {MIDDLE}
        RETURN c.created AS created, c.id AS id, c.content, f.id {NEWEST}""",
    )
    yield Read("latest comments, 2 hops", text, comments, people, phrasings)


def of_reactions(n: Network, people: list[dict[str, int]]) -> Iterator[Read]:
    own_posts = f"{PERSON}<-[:HAS_CREATOR]-(m:Post)"

    def likers(person: int) -> Rows:
        likes = (like for m in n.sources(POST_BY, person) for like in n.sources(LIKES, m).items())
        latest = dict(sorted(likes))
        return newest(((time, f, n.person["firstName"][f]) for f, time in latest.items()), 20)

    yield Read(
        "latest likers",
        f"""{own_posts}<-[l:LIKES]-(f:Person)
        RETURN max(l.created) AS created, f.id AS id, f.firstName {NEWEST}""",
        likers,
        people,
    )

    def replies(person: int) -> Rows:
        comments = (c for m in n.sources(POST_BY, person) for c in n.sources(REPLY_TO_POST, m))
        created, content = n.comment["created"], n.comment["content"]
        return newest(((created[c], c, content[c], n.target(COMMENT_BY, c)) for c in comments), 20)

    yield Read(
        "latest replies",
        f"""{own_posts}<-[:REPLY_OF]-(c:Comment)-[:HAS_CREATOR]->(f:Person)
        RETURN c.created AS created, c.id AS id, c.content, f.id {NEWEST}""",
        replies,
        people,
    )

    others = reversed([parameters["person"] for parameters in people])
    ends = f"{PERSON}, (o:Person {{id: $other}})"
    yield Read(
        "degrees of separation",
        f"{ends} MATCH route = shortestPath((p)-[:KNOWS*]-(o)) RETURN length(route)",
        lambda person, other: [(next(h for h in range(1, 20) if other in n.within(person, h)),)],
        [{**parameters, "other": other} for parameters, other in zip(people, others, strict=True)],
        {
            FALKORDB: [
                f"""{ends} WITH p, o MATCH route = allShortestPaths((p)-[:KNOWS*]-(o))
                RETURN length(route) LIMIT 1"""
            ],
            LADYBUG: [f"{PERSON}-[k:KNOWS* SHORTEST]-(o:Person {{id: $other}}) RETURN length(k)"],
        },
    )
