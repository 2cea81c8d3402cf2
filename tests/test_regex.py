"""Regular expressions that need backtracking, and Java's forms in Neo4j's dialect."""

import os
import random
import re

import pytest

CASES = int(os.environ.get("REGEX_CASES", 150))


def random_pattern(rng, depth, groups):
    """`groups` counts those that have been opened, and lists those that have been closed."""
    parts = []
    for _ in range(rng.randint(1, 3)):
        kind = rng.randrange(9) if depth else 0
        if kind < 3:
            parts.append(rng.choice(["a", "b", "é", "[ab]", "[^a]", "."]))
            parts.append(rng.choice(["", "", "*", "+", "?", "*?", "+?", "{2}", "{1,2}"]))
        elif kind == 3:
            groups["opened"] += 1
            number = groups["opened"]
            parts.append(f"({random_pattern(rng, depth - 1, groups)})")
            groups["closed"].append(number)
        elif kind == 4:
            either = [random_pattern(rng, depth - 1, groups) for _ in range(2)]
            parts.append(f"(?:a{either[0]}|b{either[1]}){rng.choice(['', '?', '+', '{2}'])}")
        elif kind == 5:
            opening = rng.choice(["(?=", "(?!", "(?>"])
            parts.append(f"{opening}{random_pattern(rng, depth - 1, groups)})")
        elif kind == 6:
            parts.append(rng.choice(["(?<=a)", "(?<!b)", "(?<=é.)", "(?<![ab]a)", "^", "$"]))
        elif groups["closed"]:
            parts.append(f"\\{rng.choice(groups['closed'])}{rng.choice(['', '*'])}")
    return "".join(parts)


def test_backtracking_agrees_with_python(graph):
    rng = random.Random(0)
    query = """UNWIND $texts AS text
        RETURN text =~ $pattern, string.matchRegEx(text, $pattern)[0][0]"""
    for _ in range(CASES):
        pattern = "(?!x)" + random_pattern(rng, 2, {"opened": 0, "closed": []})
        texts = ["".join(rng.choices("aabé", k=rng.randrange(7))) for _ in range(20)]
        firsts = [re.search(pattern, text) for text in texts]
        expected = [
            [re.fullmatch(pattern, text) is not None, first and first[0]]
            for text, first in zip(texts, firsts, strict=True)
        ]
        assert graph.rows(query, {"texts": texts, "pattern": pattern}) == expected, pattern


@pytest.mark.parametrize(
    ("pattern", "matched", "unmatched"),
    [
        (r"(?i)(?!.*test).*", "Live", "aTESTb"),
        (r"(?i)(?<x>\w)\k<x>", "aA", "ab"),
        (r"(?x) (a) # (?= \1\n \1".replace(r"\n", "\n"), "aa", "a"),
        (r"(a*)*(?=b)\b?b", "aab", "aa"),
        (r"\Qa.(\E+", "a.((", "ax("),
        (r"a*+a|b", "b", "aa"),
        (r"(ab|a)?+b", "abb", "ab"),
        (r"\w\d\s", "_1\t", "é1 "),
        (r"(?U)\w+", "é", "-"),
        (r"(?iu)é", "É", "e"),
        (r"[\w-.]+@[^\W\d]", "a-b.c@d", "a@1"),
        (r"[+--~~]+", "+,-~", "a"),
        (r"[a-c&&[^a]]", "b", "a"),
        (r"\p{Alpha}\P{Punct}\p{L}+", "aaé", "éaé"),
        (r"\<a\>\h\R\Z", "<a> \r\n", "a \n"),
    ],
)
def test_javas_forms(graph, pattern, matched, unmatched):
    query = "CYPHER 5 RETURN [text IN $texts | text =~ $pattern]"
    assert graph.value(query, {"texts": [matched, unmatched], "pattern": pattern}) == [True, False]


def test_classes_stay_unicode_outside_neo4js_dialect(graph):
    assert graph.value(r"RETURN 'é' =~ '\\w'") is True


def test_apoc_splits_and_replaces_by_look_around(graph):
    assert graph.value("RETURN apoc.text.split('oneTwoÉ', '(?=\\\\p{Lu})')") == ["one", "Two", "É"]
    grouped = r"RETURN apoc.text.replace('1234567', '(?<n>\\d)(?=(\\d{3})+$)', '${n},')"
    assert graph.value(grouped) == "1,234,567"


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (r"(a)\2", "no group 2"),
        (r"\k<x>", "no earlier group"),
        ("(?=a", "unclosed group"),
        ("(?=" * 5000 + ")" * 5000, "Invalid regex"),
        ("(?=a)((a{1000}){1000}){1000}", "too large"),
    ],
    ids=["number", "name", "unclosed", "deep", "large"],
)
def test_refusals(graph, pattern, message):
    assert message in graph.error("CYPHER 5 RETURN 'a' =~ $pattern", {"pattern": pattern})


def test_exponential_backtracking_stops_at_the_time_limit(graph):
    query = f"RETURN '{'a' * 60}' =~ '(?=a)(a|aa)+b'"
    assert "timed out" in graph.error(query, None, "TIMEOUT", 50)
