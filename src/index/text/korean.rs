//! Korean writes a noun and its particles as one word: 도서관에서 is "at the library".

const AFTER_CONSONANT: &str = "은 이 을 과 으로 이나 이랑 이라 이라는 이란 이며 이고 이에요 이었다";
const AFTER_VOWEL: &str = "는 가 를 와 나 랑 라 라는 란 며 예요 였다";
const AFTER_EITHER: &str = "의 에 에서 에게 에게서 께 께서 한테 로 로서 로써 으로서 으로써 도 만 부터 까지 보다 처럼 마다 조차 밖에 하고 들 이다 입니다";
/// As in 학생-들-에게-는.
const MOST_PARTICLES: usize = 3;

/// Whether `ending` is made of particles that can follow `noun`.
pub fn are_particles(noun: &str, ending: &str) -> bool {
    follow(noun, ending, MOST_PARTICLES)
}

fn follow(before: &str, ending: &str, most: usize) -> bool {
    if ending.is_empty() || most == 0 {
        return ending.is_empty();
    }
    let lists: &[&str] = match before.chars().next_back() {
        // Syllables are numbered with their final consonant last, out of 28, and 0 is none.
        Some(last @ '가'..='힣') if (last as u32 - '가' as u32).is_multiple_of(28) => {
            &[AFTER_VOWEL, AFTER_EITHER]
        }
        Some('가'..='힣') => &[AFTER_CONSONANT, AFTER_EITHER],
        _ => &[AFTER_VOWEL, AFTER_CONSONANT, AFTER_EITHER],
    };
    lists.iter().flat_map(|list| list.split(' ')).any(|particle| {
        ending.strip_prefix(particle).is_some_and(|rest| follow(particle, rest, most - 1))
    })
}
