//! What a wrong theory is told, and where.

use crate::{compile, rejection};
use rpl_stdlib::logic::{Algorithm, Frame, Theory};

#[test]
fn each_fault_is_named_at_its_place() {
    #[rustfmt::skip]
    let cases = [
        ("A: => a.\nB: => b.\nA > B.\nB > A.", "3:1", "the priorities form a cycle: `A > B > A`"),
        ("A: => a.\nA > A.", "2:1", "the priorities form a cycle: `A > A`"),
        ("Rest: => a.\nRest > Rset.", "2:8", "did you mean `Rest`?"),
        ("a.\na -> b.\n~b.", "3:1", "the facts contradict one another: both `b` and `~b` hold"),
        ("a -> b. a -> ~b. ~a -> b.\n~a -> ~b.", "2:1", "the facts contradict one another"),
        ("default p(A).\ndefault ~p(x).", "2:1", "both `p(A)` and `~p(A)` hold"),
        ("A: a -> b. B: => ~b. B > A.", "1:26", "`A` is a strict rule, and nothing can beat it"),
        ("a => b\nb => c.", "1:7", "this statement does not end"),
        ("a => b", "1:7", "this statement does not end"),
        ("a => .", "1:6", "expected a name, `~` or `(`, but found `.`"),
        ("{a, b => c.", "1:7", "but found `=>`"),
        ("größe ⇒ b.", "1:7", "the arrows are `->`, `=>` and `~>`"),
        ("input {\"a}.", "1:8", "this quote is not closed"),
        ("input {~a}.", "1:9", "an input cannot be negated"),
        ("type Color = {A}. type p(x <- Colr).", "1:31", "did you mean `Color`?"),
        ("type T = T.", "1:10", "unknown type `T`"),
        ("type T = {a}.", "1:11", "`a` is a variable, not a constant"),
        ("type T = {}. type T = {}.", "1:19", "`T` is declared twice"),
        ("type p(x <- {y}, y <- {A}).", "1:14", "`y` has no value here"),
        ("type p(X <- {A}).", "1:8", "`X` is not a variable"),
        ("{p(x) | x <- {A}} => q(x).", "1:24", "`x` belongs to the comprehension"),
        ("$=again${$+again$}\n$+again", "1:10", "macro calls nest more than 64 deep"),
        ("$=fact$(a$)${$+a.$} $+fcat$(b$)", "1:21", "did you mean `fact`?"),
        ("$=m$(a$)${$} $+m$(b$,c$)", "1:14", "`m` takes 1 argument, but is given 2"),
        ("$=m$(a$)${ a.", "1:1", "add `$}`"),
        ("$+m$(a", "1:1", "add `$)`"),
        ("a. $)", "1:4", "this belongs to no macro or call"),
        ("$=m${$} $=m${$}", "1:9", "the macro `m` is defined twice"),
        ("$=m${$=n${$}$}", "1:6", "a macro cannot be defined inside"),
        ("$=m$(a$,a$)${$}", "1:9", "there are two parameters called `a`"),
    ];
    for (text, place, message) in cases {
        let report = rejection(text);
        let is_placed = report
            .lines()
            .nth(1)
            .unwrap()
            .ends_with(&format!("test.dpl:{place}"));
        assert!(is_placed && report.contains(message), "{text}\n{report}");
    }
}

#[test]
fn a_fault_in_a_macro_shows_the_call_too() {
    let expected = "\
error: no rule has the label `Dry`
   ╭─ test.dpl:1:28
 1 │ $=wins$(label$)${$+label > Dry.$}
   │                            ^^^
   ├─ test.dpl:3:1
 3 │ $+wins$(Wet$)
   │ ──────┬──────
   │       ╰──────── in this call
  hint: label a rule, as in `Dry: a => b.`
";
    assert_eq!(
        rejection("$=wins$(label$)${$+label > Dry.$}\nWet: => a.\n$+wins$(Wet$)"),
        expected
    );
}

#[test]
fn one_syntax_error_does_not_hide_the_next() {
    assert_eq!(
        rejection("a => . b. {c => d. e.").matches("error:").count(),
        2
    );
    assert_eq!(
        rejection(&"a b. ".repeat(100)).matches("error:").count(),
        10
    );
}

#[test]
fn suspect_statements_get_a_warning() {
    let warning = |text| {
        compile(&format!("type T = {{A}}. type p(x <- T). {text}"))
            .warnings()
            .to_string()
    };
    assert!(
        warning("p(x, y) => q.")
            .starts_with("warning: `p` is declared with 1 argument, but has 2 here")
    );
    assert!(
        warning("p(B) => q.")
            .starts_with("warning: this has no effect: no instance of it fits the types")
    );
    assert!(
        warning("ignore {p(A)}.")
            .starts_with("warning: this has no effect: `p(A)` is not an input")
    );
    assert_eq!(warning("~p(A). p(x) => q."), "");
}

#[test]
fn contradictory_inputs_are_blamed_on_their_rules() {
    let theory = compile("input {up, down}.\nup -> high.\ndown -> ~high.");
    let mut frame = Frame::new(&theory, Algorithm::Beta);
    theory
        .inputs()
        .for_each(|(_, input)| frame.set(input, true));
    let report = frame.evaluate().unwrap_err().to_string();
    assert!(
        report.starts_with(
            "error: the inputs contradict the facts and strict rules: `up` with `down`"
        )
    );
    assert!(
        report.contains("test.dpl:2:1") && report.contains("test.dpl:3:1"),
        "{report}"
    );
    frame.clear();
    assert!(frame.evaluate().is_ok());
}

#[test]
fn a_damaged_theory_compiles_or_is_reported_at_a_place() {
    let sample = "type T = {A, \"ü\"} + {C} - {C}. type p(x <- T, y <- T - {x}). default ~p(x, y). p(A, \"ü\"). % c
        $=m$(a$,b$)${$#\n input{\"$+a_$+b\"}. R: {\"$+a_$+b\"} => ~($+a). $} $+m$(q$,r$) ignore 1 of {\"q_r\"}.
        S: {p(x, y) | y <- T - {x}} => q. D: ~> q. q -> r(A). R > S, D.";
    let characters: Vec<char> = sample.chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    compile(sample);
    for _ in 0..20_000 {
        let mut damaged = characters.clone();
        for _ in 0..random.usize(1..4) {
            let (at, from) = (
                random.usize(..damaged.len()),
                random.usize(..characters.len() - 8),
            );
            let end = damaged.len().min(at + random.usize(..6));
            damaged.splice(
                at..end,
                characters[from..from + random.usize(..8)].iter().copied(),
            );
        }
        let text: String = damaged.into_iter().collect();
        let report = Theory::compile("test.dpl", &text)
            .map_or_else(|errors| errors, |it| it.warnings())
            .to_string();
        assert!(
            report.is_empty() || report.contains("test.dpl:"),
            "{text}\n{report}"
        );
    }
}
