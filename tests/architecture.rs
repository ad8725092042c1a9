//! The claims of docs/architecture.md that can be read off the source.

#[allow(dead_code, reason = "only the search for files is used")]
mod script;
mod support;

use script::{files, repository};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

const CRATES: [&str; 2] = ["rpl-machine/src", "rpl-runtime/src"];

/// Returns a file's code, without its comments.
fn code_of(path: &Path) -> String {
    let text = read_to_string(path).unwrap();
    text.lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// Returns the name that follows each `prefix` in the code.
fn names_after<'a>(code: &'a str, prefix: &str) -> impl Iterator<Item = &'a str> {
    let rests: Vec<&str> = code.split(prefix).skip(1).collect();
    rests.into_iter().map(|rest| {
        rest.split(|it: char| !it.is_alphanumeric() && it != '_')
            .next()
            .unwrap()
    })
}

fn sources(folder: &str) -> Vec<PathBuf> {
    files(&repository().join(folder), "rs")
}

#[test]
fn a_module_imports_only_those_listed_before_it() {
    for folder in CRATES {
        let root = repository().join(folder);
        let lib = code_of(&root.join("lib.rs"));
        let layers: Vec<&str> = names_after(&lib, "mod ").collect();
        for path in sources(folder)
            .into_iter()
            .filter(|path| !path.ends_with("lib.rs"))
        {
            let module = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap())
                .file_stem()
                .unwrap();
            let own = layers.iter().position(|layer| module == *layer).unwrap();
            for used in names_after(&code_of(&path), "crate::") {
                assert!(
                    layers[..=own].contains(&used),
                    "{} imports `crate::{used}`",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn the_files_of_a_folder_import_one_another_in_no_ring() {
    let mut imports = BTreeMap::new();
    for path in CRATES.into_iter().flat_map(sources) {
        let code = code_of(&path);
        let siblings =
            names_after(&code, "super::").map(|name| path.with_file_name(format!("{name}.rs")));
        imports.insert(
            path.clone(),
            BTreeSet::from_iter(siblings.filter(|sibling| sibling.exists())),
        );
    }
    // Strike out the files that import nothing that is left. What remains is in a ring, or imports one.
    while let Some(free) = imports.keys().find(|file| {
        imports[*file]
            .iter()
            .all(|used| !imports.contains_key(used))
    }) {
        imports.remove(&free.clone());
    }
    assert!(imports.is_empty(), "{imports:#?}");
}

#[test]
fn the_machine_is_pure_and_the_runtime_knows_no_library_module() {
    let impure = [
        "std::fs",
        "std::io",
        "std::thread",
        "std::env",
        "Instant",
        "SystemTime",
        "Mutex",
        "sync::atomic",
        "Box<dyn Fn",
        "Arc<dyn Fn",
    ];
    let named = ["\"std.", "\"rdl\"", "\"kb\"", "\"dpl\""];
    for (folder, forbidden) in [
        (CRATES[0], &impure[..]),
        (CRATES[0], &named),
        (CRATES[1], &named),
    ] {
        for path in sources(folder) {
            let code = code_of(&path);
            assert_eq!(
                forbidden.iter().find(|word| code.contains(**word)),
                None,
                "{}",
                path.display()
            );
        }
    }
}
