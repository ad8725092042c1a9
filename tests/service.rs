//! The service robots of `plans/service`, and the modules that they stand on.

mod support;

use support::{Folder, Ran};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A copy of `plans/service`, with some replacements in its files.
fn service(changes: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(&[]);
    for entry in std::fs::read_dir(format!("{ROOT}/plans/service"))
        .unwrap()
        .map(Result::unwrap)
    {
        let text = std::fs::read_to_string(entry.path()).unwrap();
        let changed = changes
            .iter()
            .fold(text, |text, (old, new)| text.replace(old, new));
        folder.write(entry.file_name().to_str().unwrap(), changed);
    }
    folder
}

#[track_caller]
fn assert_prints_in_order(ran: &Ran, parts: &[&str]) {
    assert_eq!((ran.status, &*ran.err), (0, ""), "{}", ran.out);
    parts.iter().fold(&*ran.out, |rest, part| {
        rest.split_once(part)
            .unwrap_or_else(|| panic!("no `{part}` in:\n{rest}"))
            .1
    });
}

fn run(plan: &str) -> Ran {
    Folder::with(&[("p.rpl", plan)]).run("run p.rpl --clock virtual")
}

#[test]
fn the_modules_and_the_robots_pass_their_tests() {
    let read = |tests| std::fs::read_to_string(format!("{ROOT}/stdlib/src/{tests}.rpl")).unwrap();
    for module in [
        "kb/tests",
        "dialogue/tests",
        "dialogue/speech-tests",
        "errands/tests",
    ] {
        assert_prints_in_order(
            &Folder::with(&[("t.rpl", &read(module))]).run("test t.rpl"),
            &[" 0 failed"],
        );
    }
    assert_prints_in_order(
        &service(&[]).run("test ."),
        &["random homes", "random shops", " 0 failed"],
    );
}

#[test]
fn the_supermarket_runs_whatever_the_seed_and_replays() {
    let folder = service(&[]);
    for seed in 0..4 {
        let ran = folder.run(&format!(
            "run supermarket.rpl --clock virtual --seed {seed} --record run.mcap"
        ));
        let story = [
            "18 or older?",
            "put on the food shelf",
            "run out of the lager",
            "Here is the malz",
            "Goodbye",
        ];
        assert_prints_in_order(&ran, &story);
        assert_prints_in_order(&folder.run("replay run.mcap"), &story);
    }
}

#[test]
fn the_butler_runs_and_follows_its_file() {
    let day = |changes| service(changes).run("run butler.rpl --clock virtual");
    let story = [
        "healthier",
        "You like the noodles better",
        "not see the noodles",
        "Here you are: the noodles",
        "your child",
    ];
    assert_prints_in_order(&day(&[]), &story);
    assert_prints_in_order(
        &day(&[("child =>> misplaced, 10", "child =>> misplaced, 30")]),
        &["borrowed by your partner"],
    );
    day(&[("class(supplies, top", "class(supplies, food")])
        .says("home.kb:20:19")
        .says("a cycle of classes: `supplies` -> `food`");
}

#[test]
fn the_supermarket_can_be_talked_to_from_the_repl() {
    let input = r#"talk("hello?")
:start attend()
things.soup = :bread_shelf
talk("Please bring me the soup")
kb.value-of(known, :soup, :loc)
talk("bye")"#;
    let mut ran = service(&[]).pipe("repl supermarket.rpl --clock virtual", input);
    ran.says("start it with `:start attend()`");
    ran.err.clear();
    assert_prints_in_order(
        &ran,
        &[
            "What can I bring you?",
            "think the soup was put",
            "Here is the soup",
            ":counter",
            "Goodbye",
        ],
    );
}

#[test]
fn the_butler_can_be_talked_to_from_the_repl() {
    let input = r#"known = kb.prefer(kb.prefer(known, :drink, [:to_serve, :coke], 1), :food, [:to_serve, :noodles], 1)
:start attend()
talk("no")
talk("I am back")
talk("fine")
talk("something to drink")
things.coke"#;
    let ran = service(&[]).pipe("repl butler.rpl --clock virtual", input);
    assert_prints_in_order(
        &ran,
        &[
            "How was your day?",
            "I suggest the coke",
            "Here you are: the coke",
            ":person",
        ],
    );
}

