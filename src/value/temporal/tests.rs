//! The calendar against jiff, and the round trips between the forms of a value.

use super::*;

const YEAR: i64 = 366 * SECONDS_PER_DAY;

fn random_temporal(rng: &mut fastrand::Rng) -> Temporal {
    let reach = *rng.choice(&[2 * YEAR, 150 * YEAR, 900_000_000 * YEAR]).unwrap();
    let fraction = rng.i128(0..NANOS_PER_SECOND);
    let fraction = fraction - fraction % 10_i128.pow(rng.u32(0..=9));
    let instant = i128::from(rng.i64(-reach..reach)) * NANOS_PER_SECOND + fraction;
    let zones = ["Z", "-18:00", "+05:45:13", "Europe/Lisbon", "Australia/Lord_Howe"];
    let zone = Zone::parse(rng.choice(zones).unwrap()).unwrap();
    Temporal::at_instant(rng.choice(TemporalKind::ALL).unwrap(), instant, zone).unwrap()
}

fn datetime(text: &str) -> Temporal {
    Temporal::parse(TemporalKind::DateTime, text, &Clock::default()).unwrap()
}

#[test]
fn calendar_agrees_with_jiff() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let days = rng.i64(-4_000_000..2_900_000);
        let instant = jiff::Timestamp::from_second(days * SECONDS_PER_DAY).unwrap();
        let expected = jiff::tz::Offset::UTC.to_datetime(instant).date();
        let week = expected.iso_week_date();
        let date = Date::from_days(days);
        let (year, month, day) = (expected.year(), expected.month(), expected.day());
        assert_eq!(Date::new(year.into(), month.into(), day.into()), Ok(date));
        assert_eq!(date.days(), days);
        assert_eq!(date.week(), (week.year().into(), week.week().into()));
        assert_eq!(date.day_of_week(), i64::from(week.weekday().to_monday_one_offset()));
        assert_eq!(date.ordinal_day(), i64::from(expected.day_of_year()));
        assert_eq!(Date::from_week(date.week().0, date.week().1, date.day_of_week()), Ok(date));
        assert_eq!(Date::from_quarter(date.year, date.quarter(), date.day_of_quarter()), Ok(date));
    }
}

#[test]
fn text_and_parts_round_trip() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..3000 {
        let value = random_temporal(&mut rng);
        assert_eq!(Temporal::parse(value.kind(), &value.to_string(), &Clock::default()), Ok(value));
        assert_eq!(Temporal::from_parts(value.parts()), Ok(value));
        assert!(value.to_code().is_none_or(|(tag, code)| Temporal::from_code(tag, code) == value));
        if let Some(seconds) = value.whole_seconds() {
            let whole = Temporal { nanos: 0, ..value };
            assert_eq!(Temporal::from_whole_seconds(value.kind(), seconds), Ok(whole));
        }
    }
}

#[test]
fn a_start_plus_the_duration_between_is_the_end() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..5000 {
        let (start, end) = (random_temporal(&mut rng), random_temporal(&mut rng));
        let duration = Duration::between(start, end).unwrap();
        assert_eq!(Duration::parse(&duration.to_string()), Ok(duration));
        if start.kind() == end.kind() && start.kind().has_date() {
            assert_eq!(start.plus(&duration).unwrap().instant(), end.instant(), "{start} {end}");
        }
    }
}

#[test]
fn parts_that_do_not_fit_their_kind_are_refused() {
    let date =
        TemporalParts { kind: TemporalKind::Date, seconds: 0, nanos: 0, offset: 0, zone: None };
    assert!(Temporal::from_parts(date).is_ok());
    for parts in [
        TemporalParts { seconds: 1, ..date },
        TemporalParts { offset: 60, ..date },
        TemporalParts { zone: Some("UTC"), ..date },
        TemporalParts { kind: TemporalKind::LocalTime, seconds: SECONDS_PER_DAY, ..date },
        TemporalParts { kind: TemporalKind::LocalDateTime, nanos: 1_000_000_000, ..date },
        TemporalParts { kind: TemporalKind::DateTime, seconds: i64::MIN, ..date },
        TemporalParts { kind: TemporalKind::DateTime, offset: i32::MIN, ..date },
        TemporalParts { kind: TemporalKind::DateTime, zone: Some("Mars/Olympus"), ..date },
    ] {
        assert!(Temporal::from_parts(parts).is_err(), "{parts:?}");
    }
}

#[test]
fn clock_changes_skip_and_repeat_an_hour() {
    let skipped = datetime("2021-03-28T01:30[Europe/Lisbon]");
    assert_eq!(skipped.to_string(), "2021-03-28T02:30+01:00[Europe/Lisbon]");
    let first = datetime("2021-10-31T01:30[Europe/Lisbon]");
    let second = first.plus(&Duration::parse("PT1H").unwrap()).unwrap();
    assert_eq!(second.to_string(), "2021-10-31T01:30Z[Europe/Lisbon]");
    assert!(first < second);
    assert_eq!(second.plus(&Duration::default()), Ok(second));
    assert_eq!(datetime("+500000-07-01T12:00[Europe/Lisbon]").offset(), Offset(3600));
}

#[test]
fn durations_use_the_clients_whole_seconds() {
    let duration = Duration::parse("P1Y2M3DT4H").unwrap();
    assert_eq!(duration.whole_seconds(), 36_907_200);
    assert_eq!(Duration::from_whole_seconds(36_907_200), Ok(duration));
    assert_eq!(Duration::from_whole_seconds(-5_000_000).unwrap().whole_seconds(), -5_000_000);
    assert_eq!(Duration::new(i64::MAX, i64::MAX, 0, 0).unwrap().whole_seconds(), i64::MAX);
}

#[test]
fn damaged_text_is_refused_or_read_as_a_valid_value() {
    let mut rng = fastrand::Rng::with_seed(4);
    let alphabet: Vec<char> = "0123456789999+-:.,TWQZPYMDHS[]é".chars().collect();
    let clock = Clock::default();
    for _ in 0..5000 {
        let value = random_temporal(&mut rng);
        let duration = Duration::between(value, random_temporal(&mut rng)).unwrap();
        let text = if rng.bool() { value.to_string() } else { duration.to_string() };
        let mut text: Vec<char> = text.chars().collect();
        let at = rng.usize(..text.len());
        text.splice(at..at + rng.usize(0..2), [*rng.choice(&alphabet).unwrap()]);
        let text = String::from_iter(text);
        if let Ok(parsed) = Temporal::parse(value.kind(), &text, &clock) {
            assert_eq!(Temporal::from_parts(parsed.parts()), Ok(parsed), "{text}");
        }
        if let Ok(parsed) = Duration::parse(&text) {
            assert_eq!(Duration::parse(&parsed.to_string()), Ok(parsed), "{text}");
        }
    }
}

#[test]
fn near_days_are_the_dates_that_any_days_are() {
    for days in -150_000..150_000 {
        assert_eq!(super::Date::from_near_days(days), super::Date::from_days(days.into()));
    }
}
