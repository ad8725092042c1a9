//! The examples and tables of the manual are true, its links lead somewhere, and the library's page is what its sources say.
//!
//! `RPL_REWRITE=1 cargo test --test manual` writes `docs/library.md` anew.

mod script;
mod support;

use rpl_lang::syntax::tree::{Definition, DefinitionKind as Kind, FunctionKind, Module};
use rpl_lang::syntax::{CONTEXTUAL_KEYWORDS, RESERVED_WORDS, parse};
use script::{Script, assert_all_pass, files, repository};
use std::fmt::Write;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The languages of the blocks that are not RPL. Any other label may be a slip that hides an example.
const OTHER_LANGUAGES: [&str; 13] = [
    "sh", "console", "text", "rust", "json", "toml", "c", "cpp", "python", "lua", "yaml", "dot",
    "mermaid",
];

fn pages() -> Vec<PathBuf> {
    let mut pages = files(&repository().join("docs"), "md");
    pages.push(repository().join("README.md"));
    pages
}

fn reference() -> String {
    read_to_string(repository().join("docs/language.md")).unwrap()
}

/// The example with the markers that say how to try it.
fn classify(example: &str) -> Result<String, String> {
    let (Module { definitions, .. }, errors) = parse(example, 0);
    let starts_a_run = |definition: &Definition| match &definition.kind {
        Kind::Function(function) => function.name.text == "main",
        Kind::Machine(machine) => machine.name.text == "main",
        Kind::Task(task) => task.name.text == "main",
        kind => matches!(kind, Kind::Agent(_)),
    };
    let title = |definition: &Definition| match &definition.kind {
        Kind::Test(title, _) => Some(format!("#> ok     case.rpl: {}\n", title.text)),
        _ => None,
    };
    let tests: Vec<String> = definitions.iter().filter_map(title).collect();
    let has = |mark: &str| example.lines().any(|line| line.starts_with(mark));
    if has("#command") || has("#exit") || errors.is_empty() && definitions.iter().any(starts_a_run)
    {
        Ok(example.to_owned())
    } else if !errors.is_empty() || definitions.is_empty() {
        Err("it is not made of definitions".to_owned())
    } else if has("#>") {
        Err("it shows output, but has no `main` or agent".to_owned())
    } else if tests.is_empty() {
        // The host that binds its actions is not part of an example, so only that warning may come.
        let is_unbound = |name: &&str| name.starts_with("unbound-");
        let unwanted = rpl_lang::Warning::ALL
            .map(rpl_lang::Warning::name)
            .into_iter()
            .filter(|it| !is_unbound(it));
        let marks: String = unwanted
            .map(|name| format!("#no-err # allow {name}`\n"))
            .collect();
        Ok(format!("{example}#command check\n{marks}"))
    } else {
        Ok(format!(
            "{example}#command test\n{}#> {} passed, 0 failed\n",
            tests.concat(),
            tests.len()
        ))
    }
}

fn examples(name: &str, page: &str) -> Result<Vec<Script>, String> {
    let (mut found, mut lines) = (Vec::new(), (1..).zip(page.lines()));
    while let Some((number, line)) = lines.next() {
        let Some((indent, label)) = line
            .split_once("```")
            .filter(|(indent, _)| indent.trim().is_empty())
        else {
            continue;
        };
        let block = lines
            .by_ref()
            .map(|(_, line)| line)
            .take_while(|line| line.trim() != "```");
        let text: String = block
            .flat_map(|line| [line.strip_prefix(indent).unwrap_or(line), "\n"])
            .collect();
        let name = format!("{name}:{number}");
        if label == "rpl" {
            let text = classify(&text).map_err(|reason| format!("{name}: {reason}"))?;
            found.push(Script {
                name,
                text,
                home: repository().join("docs"),
            });
        } else if !OTHER_LANGUAGES.contains(&label.split(',').next().unwrap()) {
            return Err(format!(
                "{name}: label this block `rpl` or one of {OTHER_LANGUAGES:?}"
            ));
        }
    }
    Ok(found)
}

