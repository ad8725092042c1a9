//! `std.files`.

use rpl_runtime::{Fault, Module, Text};

fn cannot(verb: &str, path: &str, reason: &str) -> Fault {
    Fault::failure("failure", format!("cannot {verb} `{path}`: {reason}"))
}

pub fn module() -> Module {
    Module::new("std.files", include_str!("files.rpl"))
        .file_type("rpl", '#', "\"")
        .with_files(|module, files| {
            let reader = files.clone();
            module
                .function("read-text", move |path: Text| {
                    reader
                        .read_text(&path)
                        .map_err(|reason| cannot("read", &path, &reason))
                })
                .function("write-text", move |path: Text, text: Text| {
                    files
                        .write_text(&path, &text)
                        .map_err(|reason| cannot("write", &path, &reason))
                })
        })
}
