//! Help on what no module defines: the built-in functions and the forms.

use rpl_lang::syntax::Outlined;

/// In `forms.txt` each has a heading, a line of explanation, and a blank line.
pub fn forms() -> impl Iterator<Item = Outlined> {
    include_str!("forms.txt").split("\n\n").filter_map(|form| {
        let (heading, doc) = form.trim().split_once('\n')?;
        let name = heading.split([' ', '(']).next()?;
        Some(Outlined {
            name: name.to_owned(),
            heading: heading.to_owned(),
            doc: doc.to_owned(),
        })
    })
}
