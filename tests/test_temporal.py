"""Dates, times and durations, at the edges that the TCK leaves out."""

import pytest

TEXTS = [
    ("date('2020-01-31') + duration('P1M')", "2020-02-29"),
    ("date('2020-03-01') - duration('PT47H')", "2020-02-29"),
    ("date('2020-1-2')", "2020-01-02"),
    ("date('2020-01-02T23:00-05:00')", "2020-01-02"),
    ("date('-0001-12-31') + duration('P1D')", "0000-01-01"),
    ("date({date: date('2020-02-29'), year: 2021})", "2021-02-28"),
    ("date('2021-01-03').dayOfWeek", "7"),
    ("date.truncate('decade', date('-0001-06-01'))", "-0010-01-01"),
    ("localdatetime('2020-01-02 03:04:05.0000006')", "2020-01-02T03:04:05.000000600"),
    ("localtime('23:30') + duration('P1DT1H')", "00:30"),
    ("datetime({epochMillis: -1})", "1969-12-31T23:59:59.999Z"),
    ("datetime({epochSeconds: 0, timezone: 'asia/tokyo'})", "1970-01-01T09:00+09:00[Asia/Tokyo]"),
    (
        "datetime('2021-03-27T12:00[Europe/Lisbon]') + duration('P1D')",
        "2021-03-28T12:00+01:00[Europe/Lisbon]",
    ),
    (
        "datetime('2021-03-27T12:00[Europe/Lisbon]') + duration('PT24H')",
        "2021-03-28T13:00+01:00[Europe/Lisbon]",
    ),
    ("datetime.statement('Asia/Tokyo').offset", "+09:00"),
    ("datetime().epochMillis = timestamp()", "true"),
    ("duration('-P1DT-0.5S')", "P-1DT0.5S"),
    ("duration('P10M') * 0.1", "P1M"),
    ("duration('P1Y') / 3", "P4M"),
    ("duration('PT1S') * 0.29", "PT0.29S"),
    ("duration({nanoseconds: 9007199254740993})", "PT2501H59M59.254740993S"),
    ("duration.between(date('2021-01-31'), date('2021-02-28'))", "P28D"),
    ("duration.between(time('00:00+18:00'), time('23:00-18:00'))", "PT59H"),
]

ERRORS = [
    ("date('soon')", "Failed to parse date"),
    ("date('2021-02-29')", "Invalid value for day (valid values 1 - 28)"),
    ("date({year: 2021, week: 53})", "Invalid value for week (valid values 1 - 52)"),
    ("date({month: 1})", "year must be specified"),
    ("date({year: 2020, day: 3})", "day cannot be specified without month"),
    ("date({year: 2020, month: 1, week: 3})", "week cannot be specified together with month"),
    ("date({year: 2020, hour: 3})", "hour cannot be specified for a date"),
    ("date(localtime())", "Cannot take the date of a localtime"),
    ("date().hour", "unknown date component hour"),
    ("date('+999999999-12-31') + duration('P1D')", "Temporal value out of range"),
    ("date.truncate('hour', datetime())", "Cannot truncate a date to the unit 'hour'"),
    ("datetime({timezone: 'Mars/Olympus'})", "Unknown time zone 'Mars/Olympus'"),
    ("datetime('2020-01-01T00:00+05:00[Asia/Tokyo]')", "The offset is not one"),
    ("duration('P1H')", "Failed to parse duration"),
    ("duration({days: 1e30})", "Duration out of range"),
    ("duration('P1D') / 0", "Division by zero"),
]


@pytest.mark.parametrize(("expression", "expected"), TEXTS)
def test_text(graph, expression, expected):
    assert graph.value(f"RETURN toString({expression})") == expected


@pytest.mark.parametrize(("expression", "message"), ERRORS)
def test_error(graph, expression, message):
    assert graph.error(f"RETURN {expression}").startswith(message)


def test_the_clock_stands_still_in_a_query_and_moves_between_cached_runs(graph):
    query = "UNWIND range(1, 5000) AS i RETURN DISTINCT toString(datetime())"
    assert graph.value(query) != graph.value(query)


def test_datetimes_sort_by_instant(graph):
    texts = ["2020-01-01T09:00+09:00[Asia/Tokyo]", "2020-01-01T01:00Z", "2019-12-31T23:00-05:00"]
    query = "UNWIND $texts AS text RETURN text ORDER BY datetime(text)"
    assert graph.rows(query, {"texts": texts[::-1]}) == [[text] for text in texts]


def test_durations_are_summed_and_averaged(graph):
    query = "UNWIND [duration('P3D'), null, duration('P1D')] AS x"
    assert graph.rows(f"{query} RETURN toString(sum(x)), toString(avg(x))") == [["P4D", "P2D"]]


@pytest.mark.parametrize("function", ["sum", "avg"])
@pytest.mark.parametrize("items", ["d, 0", "0, d", "d, 1, -1", "d, 0.0", "d, 1", "d, 0, d"])
def test_durations_are_not_summed_with_numbers(graph, function, items):
    query = f"WITH duration('P2D') AS d UNWIND [{items}] AS x RETURN {function}(x)"
    assert graph.error(query) == "Type mismatch: expected Integer, Float, or Null but was Duration"
