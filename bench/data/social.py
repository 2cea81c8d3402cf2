"""A social network in the manner of LDBC's SNB, with skewed degrees, strings and dates.

Birthdays are dates. Other times are milliseconds since 1970, as in most of SNB's implementations.
A friendship is one KNOWS relationship, which queries follow in both directions.
"""

import numpy as np

from .dataset import Array, Columns, Dataset, Edges, distinct_pairs, simple_edges, skewed
from .words import sentences, vocabulary

DAY = 86_400_000
START = 1_577_836_800_000
END = START + 1000 * DAY
COUNTRIES, CITIES, TAGS, TAG_KINDS = 30, 600, 2000, 20


def network(people: int) -> Dataset:
    random = np.random.default_rng(people)
    forums, posts, comments = people // 2, people * 15, people * 30
    words = vocabulary(random, 5000)
    activity = skewed(random, people, people * 20, exponent=0.5)

    def active(count: int) -> Array:
        return random.choice(activity, count)

    def times(count: int) -> Array:
        return random.integers(START, END, count)

    def named(count: int) -> Columns:
        return {"id": np.arange(count), "name": random.choice(words, count, replace=False)}

    def messages(count: int, length: int) -> Columns:
        content = sentences(random, count, length)
        return {"id": np.arange(count), "created": times(count), "content": content}

    def one_each(kind: str, source: str, target: str, targets: Array, first: int = 0) -> Edges:
        return Edges(kind, source, target, first + np.arange(len(targets)), targets)

    def dated(kind: str, source: str, target: str, ends: tuple[Array, Array]) -> Edges:
        return Edges(kind, source, target, *ends, {"created": times(len(ends[0]))})

    nodes = {
        "Person": {
            "id": np.arange(people),
            "firstName": words[skewed(random, 300, people)],
            "lastName": random.choice(words, people),
            "birthday": np.datetime64("1970-01-01") + random.integers(0, 13_000, people),
            "created": times(people),
        },
        "Country": named(COUNTRIES),
        "City": named(CITIES),
        "Tag": named(TAGS) | {"kind": words[random.integers(0, TAG_KINDS, TAGS)]},
        "Forum": {"id": np.arange(forums), "title": sentences(random, forums, 3)},
        "Post": messages(posts, 12),
        "Comment": messages(comments, 6),
    }

    # Half of all friendships join people with near ids, which closes triangles.
    askers = active(people * 15)
    near = (askers + random.integers(1, 40, len(askers))) % people
    asked = np.where(random.random(len(askers)) < 0.5, near, active(len(askers)))
    knows = simple_edges(random, np.minimum(askers, asked), np.maximum(askers, asked))
    tagged = distinct_pairs(random.integers(0, posts, posts * 2), skewed(random, TAGS, posts * 2))
    members = distinct_pairs(skewed(random, forums, people * 10), active(people * 10))
    likes = distinct_pairs(active(people * 25), skewed(random, posts, people * 25))
    direct = comments * 2 // 3
    earlier = random.integers(0, np.arange(direct, comments))
    edges = [
        dated("KNOWS", "Person", "Person", knows),
        dated("HAS_MEMBER", "Forum", "Person", members),
        dated("LIKES", "Person", "Post", likes),
        Edges("HAS_TAG", "Post", "Tag", *tagged),
        one_each("LIVES_IN", "Person", "City", skewed(random, CITIES, people)),
        one_each("PART_OF", "City", "Country", np.arange(CITIES) % COUNTRIES),
        one_each("POSTED_IN", "Post", "Forum", skewed(random, forums, posts)),
        one_each("HAS_CREATOR", "Post", "Person", active(posts)),
        one_each("HAS_CREATOR", "Comment", "Person", active(comments)),
        one_each("REPLY_OF", "Comment", "Post", skewed(random, posts, direct, exponent=0.5)),
        one_each("REPLY_OF", "Comment", "Comment", earlier, first=direct),
    ]
    return Dataset(f"social-{people}", nodes, edges, indexed=("Person", "Post", "Comment"))
