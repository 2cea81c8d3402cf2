"""Generates the tables of a social network with the schema of LDBC's SNB.

Degrees are skewed and correlated. Friends tend to share a country, a forum's members are mostly its
moderator's friends, members write and like its messages, and replies take up their post's tags.
Times are milliseconds since 1970. A low id is a popular country, tag or name.
"""

import numpy as np

from .dataset import Array, Columns, distinct_pairs
from .words import sentences

DAY = 86_400_000
START = 1_262_304_000_000
END = START + 1096 * DAY
CONTINENTS, COUNTRIES, TAG_CLASSES = 6, 110, 70
NONE = -1
"""In a column of ids, the missing value. Among strings, that is the empty one."""

WALL, ALBUM, GROUP = range(3)
REPLIES_BY_DEPTH = (74, 44, 20, 8, 3, 1)
"""For each person, the comments that answer a post, that answer such a comment, and so on."""

Tables = dict[str, Columns]


def generate(people: int) -> Tables:
    """`knows` holds each friendship twice, and a message names its thread's post and forum."""
    return _Generator(people).tables


def _named(prefix: str, numbers: Array) -> Array:
    digits = len(str(numbers.max()))
    return np.strings.add(prefix.encode(), numbers.astype(f"S{digits}"))


def _catalog(prefix: str, count: int, **columns: Array) -> Columns:
    return {"id": np.arange(count), "name": _named(prefix, np.arange(count)), **columns}