#[test]
fn the_examples_do_what_they_say() {
    let of_page = |page: &Path| {
        examples(&page.display().to_string(), &read_to_string(page).unwrap()).unwrap()
    };
    assert_all_pass(
        &pages()
            .iter()
            .flat_map(|page| of_page(page))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn no_wrong_example_slips_through() {
    for block in [
        "rpl\nwait 1 s",
        "rpl\n",
        "rpl\nfn f() { 1 }\n#> 1",
        "\nplan main() { }",
        "rlp\nplan main() { }",
    ] {
        assert!(
            examples("page", &format!("```{block}\n```")).is_err(),
            "{block}"
        );
    }
    for example in [
        "plan main() { print(1) }",
        "test \"t\" { assert false }",
        "plan p() { wait 1 }",
    ] {
        let scripts = examples("page", &format!("  ```rpl\n  {example}\n  ```")).unwrap();
        assert!(scripts[0].run().is_err(), "{example}");
    }
}

/// The lines outside fenced blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("```").step_by(2).flat_map(str::lines)
}

/// The anchor that GitHub gives the line, if it is a heading.
fn anchor(line: &str) -> Option<String> {
    let title = line
        .strip_prefix('#')?
        .trim_start_matches('#')
        .strip_prefix(' ')?;
    let is_kept = |character: &char| character.is_alphanumeric() || " -_".contains(*character);
    Some(
        title
            .to_lowercase()
            .chars()
            .filter(is_kept)
            .collect::<String>()
            .replace(' ', "-"),
    )
}

/// The targets that name no file or heading, if `text` is that of `page`. Links to the web are not followed.
fn broken_links<'a>(page: &Path, text: &'a str) -> Vec<&'a str> {
    let exists = |target: &str| {
        let (file, heading) = target.split_once('#').unwrap_or((target, ""));
        let path = if file.is_empty() {
            page.to_owned()
        } else {
            page.with_file_name(file)
        };
        let has_heading = |text: String| {
            prose(&text)
                .filter_map(anchor)
                .any(|known| known == heading)
        };
        if heading.is_empty() {
            path.exists()
        } else {
            read_to_string(path).is_ok_and(has_heading)
        }
    };
    let outside_code = prose(text).flat_map(|line| line.split('`').step_by(2));
    let targets = outside_code
        .flat_map(|part| part.split("](").skip(1))
        .filter_map(|rest| rest.split(')').next());
    targets
        .filter(|target| !target.starts_with("https://") && !exists(target))
        .collect()
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        assert_eq!(
            broken_links(&page, &read_to_string(&page).unwrap()),
            [""; 0],
            "in {}",
            page.display()
        );
    }
}

#[test]
fn no_broken_link_slips_through() {
    let text =
        "[a](#manual) [`b`](#none) [c](docs/none.md) [d](docs/hosts.md#none) [e](docs) `f[0](g)`";
    assert_eq!(
        broken_links(&repository().join("README.md"), text),
        ["#none", "docs/none.md", "docs/hosts.md#none"]
    );
}

#[test]
fn the_reference_lists_the_keywords() {
    let reference = reference();
    for (heading, words) in [
        ("### Reserved words", RESERVED_WORDS),
        ("### Contextual keywords", CONTEXTUAL_KEYWORDS),
    ] {
        let section = reference
            .split(heading)
            .nth(1)
            .unwrap()
            .split("\n#")
            .next()
            .unwrap();
        assert_eq!(
            section.split('`').skip(1).step_by(2).collect::<Vec<_>>(),
            words
        );
    }
}

#[test]
fn the_manual_lists_the_warnings() {
    let section = include_str!("../docs/command-line.md")
        .split("### Warnings")
        .nth(1)
        .unwrap();
    let rows = section
        .split("\n## ")
        .next()
        .unwrap()
        .lines()
        .filter_map(|line| line.strip_prefix("| `"));
    let names: Vec<&str> = rows.filter_map(|row| row.split('`').next()).collect();
    assert_eq!(names, rpl_lang::Warning::ALL.map(rpl_lang::Warning::name));
}

#[test]
fn the_editors_grammar_has_every_keyword_and_unit() {
    let grammar = include_str!("../editors/vscode/rpl.tmLanguage.json");
    let alternatives: Vec<&str> = grammar.split(['|', ':', ')']).collect();
    let units: Vec<&str> = rpl_lang::units::Unit::all().map(|(name, _)| name).collect();
    for word in RESERVED_WORDS
        .iter()
        .chain(CONTEXTUAL_KEYWORDS)
        .chain(&units)
    {
        assert!(alternatives.contains(word), "the grammar lacks `{word}`");
    }
}

#[test]
fn the_manual_gives_the_default_limits() {
    let reference = include_str!("../docs/guarantees.md").replace(',', "");
    use rpl::Limits;
    let limits = Limits::default();
    for (field, default) in [
        ("slice", limits.slice.to_string()),
        ("runaway", limits.runaway.to_string()),
        ("call_depth", limits.call_depth.to_string()),
        ("branches", limits.branches.to_string()),
        ("queue", limits.queue.to_string()),
        ("feed", limits.feed.to_string()),
        ("value_size", format!("{} MiB", limits.value_size >> 20)),
        ("memory", format!("{} GiB", limits.memory >> 30)),
        ("grace", format!("{} s", limits.grace.as_secs_f64())),
        ("VALUE_DEPTH", Limits::VALUE_DEPTH.to_string()),
        (
            "SOURCE_BYTES",
            format!("{} MiB", Limits::SOURCE_BYTES >> 20),
        ),
        ("MODULES", Limits::MODULES.to_string()),
        ("NESTING", Limits::NESTING.to_string()),
        ("EXPRESSION_DEPTH", Limits::EXPRESSION_DEPTH.to_string()),
        ("TYPE_PARTS", Limits::TYPE_PARTS.to_string()),
        ("TYPE_DEPTH", Limits::TYPE_DEPTH.to_string()),
        ("ANCESTORS", Limits::ANCESTORS.to_string()),
        ("LINE_BYTES", format!("{} MiB", Limits::LINE_BYTES >> 20)),
        ("IMAGE_PIXELS", Limits::IMAGE_PIXELS.to_string()),
    ] {
        assert!(
            reference.contains(&format!("| `{field}` | {default} |")),
            "`{field}` is {default}"
        );
    }
}

