//! The checker, through its public interface.

mod cases;
mod lowering;
mod scale;
mod stopping;
mod warnings;

use rpl_lang::program::Program;
use rpl_lang::{Checked, Loader, Options, Source};

/// A small prelude with every kind of signature that the checker treats specially.
const PRELUDE: &str = "
host pure fn sqrt(x: Quantity) -> Quantity
host pure fn pow(base: Quantity, exponent: Number) -> Quantity
host pure fn abs<T: Quantity>(x: T) -> T
host pure fn max<T: Quantity>(a: T, b: T) -> T
host pure fn length(items: [Any]) -> Int
host fn log(text: Text)
fn first<T>(items: [T]) -> T { items[0] }
fn or-else<T>(value: T?, fallback: T) -> T { if value == nil { fallback } else { value } }
fn map(items: [Any], change) -> [Any] {
  var changed = []
  for item in items { changed = append(changed, change(item)) }
  changed
}
";

/// Modules by name. Those whose names do not end in `.rpl` are libraries.
struct Modules(Vec<Source>);

fn source(name: &str, text: &str) -> Source {
    Source {
        name: name.into(),
        text: text.into(),
        library: !name.ends_with(".rpl"),
    }
}

impl Loader for Modules {
    fn library(&self, name: &str) -> Option<Source> {
        self.0
            .iter()
            .find(|source| source.library && source.name == name)
            .cloned()
    }

    fn libraries(&self) -> Vec<String> {
        self.0
            .iter()
            .filter(|source| source.library)
            .map(|source| source.name.clone())
            .collect()
    }

    fn file(&self, _importer: &Source, path: &str) -> Result<Source, String> {
        self.0
            .iter()
            .find(|source| source.name == path)
            .cloned()
            .ok_or_else(|| "no such file".into())
    }
}

/// Checks a text in which each line `--- NAME` starts another module, and a line `#agent NAME` or
/// `#environment NAME` gives an option.
fn check(text: &str) -> Checked {
    let mut parts = text.split("\n--- ");
    let entry = source("main.rpl", parts.next().unwrap());
    let others = parts
        .map(|part| part.split_once('\n').unwrap())
        .map(|(name, text)| source(name, text));
    let modules = Modules(
        others
            .chain([entry.clone(), source("std.prelude", PRELUDE)])
            .collect(),
    );
    let option = |mark| {
        text.lines()
            .find_map(|line| line.strip_prefix(mark))
            .map(String::from)
    };
    rpl_lang::check(
        entry,
        &modules,
        &Options {
            agent: option("#agent "),
            environment: option("#environment "),
            ..Options::default()
        },
    )
}

/// The program of a text that must have no error.
fn accept(text: &str) -> Program {
    let checked = check(text);
    checked
        .program
        .unwrap_or_else(|| panic!("{:#?}", checked.diagnostics.first()))
}
