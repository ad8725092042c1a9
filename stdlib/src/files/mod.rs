//! `std.files`.

use rpl_runtime::{Fault, Module, Text, Value};

fn cannot(verb: &str, path: &str, reason: &str) -> Fault {
    Fault::failure("failure", format!("cannot {verb} `{path}`: {reason}"))
}

pub fn module() -> Module {
    Module::new("std.files", include_str!("files.rpl"))
        .file_type("rpl", '#', "\"")
        .with_files(|module, files| {
            let (reader, finder) = (files.clone(), files.clone());
            module
                .function("_locate-for-module", move |paths: Value, module: Text| {
                    let locate = |path: &Value| match path {
                        Value::Text(path) => Value::Text(finder.locate(path, &module).into()),
                        other => other.clone(),
                    };
                    match &paths {
                        Value::List(paths) => Value::List(paths.iter().map(locate).collect()),
                        path => locate(path),
                    }
                })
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
