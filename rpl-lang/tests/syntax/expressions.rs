//! Values, operators and forms.

use crate::outline::{assert_same, assert_trees, sources, tree};
use rpl_lang::syntax::tree::{Entry, Expr};
use rpl_lang::syntax::{CONTEXTUAL_KEYWORDS, RESERVED_WORDS, parse_input};

#[test]
fn operators_bind_from_or_to_calls() {
    assert_same(&[
        (
            "a or b and not c == d..e + f * -g.h(i)[j]",
            "a or (b and (not (c == (d..(e + (f * (-(((g.h)(i))[j]))))))))",
        ),
        ("a - b + c", "(a - b) + c"),
        ("a * b / c div d % e", "(((a * b) / c) div d) % e"),
        ("not a and not not b", "(not a) and (not (not b))"),
        ("-a * b", "(-a) * b"),
        ("wait a + b", "wait (a + b)"),
    ]);
    assert_trees(&[
        ("a div b % c", "Binary(Remainder, Binary(Div, a, b), c)"),
        (
            "a <= b or a != b",
            "Or(Compare(LessOrEqual, a, b), Compare(NotEqual, a, b))",
        ),
        ("(a < b) == c", "Compare(Equal, Compare(Less, a, b), c)"),
        ("0..3", "Range(Int(0), Int(3))"),
        ("x<-1", "Compare(Less, x, Int(-1))"),
    ]);
}

#[test]
fn a_hyphen_before_a_letter_is_part_of_a_name() {
    assert_trees(&[
        ("pos-x", "pos-x"),
        ("try-in-order-2", "Binary(Subtract, try-in-order, Int(2))"),
        ("wait-for-it", "wait-for-it"),
    ]);
    assert_same(&[
        ("n-1", "n - 1"),
        ("a -b", "a - b"),
        ("a- b", "a - b"),
        ("a-_b", "a - _b"),
        ("a-=b", "a -= b"),
    ]);
    assert_trees(&[(
        "größe-ü + 速度 + _α1",
        "Binary(Add, Binary(Add, größe-ü, 速度), _α1)",
    )]);
}

#[test]
fn numbers() {
    assert_trees(&[
        (
            "[1_000, 1.5, 1e-3, 2E+2, 1_0.2_5]",
            "List([Int(1000), Float(1.5), Float(0.001), Float(200.0), Float(10.25)])",
        ),
        ("9223372036854775807", "Int(9223372036854775807)"),
        ("-9223372036854775808", "Int(-9223372036854775808)"),
        ("a - 1", "Binary(Subtract, a, Int(1))"),
        ("- -1", "Negate(Int(-1))"),
        ("1.5..2", "Range(Float(1.5), Int(2))"),
    ]);
}

#[test]
fn units_are_part_of_their_number() {
    assert_trees(&[
        (
            "[35 cm, 35cm, 1e3m, 3 min]",
            "List([Quantity(0.35, cm), Quantity(0.35, cm), Quantity(1000.0, m), Quantity(180.0, min)])",
        ),
        (
            "[90°, 90 °/s, 5 µs]",
            "List([Quantity(90.0, °), Quantity(90.0, °/s), Quantity(5e-6, µs)])",
        ),
        (
            "[36 km/h, -2 kg*cm^2/s^2, 60 min^-1]",
            "List([Quantity(10.0, km/h), Quantity(-0.0002, kg*cm^2/s^2), Quantity(1.0, min^-1)])",
        ),
        (
            "3 * min(a, b)",
            "Binary(Multiply, Int(3), Call(min, [Argument(a), Argument(b)]))",
        ),
        ("3\nmin(a)", "Int(3); Call(min, [Argument(a)])"),
        ("2 m / s", "Binary(Divide, Quantity(2.0, m), s)"),
        ("2/s", "Binary(Divide, Int(2), s)"),
    ]);
    assert_same(&[
        ("2 m/2", "(2 m) / 2"),
        ("2 m*(x)", "(2 m) * x"),
        ("1 s-1 s", "(1 s) - (1 s)"),
        ("x / 1 cm", "x / (1 cm)"),
    ]);
}

#[test]
fn a_colon_after_a_name_is_no_symbol() {
    assert_trees(&[
        ("{x:y}", "Record([(x, y)])"),
        (
            "{x::y, z: :gave-up}",
            "Record([(x, Symbol(y)), (z, Symbol(gave-up))])",
        ),
        (
            "f(a:b, :c)",
            "Call(f, [Argument(a, b), Argument(Symbol(c))])",
        ),
        ("r[:key]", "Index(r, Symbol(key))"),
    ]);
}