#[test]
fn the_stored_sample_means_what_it_always_has_however_it_is_saved() {
    let sample = include_str!("samples/knowledge-1.kb");
    let plan = "use std.kb\nplan main() { let known = kb.load(\"k.kb\"); let mug = symbol(\"Blue mug\")
print(kb.properties-of(known, mug)); print(kb.relations-of(known, mug), kb.preferences(known, mug, :loc)) }";
    let expected = r#"[:used, {no: :washed}, {no: :breakable}, [:label, "say \"café\"\n100% \\ it's 🍵"], [:size, [8, -0.00000095, [:cm]]], [:litres, 0.25], {no: :edible}, [:loc, :sink]]
[[:holds, :tea], {no: [:holds, :coffee]}] [:sink, :cupboard]
"#;
    let windows = format!("\u{feff}{}", sample.trim_end().replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [sample.into(), windows.into_bytes(), utf16] {
        let folder = Folder::with(&[("p.rpl", plan)]);
        folder.write("k.kb", bytes);
        folder.run("run p.rpl").gives(0, expected);
    }
}

#[test]
fn a_save_that_fails_leaves_the_old_file() {
    let old = "[class(top, none, [], [], [])]";
    let plan = |value: &str| {
        format!(
            "use std.kb\nplan main() {{ kb.save(kb.tell(kb.load(\"k.kb\"), :top, [:note, {value}]), \"k.kb\") }}"
        )
    };
    let huge = "fold(0..24, \"x\", fn(half, _) { half + half })";
    let folder = Folder::with(&[
        ("k.kb", old),
        ("small.rpl", &plan("1")),
        ("huge.rpl", &plan(huge)),
    ]);
    let content = || std::fs::read_to_string(folder.path("k.kb")).unwrap();
    folder
        .run("run small.rpl")
        .gives(1, "")
        .says("cannot write");
    folder
        .run("run huge.rpl --allow-write .")
        .gives(1, "")
        .says("over the limit of 16 MiB");
    assert_eq!(content(), old);
    folder.run("run small.rpl --allow-write .").gives(0, "");
    assert!(content().starts_with("% rpl-kb 1\n") && content().contains("[note => 1, 0]"));
}

#[test]
fn long_reasoning_lets_a_policy_act() {
    let plan = r#"use std.errands (decide, schedule)
use std.kb
const crowd = kb.parse("[class(top, none, [fly], [], [{join(map(0..20000, fn(n) { "[id=>b{n}, [], []]" }), ",")}])]")
const few = fold(0..40, kb.parse("[class(top, none, [{join(map(0..2000, fn(n) { "p{n}" }), ",")}], [], [])]"), fn(known, n) {
  kb.add-individual(known, symbol("b{n}"), :top)
})
fn predict(step) { {time: if step[0] == :move { abs(step[1] - step[2]) * 1 s } else { 1 s }} }
plan main() {
  for work in [
    fn() { kb.property-extension(crowd, :fly) },
    fn() { kb.property-extension(few, :p1) },
    fn() { kb.relation-extension(few, :p1) },
    fn() { kb.explanation-extension(few, :p1) },
    fn() { schedule(map(0..9, fn(n) { {thing: n, from: n * 7 % 11, to: n * 5 % 13} }), 0, predict) },
    fn() { decide([], list(0..30), sum, 99, effort: 9000) },
  ] {
    var turns = 0
    with-policy { loop { wait 0 s; turns += 1 } } do { work() }
    print(turns > 2)
  }
}"#;
    run(plan).gives(0, &"true\n".repeat(6));
}

#[test]
fn defaults_that_take_too_long_hit_a_limit() {
    let plan = r#"use std.kb
fn circle(size) { join(map(0..size, fn(n) { "[p{(n + 1) % size}=>>p{n}, 1]" }), ",") }
plan main() { for size in [500, 5000] { print(kb.ask(kb.parse("[class(top, none, [p0, {circle(size)}], [], [])]"), :top, :p1)) } }"#;
    run(plan)
        .gives(1, ":yes\n")
        .says("the defaults of `top` are over the limit of 1000000 steps");
}

