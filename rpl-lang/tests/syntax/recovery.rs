//! What is said about a mistake, and what is still read after it.

use crate::outline::{errors, headline, outline, sources};
use rpl_lang::limits::MAX_SYNTAX_ERRORS;
use rpl_lang::syntax::parse;

/// Each case of the file is a module, and under it each error with its hint, on lines that start with `#>`.
#[test]
fn typical_mistakes_get_their_message_and_no_other() {
    for case in include_str!("mistakes.txt").split("\n\n") {
        let (text, _) = case.split_once("\n#>").expect("a case has an error");
        let sources = sources(text);
        let mut actual = text.to_string();
        for error in parse(text, 0).1 {
            actual += &format!("\n#> {}", headline(&error, &sources));
            actual.extend(error.hint.map(|hint| format!("\n#>   {hint}")));
        }
        assert_eq!(actual, case.trim_end());
    }
}

#[test]
fn independent_mistakes_are_all_found_in_written_order() {
    let text = "\
fluent a = = 1
plan one() {
  print(\"open)
  let b = (1 + 2
  if a && b {
    wait 5 sec
    f(1, 2))
  } else { let = 3 }
  g([1, 2)
}
plan two() {
  if a {
    wait 1 s
}
control-task three() {
  success a <
    *
  timeout 1.
}
";
    let expected = [
        "1:12 expected a value, found `=`",
        "3:9 this text is never closed",
        "4:11 the `(` on line 4 is never closed",
        "5:8 `&&` is not an operator",
        "6:12 unknown unit `sec`",
        "7:12 this `)` closes nothing",
        "8:16 expected a pattern, found `=`",
        "9:5 the `[` on line 9 is never closed",
        "12:8 the `{` on line 12 is never closed",
        "17:5 expected a value, found `*`",
    ];
    assert_eq!(errors(text), expected);
}

#[test]
fn a_broken_statement_leaves_its_name_and_its_neighbours() {
    let (module, errors) = parse(
        "plan p() {\n a\n let b = 1 2\n fluent c = f(,)\n var d\n e f\n g\n}",
        0,
    );
    let statements = "a, Let(Let(false, b, Error)), Declare(Declaration(c, Fluent(Plain, Error))), Let(Let(true, d, Error)), Error, g";
    assert_eq!(
        outline(&module.definitions),
        format!("[Function(Function(p, [], [], Plan([{statements}])))]")
    );
    assert_eq!(errors.len(), 4);
}

#[test]
fn a_broken_definition_leaves_its_name() {
    let (module, errors) = parse(
        "fn a(1) { }\nhost pure fn b\ndef c():\n  pass\nprint(1)\nfailure d",
        0,
    );
    assert_eq!(
        outline(&module.definitions),
        "[Error(a), Error(b), Error(c), Error(), Failure(d)]"
    );
    assert_eq!(errors.len(), 4);
}

#[test]
fn indentation_means_nothing_while_the_brackets_match() {
    assert_eq!(
        errors("    plan a() {\nfluent b = [\n1]\n        }\nplan c() {\nif d {\n}}"),
        [""; 0]
    );
}

#[test]
fn the_errors_of_a_file_are_capped() {
    assert_eq!(
        errors(&"const a = @\n".repeat(MAX_SYNTAX_ERRORS))
            .last()
            .unwrap(),
        "20:11 unexpected character `@` (U+0040)"
    );
    for line in [
        "const a = @\n",
        "const a\n",
        "}\nconst a = 1 ",
        "const a = 1 x\n",
    ] {
        let errors = errors(&line.repeat(1_000));
        assert_eq!(errors.len(), MAX_SYNTAX_ERRORS + 1);
        assert!(
            errors[MAX_SYNTAX_ERRORS]
                .ends_with("more than 20 syntax errors: the rest are not shown")
        );
    }
}
