//! An English utterance as a list of words, and the numbers among them.

use unicode_normalization::UnicodeNormalization;

/// Stands for any run of punctuation between two words.
pub const PAUSE: &str = ",";

#[rustfmt::skip]
const SMALL: [&str; 20] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve", "thirteen",
    "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
];
const TENS: [&str; 8] = [
    "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety",
];

/// The words that multiply the number before them.
pub const FACTORS: [&str; 2] = ["dozen", "hundred"];

/// Short forms that no ending explains, and those that people type without the apostrophe.
#[rustfmt::skip]
const SHORT_FORMS: [(&str, &str); 14] = [
    ("can't", "can not"), ("cannot", "can not"), ("cant", "can not"), ("won't", "will not"), ("dont", "do not"),
    ("im", "i am"), ("that's", "that is"), ("thats", "that is"), ("it's", "it is"), ("where's", "where is"),
    ("wheres", "where is"), ("what's", "what is"), ("there's", "there is"), ("let's", "let us"),
];
const ENDINGS: [(&str, &str); 6] = [
    ("n't", "not"),
    ("'m", "am"),
    ("'d", "would"),
    ("'ll", "will"),
    ("'ve", "have"),
    ("'re", "are"),
];

/// In small letters, and with short forms written out. Any sign that is no punctuation stays part of its word.
pub fn words(utterance: &str) -> Vec<String> {
    let characters: Vec<char> = utterance.nfkc().flat_map(char::to_lowercase).collect();
    let mut spaced = String::new();
    for (at, &character) in characters.iter().enumerate() {
        let around =
            [at.wrapping_sub(1), at + 1].map(|at| characters.get(at).copied().unwrap_or(' '));
        match character {
            '.' | ','
                if around.iter().all(char::is_ascii_digit)
                    || around[0] == ' ' && around[1].is_ascii_digit() =>
            {
                spaced.push(character);
            }
            '-' if around.iter().all(|it| it.is_alphabetic()) => spaced.push(' '),
            '-' if around.iter().all(|it| it.is_whitespace()) => spaced.push_str(" , "),
            '.' | ',' | ';' | ':' | '!' | '?' | '—' | '–' => spaced.push_str(" , "),
            '’' | '‘' | '`' => spaced.push('\''),
            '_' | '"' | '“' | '”' | '\u{feff}' => spaced.push(' '),
            '&' => spaced.push_str(" and "),
            _ => spaced.push(character),
        }
    }
    let mut words = Vec::new();
    for word in spaced.split_whitespace() {
        let by_ending = ENDINGS
            .iter()
            .find_map(|(ending, full)| Some([word.strip_suffix(ending)?, full]));
        match (
            SHORT_FORMS.iter().find(|(short, _)| *short == word),
            by_ending,
        ) {
            (Some((_, full)), _) => words.extend(full.split(' ')),
            (_, Some(parts)) if !parts[0].is_empty() => words.extend(parts),
            _ if word == PAUSE && words.last().is_none_or(|last| *last == PAUSE) => {}
            _ => words.push(word),
        }
    }
    words.pop_if(|last| *last == PAUSE);
    words.into_iter().map(str::to_owned).collect()
}

/// The longest whole number that the words start with, and how many words it takes. In words it goes up to 999.
pub fn number(words: &[String]) -> Option<(i64, usize)> {
    let first = words.first()?;
    if first.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some((first.parse().ok()?, 1));
    }
    let is = |at: usize, word: &str| words.get(at).is_some_and(|it| it == word);
    let (count, length) = below_hundred(words).or((first == "a").then_some((1, 1)))?;
    if is(length, "dozen") {
        Some((12 * count, length + 1))
    } else if is(length, "hundred") && count < 10 {
        let start = 2 + usize::from(is(2, "and"));
        let rest = below_hundred(&words[start..]);
        Some(rest.map_or((100 * count, 2), |(rest, length)| {
            (100 * count + rest, start + length)
        }))
    } else {
        (first != "a").then_some((count, length))
    }
}

fn below_hundred(words: &[String]) -> Option<(i64, usize)> {
    let among = |names: &[&str], at: usize| {
        Some(
            names
                .iter()
                .position(|name| Some(*name) == words.get(at).map(String::as_str))?
                as i64,
        )
    };
    let Some(tens) = among(&TENS, 0).map(|position| 20 + 10 * position) else {
        return Some((among(&SMALL, 0)?, 1));
    };
    Some(among(&SMALL[1..10], 1).map_or((tens, 1), |position| (tens + position + 1, 2)))
}
