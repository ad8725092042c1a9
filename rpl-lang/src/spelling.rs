//! Guessing what a misspelt name was meant to be.

/// The known name that is fewest slips away from `name`, if any is near enough.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (name, length) = (name.to_lowercase(), name.chars().count());
    let furthest = length.div_ceil(3).min(length.saturating_sub(1));
    known
        .into_iter()
        .filter(|other| other.chars().count().abs_diff(length) <= furthest)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= furthest)
        .min()
        .map(|(_, other)| other)
}