#[test]
fn a_brace_opens_a_block_only_where_a_form_expects_one() {
    assert_trees(&[
        ("{}", "Record([])"),
        ("for x in xs { x }", "For(Each(x, xs, [x]))"),
        (
            "if p == {x: 1} { }",
            "If(Compare(Equal, p, Record([(x, Int(1))])), [])",
        ),
        ("if p == {} {}", "If(Compare(Equal, p, Record([])), [])"),
        (
            "within 1 s { {x: a} }",
            "Within(Quantity(1.0, s), [Record([(x, a)])])",
        ),
        (
            "race { {x: a}; {} }",
            "Form(Race, [Record([(x, a)]), Record([])])",
        ),
        ("return {x: a}", "Return(Record([(x, a)]))"),
        (
            "match a { _ -> {}, _ -> ({}) }",
            "Match(a, [Arm(Anything, []), Arm(Anything, Record([]))])",
        ),
    ]);
}

#[test]
fn text_and_interpolation() {
    assert_trees(&[
        (r#""""#, "Text()"),
        (r#""a\n\t\"\\\{}\u{e9}# b""#, r#"Text(a\n\t\"\\{}é# b)"#),
        (r#""{a}""#, "Interpolate([a])"),
        (
            r#""a{f("{b}}")}c""#,
            "Interpolate([Text(a), Call(f, [Argument(Interpolate([b, Text(})]))]), Text(c)])",
        ),
        (
            r#""{{x: "y"}.x}""#,
            "Interpolate([Field(Record([(x, Text(y))]), x)])",
        ),
        (
            r#""{if a { b } else { c }}""#,
            "Interpolate([If(a, [b], [c])])",
        ),
    ]);
}

#[test]
fn spans_are_bytes_of_the_source_also_inside_text() {
    fn collect(expr: &Expr, spans: &mut Vec<rpl_lang::Span>) {
        spans.push(expr.span);
        expr.for_each_child(&mut |child| collect(child, spans));
    }
    let text = r#"é = "ü{(a + -1 m) * "ß{b.c}"}" # é"#;
    let (entries, _) = parse_input(text, 0);
    let [Entry::Statement(statement)] = &entries[..] else {
        panic!("{entries:?}")
    };
    let (sources, mut spans) = (sources(text), Vec::new());
    collect(statement, &mut spans);
    let covered: Vec<&str> = spans.iter().map(|&span| sources.text(span)).collect();
    let expected = r#"é = "ü{(a + -1 m) * "ß{b.c}"}"|é|"ü{(a + -1 m) * "ß{b.c}"}"|ü|(a + -1 m) * "ß{b.c}"|(a + -1 m)|a|-1 m|"ß{b.c}"|ß|b.c|b"#;
    assert_eq!(covered.join("|"), expected);
    assert_eq!(parse_input("@", 7).1[0].labels[0].0.source, 7);
}

#[test]
fn bindings_patterns_and_control() {
    assert_trees(&[
        (
            "var [a, ..rest]: [Int] = xs",
            "Let(Let(true, List([a], rest), List(Int), xs))",
        ),
        (
            "let {x: [_, ..], y} = p",
            "Let(Let(false, Record([(x, List([Anything], Anything)), (y, y)]), p))",
        ),
        ("p.xs[i] += d", "Assign(Index(Field(p, xs), i), Add, d)"),
        (
            "if a { b } else if c { d } else { e }",
            "If(a, [b], If(c, [d], [e]))",
        ),
        (
            "while a { break }; loop { continue }",
            "While(a, [Break]); While([Continue])",
        ),
        (
            "fn(a, b: m = c) -> m? { a }",
            "Lambda(Lambda([Parameter(a), Parameter(b, Unit(m), c)], Optional(Unit(m)), [a]))",
        ),
        (
            r#"match v { -1 m -> a; "b" if c -> d = e, :f -> return, nil -> { g } }"#,
            "Match(v, [Arm(Quantity(-1.0, m), a), Arm(Text(b), c, Assign(d, e)), Arm(Symbol(f), Return()), Arm(Nil, [g])])",
        ),
    ]);
}

#[test]
fn reactive_forms() {
    assert_trees(&[
        ("let v = wait-for seen", "Let(Let(false, v, WaitFor(seen)))"),
        (
            "whenever changed(x) as v { }",
            "Whenever(Call(changed, [Argument(x)]), v, [])",
        ),
        (
            "emit seen; emit eyes.seen(v)",
            "Emit(seen); Emit(eyes.seen, v)",
        ),
        (
            "atomically { a }; uninterruptible { b }; assert c",
            "Atomically([a]); Uninterruptible([b]); Assert(c)",
        ),
        (
            "try-in-order for x in xs { when x { } }",
            "FormFor(TryInOrder, Each(x, xs, [When(x, [])]))",
        ),
        (
            "try-in-parallel { seq { a; b } }",
            "Form(TryInParallel, [[a, b]])",
        ),
        (
            "in-parallel { branch c after a, b { } }",
            "Form(InParallel, [Branch(c, [a, b], [])])",
        ),
        ("with-policy { p } do { b }", "WithPolicy([p], [b])"),
        (
            "fail stuck(d); retry; retry n",
            "Fail(Call(stuck, [Argument(d)])); Retry(); Retry(n)",
        ),
        (
            "try { a } catch k.stuck as f { } catch error { } catch as f { } on-suspend { b } on-resume { c } finally { d }",
            "Try(Try([a], [Handler(Kind(k.stuck), f, []), Handler(Error, []), Handler(AnyFailure, f, [])], [b], [c], [d]))",
        ),
        (
            "using legs priority 2 { suspend walk { } }",
            "Using(legs, Int(2), [Suspend(walk, [])])",
        ),
        (
            "adjust-goal x = a +- b, w.v < c",
            "AdjustGoal([Goal(x, Equal, a, b), Goal(w.v, Less, c)])",
        ),
        (
            "[achieve x != a, b]",
            "List([Achieve([Goal(x, NotEqual, a)]), b])",
        ),
        (
            "seq { fluent f = a history 2; event e }",
            "[Declare(Declaration(f, Fluent(Plain, a, History(2)))), Declare(Declaration(e, Event))]",
        ),
    ]);
}

#[test]
fn a_form_can_be_the_head_of_another() {
    assert_same(&[
        ("if race { a } { b }", "if (race { a }) { b }"),
        (
            "match try { a } catch { b } { _ -> c }",
            "match (try { a } catch { b }) { _ -> c }",
        ),
        (
            "for x in in-parallel { a } + b { }",
            "for x in (in-parallel { a }) + b { }",
        ),
        (
            "control-task t() { timeout seq { a } }",
            "control-task t() { timeout (seq { a }) }",
        ),
    ]);
}

#[test]
fn contextual_keywords_are_names_elsewhere() {
    let template = "plan W(W: W) {
        let W = W; W = W + W - 1; W += W[0].W; W
        if W { W } else if not W { W }
        while a < W { W.a(W, W: W) }
        for W in W { print(\"{W}\") }
        match W { W if W -> W, [W] -> -W }
        whenever W as W { wait-for W and W; emit W(W); return W }
        in-parallel { branch W after W { using W priority W { suspend W { fail W } } } }
    }
    fluent W = 0 history 1
    failure W extends W
    control-task W() extends W { achieves W success W failure W timeout W choose W { W } }
    control-routine W for W { when W predict W = W do { W } }
    machine W() { state W { on (W) -> W after W -> W } final W }";
    let expected = tree(&template.replace('W', "NAME"));
    for word in CONTEXTUAL_KEYWORDS {
        assert_eq!(
            tree(&template.replace('W', word)),
            expected.replace("NAME", word)
        );
        if *word != "when" {
            assert_eq!(
                tree(&format!("try {{ }} finally {{ }}\n{word}(a)")),
                format!("Try(Try([], [], [])); Call({word}, [Argument(a)])")
            );
        }
    }
    assert_same(&[
        ("when (a) or b { }", "when a or b { }"),
        ("when -a < b { }", "when (-a < b) { }"),
        ("when - 1", "(when) - 1"),
    ]);
}

#[test]
fn any_word_is_a_field_key_argument_name_or_symbol() {
    for word in RESERVED_WORDS.iter().chain(CONTEXTUAL_KEYWORDS) {
        let text = "a.W\nf(W: :W)\nlet {W: a} = {\nb: if a { }\nW: b\n}\ntype T = {W: Int}"
            .replace('W', word);
        let expected = "Field(a, W); Call(f, [Argument(W, Symbol(W))]); \
            Let(Let(false, Record([(W, a)]), Record([(b, If(a, [])), (W, b)]))); T.Record([(W, Int)])";
        assert_eq!(tree(&text), expected.replace('W', word));
    }
}

#[test]
fn reserved_words_are_no_names() {
    assert!(RESERVED_WORDS.is_sorted() && CONTEXTUAL_KEYWORDS.is_sorted());
    for word in RESERVED_WORDS {
        let titles: Vec<String> = parse_input(&format!("fn f({word}) {{ }}"), 0)
            .1
            .into_iter()
            .map(|error| error.title)
            .collect();
        assert_eq!(titles, [format!("`{word}` is a reserved word")]);
    }
}
