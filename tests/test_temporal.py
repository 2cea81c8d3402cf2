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
    ("date('04/03/2019', 'dd/MM/yyyy')", "2019-03-04"),
    ("date('4.3.19', 'd.M.yy')", "2019-03-04"),
    ("date('20190304', 'yyyyMMdd')", "2019-03-04"),
    ("date('monday, 4 MAR 2019', 'EEEE, d MMM yyyy')", "2019-03-04"),
    ("date('March 2019', 'MMMM y')", "2019-03-01"),
    ("date('2020 day 60', \"yyyy 'day' D\")", "2020-02-29"),
    ("date('2020/53/7', 'YYYY/ww/e')", "2021-01-03"),
    ("date('2019年3月4日 23:59', 'y年M月d日 HH:mm')", "2019-03-04"),
    ("localtime('12:05 am', 'h:mm a')", "00:05"),
    ("localtime('12:05:06.78 PM', 'hh:mm:ss.SSS a')", "12:05:06.780"),
    ("time('0930-0330', 'HHmmZ')", "09:30-03:30"),
    ("localdatetime('4/3/2019', 'd/M/y[ HH:mm]')", "2019-03-04T00:00"),
    ("datetime('4/3/2019 09:30', 'd/M/y[ HH:mm]')", "2019-03-04T09:30Z"),
    ("datetime('4/7/2019 9 Europe/Oslo', 'd/M/y H VV')", "2019-07-04T09:00+02:00[Europe/Oslo]"),
    ("format(date('2019-03-04'), 'EEE d MMMM yy[ HH:mm]')", "Mon 4 March 19"),
    (
        "format(time('00:05:06.789-03:00'), 'h:mm a, k, ss.SS X XX XXX')",
        "12:05 AM, 24, 06.78 -03 -0300 -03:00",
    ),
    ("format(datetime('2021-01-03T00:00Z'), \"YYYY-'W'ww ''yy X x VV\")", "2020-W53 '21 Z +00 Z"),
]

ERRORS = [
    ("date('soon')", "Failed to parse date: got 'soon', expected a form such as 2019-03-24;"),
    (
        "date('4/3/19', 'd/M/yyyy')",
        "Failed to parse date: got '4/3/19', expected the pattern 'd/M/yyyy'",
    ),
    (
        "date('3/24/2019', 'd/M/y')",
        "Invalid value for month (valid values 1 - 12): got '3/24/2019'",
    ),
    ("date('4/3/2019 x', 'd/M/y')", "Failed to parse date"),
    ("date('Tue 4/3/2019', 'E d/M/y')", "The dayOfWeek is out of range, or contradicts"),
    ("localtime('13:00 PM', 'h:mm a')", "The hour is out of range, or contradicts"),
    ("date('4/3', 'd/M')", "year must be specified"),
    ("date('2019-03-04', 'yyyy-mm-dd')", "Invalid pattern: d needs the month, which is M"),
    ("date('2019-03', 'yyyy-mm')", "Invalid pattern: m is the minute"),
    ("date('2019-03-04', 'YYYY-MM-dd')", "Invalid pattern: Y is the year of a week"),
    ("date('2019-03-04', 'yyyy-MM-DD')", "The ordinalDay is out of range, or contradicts"),
    ("date('2019-03-04', '%Y-%m-%d')", "Invalid pattern: write letters without %"),
    ("localtime('1:00', 'h:mm')", "Invalid pattern: h needs AM or PM"),
    ("date('2019T', 'yyyyT')", "Invalid pattern: T is no field"),
    ("date('2019', 'yyyy[')", "Invalid pattern: a quote or a [ is never closed"),
    ("format(date(), 'HH')", "Cannot take the time of a date"),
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


def test_what_a_pattern_writes_it_reads(graph):
    patterns = ["EEEE d MMMM yyyy h:mm:ss a XXX", "yyyyMMddHHmmssxx", "YYYY ww e kk mm ss XXX VV"]
    query = """UNWIND range(0, 400) AS i UNWIND $patterns AS pattern
        WITH pattern, datetime({epochSeconds: i * 3456789, timezone: 'America/St_Johns'}) AS t
        RETURN datetime(format(t, pattern), pattern).epochSeconds = t.epochSeconds, count(*)"""
    assert graph.rows(query, {"patterns": patterns}) == [[True, 1203]]