/// A definition without its body, on one line. None for what a user of the module cannot name.
fn signature(definition: &Definition, source: &str) -> Option<String> {
    let (start, end) = (definition.span.start as usize, definition.span.end as usize);
    let body_after = |position: u32| {
        let rest = &source[position as usize..end];
        // A record in the parameters has braces too.
        let mut depth = 0;
        let opens_body = |character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            depth == 0 && character == '{'
        };
        position as usize + rest.find(opens_body).unwrap_or(rest.len())
    };
    let end = match &definition.kind {
        Kind::Use(_) | Kind::Test(..) => return None,
        Kind::Function(function) => match &function.kind {
            FunctionKind::Fn(body) | FunctionKind::Plan(body) => body.span.start as usize,
            FunctionKind::Action {
                model: Some(model), ..
            } => model.span.start as usize,
            _ => end,
        },
        Kind::Task(_)
        | Kind::Routine(_)
        | Kind::Machine(_)
        | Kind::Agent(_)
        | Kind::Environment(_) => body_after(definition.span.start),
        _ => end,
    };
    let text = source[start..end]
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    Some(
        text.trim_start_matches("host ")
            .trim_start_matches("pure ")
            .to_owned(),
    )
}

/// A comment of a few words that stands alone between two definitions.
fn heading(gap: &str) -> Option<&str> {
    let is_short = |title: &&str| title.split(' ').count() <= 5 && !title.ends_with('.');
    gap.split("\n\n")
        .filter_map(|part| part.trim().strip_prefix("# ").filter(is_short))
        .last()
}

fn describe_module(page: &mut String, name: &str, source: &str) -> std::fmt::Result {
    let (module, _) = parse(source, 0);
    write!(page, "\n## {name}\n\n{}\n", module.doc)?;
    let (mut previous_end, mut is_in_list) = (0, false);
    for definition in &module.definitions {
        if let Some(title) = heading(&source[previous_end..definition.span.start as usize]) {
            write!(page, "\n### {title}\n")?;
            is_in_list = false;
        }
        previous_end = definition.span.end as usize;
        if let Some(signature) =
            signature(definition, source).filter(|_| !definition.doc.is_empty())
        {
            let gap = if std::mem::replace(&mut is_in_list, true) {
                ""
            } else {
                "\n"
            };
            let doc = definition
                .doc
                .replace('\n', "\n  ")
                .replace("\n  \n", "\n\n");
            writeln!(page, "{gap}- `{signature}`\\\n  {doc}")?;
        }
    }
    Ok(())
}

#[test]
fn the_library_page_is_up_to_date() {
    let mut sources = files(&repository().join("stdlib/src"), "rpl");
    sources.retain(|path| !path.ends_with("tests.rpl"));
    sources.sort_by_key(|path| !path.ends_with("prelude.rpl"));
    let name = |path: &Path| format!("std.{}", path.file_stem().unwrap().display());
    let link = |name: String| format!("[{name}](#{})", name.replace('.', ""));
    let mut page = format!(
        "# The library\n\n\
         <!-- Made from the `##` comments in stdlib/src by `RPL_REWRITE=1 cargo test --test manual`. -->\n\n\
         The prelude is always in scope. The other modules need a [`use`](language.md#modules). The language itself has a\n\
         few more [built-in functions](language.md#built-in-functions).\n\n\
         Modules: {}.\n",
        sources
            .iter()
            .map(|path| link(name(path)))
            .collect::<Vec<_>>()
            .join(", ")
    );
    for path in &sources {
        describe_module(&mut page, &name(path), &read_to_string(path).unwrap()).unwrap();
    }
    let path = repository().join("docs/library.md");
    if std::env::var_os("RPL_REWRITE").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    let is_current = read_to_string(&path).is_ok_and(|written| written == page);
    assert!(
        is_current,
        "docs/library.md is out of date: run `RPL_REWRITE=1 cargo test --test manual`"
    );
}