class _Generator:
    def __init__(self, people: int) -> None:
        self.random = np.random.default_rng(people)
        self.tables: Tables = {}
        self.people = people
        self.tags = max(400, 4 * people)
        self.activity = self.random.lognormal(0, 1, people).clip(max=25)
        self._add_catalogs()
        self._add_people()
        self._add_friendships()
        self._add_forums()
        self._add_messages()
        self._add_message_tags()
        self._add_likes()

    def _weighted(self, weights: Array, count: int) -> Array:
        return self.random.choice(len(weights), count, p=weights / weights.sum())

    def _popular(self, bound: int, count: int, exponent: float = 1.0) -> Array:
        return self._weighted((np.arange(bound) + 3.0) ** -exponent, count)

    def _related(self, lefts: Array, rights: Array, keys: Array) -> Array:
        """For each key, the right side of a random pair that has the key on its left."""
        order = np.argsort(lefts, kind="stable")
        counts = np.bincount(lefts)
        firsts = np.cumsum(counts) - counts
        chosen: Array = rights[order[firsts[keys] + self.random.integers(counts[keys])]]
        return chosen

    def _soon_after(self, times: Array, mean_days: float) -> Array:
        delays = self.random.exponential(mean_days * DAY, len(times)).astype(np.int64)
        later: Array = times + delays + 1
        return later

    def _any_time_after(self, times: Array) -> Array:
        return self.random.integers(times + 1, np.maximum(END, times + DAY))

    def _client(self, count: int) -> Columns:
        browsers = np.array([b"Firefox", b"Chrome", b"Safari", b"Opera"])
        return {
            "locationIP": _named("10.1.0.", self.random.integers(1, 255, count)),
            "browserUsed": browsers[self._popular(len(browsers), count)],
        }

    def _add_catalogs(self) -> None:
        cities, companies, universities = max(COUNTRIES, self.people // 3), 1500, 6000
        more_cities = self._popular(COUNTRIES, cities - COUNTRIES, 1.2)
        city_countries = np.sort(np.concatenate([np.arange(COUNTRIES), more_cities]))
        tag_classes = TAG_CLASSES - 1 - self._popular(TAG_CLASSES, self.tags, 1.5)
        self.tables |= {
            "continent": _catalog("Continent", CONTINENTS),
            "country": _catalog("Country", COUNTRIES, continent=np.arange(COUNTRIES) % CONTINENTS),
            "city": _catalog("City", cities, country=city_countries),
            "company": _catalog("Company", companies, country=self._popular(COUNTRIES, companies)),
            "university": _catalog(
                "University", universities, city=self.random.integers(0, cities, universities)
            ),
            "tagclass": _catalog("Class", TAG_CLASSES, parent=(np.arange(TAG_CLASSES) - 1) // 4),
            "tag": _catalog("Tag", self.tags, tagclass=tag_classes),
        }

    def _add_people(self) -> None:
        random, count, ids = self.random, self.people, np.arange(self.people)
        city_countries = self.tables["city"]["country"]
        cities = self._related(
            city_countries, np.arange(len(city_countries)), self._popular(COUNTRIES, count, 1.1)
        )
        self.countries = city_countries[cities]
        self.joined = random.integers(START, END - 220 * DAY, count)
        self.tables["person"] = {
            "id": ids,
            "firstName": _named("First", self._popular(max(20, count // 4), count)),
            "lastName": _named("Last", self._popular(count // 2, count)),
            "gender": random.choice(np.array([b"female", b"male"]), count),
            "birthday": random.integers(3650, 7300, count) * DAY,
            "creationDate": self.joined,
            "email": np.strings.add(_named("p", ids), b"@example.org"),
            **self._client(count),
            "city": cities,
        }
        fans = np.repeat(ids, random.geometric(1 / 24, count))
        fans, tags = distinct_pairs(fans, self._popular(self.tags, len(fans)))
        self.tables["interest"] = {"person": fans, "tag": tags}
        self.tables["study"] = {
            "person": ids,
            "university": self._popular(len(self.tables["university"]["id"]), count, 0.7),
            "classYear": random.integers(2000, 2012, count),
        }
        workers = np.repeat(ids, random.integers(0, 5, count))
        employers = self._popular(len(self.tables["company"]["id"]), len(workers), 0.5)
        workers, employers = distinct_pairs(workers, employers)
        years = random.integers(2000, 2014, len(workers))
        self.tables["work"] = {"person": workers, "company": employers, "workFrom": years}

    def _add_friendships(self) -> None:
        ids = np.arange(self.people)
        askers = self._weighted(self.activity, 18 * self.people)
        anyone = self._weighted(self.activity, len(askers))
        compatriots = self._related(self.countries[askers], askers, self.countries[askers])
        asked = np.where(self.random.random(len(askers)) < 0.25, compatriots, anyone)
        # A ring leaves nobody without friends.
        askers, asked = np.concatenate([askers, ids]), np.concatenate([asked, np.roll(ids, 1)])
        low, high = np.minimum(askers, asked), np.maximum(askers, asked)
        a, b = distinct_pairs(low[low != high], high[low != high])
        since = self._any_time_after(np.maximum(self.joined[a], self.joined[b]))
        self.tables["knows"] = {
            "a": np.concatenate([a, b]),
            "b": np.concatenate([b, a]),
            "creationDate": np.concatenate([since, since]),
        }

    def _add_forums(self) -> None:
        knows, interest = self.tables["knows"], self.tables["interest"]
        self.kinds = np.repeat([WALL, ALBUM, GROUP], np.array([2, 14, 1]) * self.people // 2)
        ids = np.arange(len(self.kinds))
        others = self._weighted(np.sqrt(self.activity), len(ids) - self.people)
        moderators = np.concatenate([np.arange(self.people), others])
        opened = self._soon_after(self.joined[moderators], 60)
        self.tables["forum"] = {
            "id": ids,
            "title": _named("Forum", ids),
            "creationDate": opened,
            "moderator": moderators,
        }

        friends = np.bincount(knows["a"])[moderators]
        crowd = self.random.lognormal(3.6, 1.1, len(ids)).astype(np.int64)
        forums = np.repeat(ids, 1 + np.choose(self.kinds, [2 * friends, friends // 5, crowd]))
        is_stranger = (self.kinds[forums] == GROUP) & (self.random.random(len(forums)) < 0.7)
        strangers = self._weighted(self.activity, len(forums))
        invited = self._related(knows["a"], knows["b"], moderators[forums])
        forums, members = distinct_pairs(forums, np.where(is_stranger, strangers, invited))
        joined = self._any_time_after(opened[forums])
        self.tables["member"] = {"forum": forums, "person": members, "joinDate": joined}

        forums = np.repeat(ids, np.where(self.kinds == WALL, 20, 1))
        tags = self._related(interest["person"], interest["tag"], moderators[forums])
        forums, tags = distinct_pairs(forums, tags)
        self.tables["forum_tag"] = {"forum": forums, "tag": tags}

    def _member_of(self, forums: Array) -> Array:
        member = self.tables["member"]
        return self._related(member["forum"], member["person"], forums)

    def _add_messages(self) -> None:
        """Posts come first, by forum, and then comments, by thread."""
        random, forum = self.random, self.tables["forum"]
        self.forum_sizes = np.bincount(self.tables["member"]["forum"])
        busyness = np.where(self.kinds == ALBUM, 1, 0.3 + self.forum_sizes / 45)
        forums = np.sort(self._weighted(busyness, 88 * self.people))
        is_photo = self.kinds[forums] == ALBUM
        is_open = self.kinds[forums] == GROUP
        creators = np.where(is_open, self._member_of(forums), forum["moderator"][forums])
        earliest = np.maximum(forum["creationDate"][forums], self.joined[creators])
        times = self._any_time_after(earliest)
        roots, parents = np.arange(len(forums)), np.full(len(forums), NONE)

        appeal = np.where(is_photo, 0, random.lognormal(0, 0.8, len(forums)))
        for replies in REPLIES_BY_DEPTH:
            answered = len(roots) - len(appeal) + self._weighted(appeal, replies * self.people)
            authors = self._member_of(forums[roots[answered]])
            written = self._soon_after(np.maximum(times[answered], self.joined[authors]), 0.4)
            creators, times = np.concatenate([creators, authors]), np.concatenate([times, written])
            parents = np.concatenate([parents, answered])
            roots = np.concatenate([roots, roots[answered]])
            appeal = np.ones(len(answered))

        order = np.lexsort((roots, parents != NONE))
        new_ids = np.argsort(order)
        parents = np.where(parents == NONE, NONE, new_ids[parents])[order]
        roots, creators, count = roots[order], creators[order], len(order)
        is_photo = is_photo[roots]
        is_abroad = random.random(count) < 0.08
        lengths = random.lognormal(3.2, 1, count).astype(np.int64).clip(2, 250)
        languages = np.array([b"en", b"zh", b"es", b"ar"])[roots % 4]
        self.tables["message"] = {
            "id": np.arange(count),
            "creationDate": times[order],
            **self._client(count),
            "content": np.where(is_photo, b"", sentences(random, count, 5)),
            "length": np.where(is_photo, 0, lengths),
            "imageFile": np.where(is_photo, _named("photo", roots), b""),
            "language": languages,
            "parent": parents,
            "root": roots,
            "forum": forums[roots],
            "creator": creators,
            "country": np.where(
                is_abroad, self._popular(COUNTRIES, count), self.countries[creators]
            ),
        }

    def _add_message_tags(self) -> None:
        random, message, topics = self.random, self.tables["message"], self.tables["forum_tag"]
        texts = message["id"][(message["parent"] == NONE) & (message["length"] > 0)]
        posts = np.repeat(texts, random.geometric(0.45, len(texts)))
        post_tags = self._related(topics["forum"], topics["tag"], message["forum"][posts])
        is_tagged = (message["parent"] != NONE) & (random.random(len(message["id"])) < 0.34)
        comments = np.repeat(message["id"][is_tagged], random.integers(1, 8, is_tagged.sum()))
        inherited = self._related(posts, post_tags, message["root"][comments])
        fresh = self._popular(self.tags, len(comments))
        comment_tags = np.where(random.random(len(comments)) < 0.3, inherited, fresh)
        messages, tags = distinct_pairs(
            np.concatenate([posts, comments]), np.concatenate([post_tags, comment_tags])
        )
        self.tables["message_tag"] = {"message": messages, "tag": tags}

    def _add_likes(self) -> None:
        message = self.tables["message"]
        count = len(message["id"])
        charm = self.random.lognormal(0, 1.5, count) * (self.random.random(count) < 0.06)
        audience = self.forum_sizes[message["forum"]] * np.where(message["parent"] == NONE, 2, 1)
        liked = self._weighted(charm * audience, 150 * self.people)
        liked, people = distinct_pairs(liked, self._member_of(message["forum"][liked]))
        times = self._soon_after(message["creationDate"][liked], 3)
        self.tables["likes"] = {"person": people, "message": liked, "creationDate": times}
