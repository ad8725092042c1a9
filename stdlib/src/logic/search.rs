//! Backtracking without recursion.

/// Tries each of `choices[n]` in `chosen[first + n]`. The last position changes fastest.
///
/// `visit` is told how many positions are filled, starting with none, and says whether to fill the next.
pub fn search<T: Copy, E>(
    choices: &[impl AsRef<[T]>],
    first: usize,
    chosen: &mut [T],
    mut visit: impl FnMut(usize, &mut [T]) -> Result<bool, E>,
) -> Result<(), E> {
    let mut untried = Vec::new();
    loop {
        if visit(untried.len(), chosen)? {
            untried.extend(choices.get(untried.len()).map(|next| next.as_ref().iter()));
        }
        let choice = loop {
            match untried.last_mut().map(Iterator::next) {
                None => return Ok(()),
                Some(None) => untried.pop(),
                Some(Some(&choice)) => break choice,
            };
        };
        chosen[first + untried.len() - 1] = choice;
    }
}
