//! Any text gets a tree or an error: a sample program, cut and spliced at every place.

use crate::outline::{outline, sources};
use rpl_lang::syntax::{highlight, is_incomplete, parse, parse_input};

const SAMPLE: &str = include_str!("sample.rpl");

/// Gives the number of errors.
fn survive(text: &str) -> usize {
    let (module, errors) = parse(text, 0);
    if errors.is_empty() {
        assert!(
            !outline(&module).contains("Error"),
            "a silent error in {text:?}"
        );
        assert_eq!(
            parse_input(text, 0).0.len(),
            module.definitions.len(),
            "in {text:?}"
        );
    }
    let sources = sources(text);
    for error in &errors {
        for (span, _) in &error.labels {
            assert!(
                text.get(span.start as usize..span.end as usize).is_some(),
                "{span:?} in {text:?}"
            );
        }
        assert!(error.render(&sources, false).contains("plan.rpl:"));
    }
    let ranges = highlight(text);
    assert!(
        ranges
            .iter()
            .all(|(range, _)| text.get(range.clone()).is_some_and(|part| !part.is_empty()))
    );
    assert!(ranges.is_sorted_by(|(first, _), (second, _)| first.end <= second.start));
    errors.len()
}

#[test]
fn cut_short_anywhere() {
    assert_eq!(survive(SAMPLE), 0);
    for (end, _) in SAMPLE.char_indices() {
        let text = &SAMPLE[..end];
        let errors = survive(text);
        assert!(errors <= 2, "{errors} errors in {text:?}");
        assert!(
            errors > 0
                || !is_incomplete(text)
                || text.trim_end().starts_with("##") && text.lines().count() == 1
        );
    }
}

#[test]
fn one_character_lost_gives_no_cascade() {
    for (start, character) in SAMPLE.char_indices() {
        let text = format!(
            "{}{}",
            &SAMPLE[..start],
            &SAMPLE[start + character.len_utf8()..]
        );
        let errors = survive(&text);
        assert!(
            errors <= 2,
            "{errors} errors without the {character:?} at {start}: {:#?}",
            crate::outline::errors(&text)
        );
    }
}

#[test]
fn spliced_with_anything() {
    let pieces = [
        "(", ")", "[", "]", "{", "}", "\"", "'", "\\", "\n", "\r", "#", ":", ".", "-", "1", "°",
        "“", "\u{a0}", "/*", "//", " if ", " plan ", "^", "=", ",",
    ];
    let places: Vec<usize> = SAMPLE.char_indices().map(|(place, _)| place).collect();
    let mut state = 1u64;
    let mut random = |bound: usize| {
        state = state
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    for _ in 0..3_000 {
        let mut text = String::new();
        for _ in 0..=random(4) {
            let start = random(places.len());
            let end = (start + random(200)).min(places.len() - 1);
            text += &SAMPLE[places[start]..places[end]];
            (0..random(4)).for_each(|_| text += pieces[random(pieces.len())]);
        }
        let is_valid = survive(&text) == 0;
        assert!(
            !is_valid || !is_incomplete(&text) || text.contains("##"),
            "{text:?}"
        );
    }
}
