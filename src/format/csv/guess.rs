//! The encoding of text that is not UTF-8.
//!
//! `chardetng` always names one, and does not say how sure it is. So a guess counts as sure only if
//! there is enough text, and each half of it leads to the same reading.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};
use hashbrown::HashSet;

/// Bytes above 127, in fields that differ.
const ENOUGH_EVIDENCE: usize = 24;
/// Detection is slow, and more than this does not change its answer.
const MAX_SAMPLE_BYTES: usize = 16 << 10;

/// The letters beyond ASCII of French, German, Spanish, Portuguese, Italian, and Danish or Swedish.
const ALPHABETS: [&str; 6] =
    ["àâæçéèêëîïôœùûüÿ", "äöüß", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéù", "åæøäöé"];

pub(super) enum Guess {
    /// Windows-1252, or text that reads the same in it.
    Western,
    Sure(&'static Encoding),
    Unsure(&'static Encoding),
    /// A good part of it is UTF-8.
    Mixed,
}

pub(super) fn guess(text: &[u8]) -> Guess {
    let fields = telling_fields(text);
    let (sample, likeliest) = (fields.join(&b'\n'), detect(fields.iter()));
    let reading = |encoding: &'static Encoding| encoding.decode_without_bom_handling(&sample).0;
    let western = reading(WINDOWS_1252);
    let is_enough = sample.iter().filter(|byte| !byte.is_ascii()).count() >= ENOUGH_EVIDENCE;
    // In a longer text the detector does better, and one odd word is likelier to be a slip.
    let is_misspelt =
        !is_enough && (has_misplaced_letter(&western) || has_only_bare_accents(&western));
    let looks_western = !has_foreign_word(&sample) && !has_sign_in_word(&western) && !is_misspelt;
    if looks_western && reading(likeliest) == western {
        return Guess::Western;
    }
    // By chance, a few short fields of any double-byte encoding are valid UTF-8 as well.
    if 3 * fields.iter().filter(|field| str::from_utf8(field).is_ok()).count() > fields.len() {
        return Guess::Mixed;
    }
    let half = |first| detect(fields.iter().skip(first).step_by(2));
    let is_sure = likeliest != WINDOWS_1252
        && is_enough
        && [half(0), half(1)].into_iter().all(|it| reading(it) == reading(likeliest));
    if is_sure {
        Guess::Sure(likeliest)
    } else if looks_western && is_of_one_language(&western) {
        // On a few words such as `Hélène` the detector often errs.
        Guess::Western
    } else {
        Guess::Unsure(likeliest)
    }
}

/// The distinct fields that are not plain ASCII. No encoding has these separators inside a character.
fn telling_fields(text: &[u8]) -> Vec<&[u8]> {
    let (mut fields, mut seen, mut room) = (Vec::new(), HashSet::new(), MAX_SAMPLE_BYTES);
    for field in text.split(|byte| b",;\t\r\n\"".contains(byte)) {
        if room > 0 && !field.is_ascii() && seen.insert(field) {
            fields.push(field);
            room = room.saturating_sub(field.len());
        }
    }
    fields
}

fn detect<'a>(fields: impl Iterator<Item = &'a &'a [u8]>) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for field in fields {
        detector.feed(field, false);
        detector.feed(b"\n", false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// Western words have an accent here and there. Two East Asian characters are four such bytes in a row.
fn has_foreign_word(text: &[u8]) -> bool {
    text.windows(4)
        .any(|run| run.iter().all(|&byte| byte > 0xa0) && run.iter().any(|&byte| byte != run[0]))
}

/// Where other Latin code pages have letters, Windows-1252 has these: `Białystok` as `Bia³ystok`.
fn has_sign_in_word(text: &str) -> bool {
    let characters: Vec<_> = text.chars().collect();
    characters.windows(2).any(|pair| "³¹£¥¯±¶¼¾¦¬".contains(pair[0]) && pair[1].is_lowercase())
}

/// Spellings that no Western language has: `Gdańsk` as `Gdañsk`, `Braşov` as `Braºov`.
fn has_misplaced_letter(text: &str) -> bool {
    let characters: Vec<_> = text.chars().collect();
    characters.windows(4).any(|run| match *run {
        [_, _, 'ñ', next] => "cbgklmnrstwz".contains(next),
        [first, second, 'º' | 'ª', next] => {
            [first, second, next].iter().all(|it| it.is_lowercase())
        }
        _ => false,
    })
}

/// Whether all that is not ASCII is words of accented letters alone, as `李` is `Àî`.
fn has_only_bare_accents(text: &str) -> bool {
    let mut words = text.split(|it: char| it.is_ascii() && !it.is_ascii_alphabetic());
    let is_bare = |word: &str| {
        word.chars().count() >= 2 && word.chars().all(|it| !it.is_ascii() && it.is_alphabetic())
    };
    words.all(|word| word.is_ascii() || is_bare(word))
}

/// Whether one alphabet has all the letters, each word has ASCII too, and no signs come in a row.
fn is_of_one_language(text: &str) -> bool {
    let letters =
        text.chars().filter(|it| !it.is_ascii() && it.is_alphabetic()).flat_map(char::to_lowercase);
    let is_word =
        |word: &str| word.chars().count() < 2 || word.chars().any(|it| it.is_ascii_alphanumeric());
    let is_sign = |it: char| !it.is_ascii() && !it.is_alphabetic() && !it.is_whitespace();
    let has_two_signs =
        text.chars().zip(text.chars().skip(1)).any(|(a, b)| is_sign(a) && is_sign(b));
    text.split_whitespace().all(is_word)
        && !has_two_signs
        && ALPHABETS.iter().any(|alphabet| letters.clone().all(|letter| alphabet.contains(letter)))
}