/// `cheapest` tries every order of taking and delivering, and `walk` follows the steps with the hands.
#[test]
fn schedules_are_sound_and_as_cheap_as_any() {
    let plan = r#"use std.errands (schedule)
fn way(a, b) { hypot(a[0] - b[0], a[1] - b[1]) * 1 s }
fn predict(step) { {time: if step[0] == :move { way(step[1], step[2]) } else { 0 s }} }
fn cheapest(at, waiting, carried, hands) {
  if is-empty(waiting + carried) { return 0 s }
  let takes = if len(carried) == hands { [] } else {
    map(enumerate(waiting), fn(it) { way(at, it[1].from) + cheapest(it[1].from, remove(waiting, it[0]), carried + [it[1]], hands) })
  }
  min-of(takes + map(enumerate(carried), fn(it) { way(at, it[1].to) + cheapest(it[1].to, waiting, remove(carried, it[0]), hands) }))
}
fn walk(steps, errands, empty) {
  var [at, hands, cost] = [[0, 0], empty, 0 s]
  for step in steps {
    match step {
      [:move, from, to] -> { assert from == at; cost += way(from, to); at = to }
      [:take, n, hand] -> { assert hands[hand] == nil and errands[n].from == at; hands[hand] = n }
      [:deliver, n, hand] -> { assert hands[hand] == n and errands[n].to == at; hands[hand] = nil }
    }
  }
  assert sort(map(filter(steps, fn(step) { step[0] == :deliver }), fn(step) { step[1] })) == list(0..len(errands))
  cost
}
plan main() {
  let spot = fn() { [random-int(0, 4), random-int(0, 3)] }
  for round in 0..150 {
    let errands = map(0..random-int(1, 5), fn(n) { {thing: n, from: spot(), to: spot()} })
    let hands = random-choice([{a: nil}, {a: nil, b: nil}, {a: nil, b: nil, c: nil}])
    let found = schedule(errands, [0, 0], predict, hands)
    assert found.is-best and is-near(found.cost, walk(found.steps, errands, hands), 1 us)
    assert is-near(found.cost, cheapest([0, 0], errands, [], len(hands)), 1 us)
  }
}"#;
    run(plan).gives(0, "");
}

/// `answer` is the definition: the best statement whose conditions hold decides. A condition is on a lower number.
#[test]
fn random_defaults_give_what_their_definition_says_before_and_after_saving() {
    let plan = r#"use std.kb
const subjects = [:it, :kind, :top]
fn name(n) { symbol("p{n}") }
fn signed(n, is-positive) { if is-positive { name(n) } else { {no: name(n)} } }
fn answer(ranked, n) {
  let holds = fn(given) { answer(ranked, given[0]) == if given[1] { :yes } else { :no } }
  let best = find(ranked, fn(it) { it.n == n and all(it.given, holds) })
  if best == nil { :unknown } else if best.sign { :yes } else { :no }
}
plan main() {
  var chained = 0
  for round in 0..200 {
    var known = kb.parse("[class(top, none, [], [], []), class(kind, top, [], [], [[id=>it, [], []]])]")
    var stated = []
    for rank in slice(shuffle(list(0..60)), 0, 14) {
      let [n, sign, subject] = [random-int(0, 6), random() < 0.6, subjects[rank % 3]]
      let given = sort(unique(map(0..random-int(0, min(n, 2) + 1), fn(_) { [random-int(0, n), random() < 0.6] })), text)
      if any(stated, fn(it) { [it.n, it.sign, it.given] == [n, sign, given] }) { continue }
      stated = append(stated, {rank: rank, n: n, sign: sign, given: given})
      known = if rank < 3 and is-empty(given) { kb.tell(known, subject, signed(n, sign)) } else {
        kb.prefer(known, subject, signed(n, sign), rank div 3, map(given, fn(it) { signed(it[0], it[1]) }), random() < 0.5)
      }
    }
    let expected = map(0..6, fn(n) { answer(sort(stated, fn(it) { it.rank }), n) })
    for copy in [known, kb.parse(kb.to-text(known))] { assert map(0..6, fn(n) { kb.ask(copy, :it, name(n)) }) == expected }
    chained += count(kb.explanations-of(known, :it), fn(reason) { reason.is-known })
  }
  assert chained > 100
}"#;
    run(plan).gives(0, "");
}
