//! Knowledge bases as Prolog saves them.

use crate::run;

const SAMPLE: &str = include_str!("../samples/knowledge-2.kb");

fn ask(file: &str, statements: &str) -> crate::support::Ran {
    run(
        &format!("use std.kb\nplan main() {{ var known = kb.load(\"k.kb\")\n{statements} }}"),
        &[("k.kb", file)],
    )
}

#[test]
fn brackets_variables_numbers_and_compound_values_are_read() {
    let saved = "[class(top, none, [], [], []),
 class(crate, top, [[(seen_at=>'-') =>> (loc=>'-'), 1], [(-) =>> loc=>dock, 2], [owner=>_12=>>user=>_12,1], [age=>(-)=>>old,1]], [], [
   [id=>17, [[seen_at=>ramp, 0], [owner=>ann, 0], [age=> -1, 0]], []],
   [id=>spare, [[owner=>_, 0], [job=>carry(spare, dock), 0], [years=>1550-1700, 0]], []]
 ])]";
    let questions = "let crates = kb.class-extension(known, :crate)
print(crates, map(crates, fn(it) { [kb.value-of(known, it, :loc), kb.value-of(known, it, :user), kb.ask(known, it, :owner)] }))
print(kb.value-of(known, :spare, :job), kb.value-of(known, :spare, :years).arguments, kb.holds(known, 17, :old))";
    let expected = "[17, :spare] [[:ramp, :ann, :yes], [:dock, nil, :yes]]\n{functor: :carry, arguments: [:spare, :dock]} [1550, 1700] true\n";
    ask(saved, questions).gives(0, expected);
    ask(
        saved,
        &format!("known = kb.parse(kb.to-text(known))\n{questions}"),
    )
    .gives(0, expected);
}

#[test]
fn the_sample_of_version_2_is_written_as_it_is_stored() {
    ask(SAMPLE, "print(trim(kb.to-text(known)))").gives(0, SAMPLE);
    ask(SAMPLE, "print(kb.related(known, :cart, :visits), kb.value-of(known, :cart, :rule).arguments[0].arguments[1])")
        .gives(0, "[:dock, 201] {variable: \"X\"}\n");
    ask(
        SAMPLE,
        "known = kb.forget(kb.forget(kb.rename(known, 201, :hall), :cart, :rule), :cart, :job)
print(split(kb.to-text(known), \"\\n\")[0], kb.related(known, :cart, :visits))",
    )
    .gives(0, "% rpl-kb 1 [:dock, :hall]\n");
}

#[test]
fn a_relation_holds_of_each_member_of_its_list() {
    let file = "[class(top, none, [[visits=>ramp =>> busy, 1], [size=>[1, 2], 0]], [[visits=>[dock, ramp], 0]], [
      [id=>cart, [], []], [id=>van, [], [[not(visits=>[ramp]), 0]]]])]";
    ask(file, "print(kb.ask(known, :cart, [:visits, :dock]), kb.relation-extension(known, [:visits, :ramp]), kb.property-extension(known, :busy))
print(kb.ask(known, :van, [:visits, :ramp]), kb.related(known, :van, :visits), kb.ask(known, :cart, [:size, 1]))
print(kb.value-of(known, :cart, :visits), kb.related(kb.forget(known, :top, [:visits, :dock]), :cart, :visits))
print(kb.related(kb.relate(known, :top, {no: [:visits, :ramp]}), :cart, :visits))")
        .gives(0, ":yes [:cart] [:cart]\n:no [:dock] :no\n[:dock, :ramp] [:ramp]\n[:dock]\n");
}

#[test]
fn terms_of_any_depth_are_refused_without_a_crash() {
    for value in [
        "(".repeat(100_000),
        "1-".repeat(100_000) + "1",
        "a:".repeat(100_000),
        "- ".repeat(2) + &"f(".repeat(100_000),
    ] {
        let file = format!("[class(top, none, [size=>{value}], [], [])]");
        ask(&file, "").gives(1, "").says("more than 64");
    }
}
