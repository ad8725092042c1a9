//! Random plans, made of all the forms.
//!
//! Each `finally` and each call of an action numbers itself, and prints `+N` on the way in and `-N` on the way out.
//! Whatever is shielded has a deadline, so every plan ends once it is cancelled.

use proptest::prelude::*;
use proptest::sample::select;

pub const DECLARATIONS: &str = "
failure slipped
fluent a = false
fluent b = false
fluent count = 0
fluent seen = [:]
derived both = a and b
observable x = 0 history 2
controllable speed = 0
controllable wheels: m/s = 0 m/s
controllable turn: deg/s = 0 deg/s momentary
controllable clamp = 0 latched
event ping
resource legs
resource slots = 2

action grip()
action beep()
action drive(time: s) model {
  let id = enter()
  try { wait time; x += 1 } finally { print(-id); wait 30 ms }
}
action slip() model { wait 50 ms; fail slipped }
action swing() grace 200 ms model { try { wait 150 ms } finally { wait if a { 250 ms } else { 120 ms } } }
action kick() uninterruptible model { wait 100 ms }

plan enter() { count += 1; let id = count; print(id); id }
plan holding(what, step) { using what { step() } }
plan hear(signal) { wait-for signal }

control-task reach() { achieves x; failure both; timeout 400 ms }
control-routine dash for reach { when not a; predict time = 1 s; do { speed = 2; slip() } }
control-routine walk for reach { predict time = 2 s; do { using legs { speed = 1; loop { drive(100 ms) } } } }
";

const LEAVES: &[&str] = &[
    "wait 0 s",
    "wait 50 ms",
    "wait 100 ms",
    "wait 300 ms",
    "a = true",
    "a = false",
    "b = not b",
    "atomically { a = not a; b = not b }",
    "speed = 3",
    "seq { speed = 4; wait 200 ms }",
    "seq { wheels = 1 m/s; swing() }",
    "seq { turn = 1 deg/s; wait 100 ms }",
    "atomically { wheels = 2 m/s; turn = 2 deg/s; clamp = 1 }",
    "emit ping",
    "seq { wait 50 ms; emit ping; a = not a }",
    "wait-for a",
    "wait-for ping",
    "wait-for changed(x)",
    "wait-for held-for(b, 100 ms)",
    "wait-for stale(x, 120 ms)",
    "wait-for sampled(x)",
    "drive(100 ms)",
    "drive(250 ms)",
    "slip()",
    "kick()",
    "beep()",
    "within 150 ms { grip() }",
    "achieve x >= 2",
    "if a { fail slipped }",
    "if not b { fail \"no\" }",
    "assert not both",
    "hear(ping)",
    "wait either { 0 s; 50 ms; 100 ms }",
    "wait-for not running(drive)",
    "seq { seen[count % 3] = a; wait-for seen != [0: a] }",
];

/// `A`, `B` and `C` stand for parts.
const FORMS: &[&str] = &[
    "seq { A; B }",
    "seq { A; B; C }",
    "in-parallel { A; B }",
    "in-parallel { A; B; C }",
    "in-parallel for i in 0..2 { A }",
    "in-parallel { branch p { A }; branch q after p { B }; C }",
    "in-parallel { branch p { A }; seq { B; suspend p { C } } }",
    "race { A; B }",
    "race { A; grip() }",
    "race { branch p { A }; seq { wait-for status(p) == :suspended; B } }",
    "try-in-parallel { A; B }",
    "try-in-order { A; B }",
    "when not a { A }",
    "either { A; B }",
    "either for i in 0..2 { if i == 0 { A } }",
    "seq { always not held-for(both or running(swing), 120 ms); A }",
    "try { always not b; A } catch error { B }",
    "seq { let dream = project { within 1 s { A } }; if dream.outcome == :failed { B } }",
    "within 100 ms { A }",
    "within 250 ms { A }",
    "with-policy { A } do { B }",
    "with-policy { whenever a { A; a = false } } do { B }",
    "with-policy { whenever ping { A } } do { in-parallel { B; seq { wait 50 ms; emit ping } } }",
    "with-policy { whenever changed(x) { A } } do { B }",
    "with-policy { try { whenever stale(a, 80 ms) { A; a = a } } finally { within 1 s { B } } } do { C }",
    "with-policy { whenever turn != 0 deg/s or wheels != 0 m/s { A } } do { B }",
    "race { whenever b { A }; B }",
    "race { whenever ping restart { A }; seq { wait 50 ms; emit ping; B; emit ping; C } }",
    "race { whenever ping in-parallel { A }; seq { emit ping; wait 50 ms; emit ping; B } }",
    "with-policy { whenever changed(x) restart { A } } do { B }",
    "with-policy { whenever a restart { A; break } } do { B }",
    "with-policy { whenever changed(b) in-parallel { A; if a { break } } } do { in-parallel { B; seq { b = not b; b = not b } } }",
    "holding(legs, plan() { A })",
    "seq { resource own; let step = plan() { using own { A } }; in-parallel { step(); step() } }",
    "seq { let id = enter(); try { A } catch slipped, timeout { B } finally as how { print(-id); if how == :failed { b = true } } }",
    "using legs { A }",
    "using legs priority 1 { A }",
    "using slots { A }",
    "in-parallel { using legs { A }; seq { wait 50 ms; using legs priority 2 { B } } }",
    "uninterruptible { within 1 s { A } }",
    "seq { let id = enter(); try { A } finally { print(-id) } }",
    "seq { let id = enter(); try { A } finally { print(-id); within 1 s { B } } }",
    "seq { let id = enter(); try { A } catch slipped { B } finally { print(-id); within 1 s { C } } }",
    "try { A } catch { B }",
    "try { A } catch error { B }",
    "try { try { A } catch { retry 1 } } catch { }",
    "try { A } on-suspend { speed = 5 } on-resume { b = true }",
    "try { A } on-suspend { wheels = wheels / 2 } on-resume { turn = 3 deg/s }",
    "try { A } on-suspend { assert not a } on-resume { if b { fail slipped } }",
    "seq { fluent own = 0; derived twice = own * 2; race { wait-for twice > 0; seq { A; own = 1 } } }",
    "seq { adjust-goal x > 5; A }",
    "for i in 0..2 { A }",
    "for i in 0..2 { in-parallel { A; seq { B; break } } }",
    "for i in 0..2 { race { A; using legs { B; continue } } }",
];

const WHOLES: &[&str] = &[
    "plan main() { A }",
    "plan main() { in-parallel { A; seq { B; return } } }",
    "environment world { update { for i in 0..20 { wait 70 ms; a = not a; emit ping } } }\nplan main() { A }",
    "agent robot { boot { speed = 1 } program { A } shutdown { within 1 s { B } } }",
    "machine m() { state one { do { A } on done -> two; on ping -> two { B }; on failed -> end }
       state two { do { C } on both -> end; after 200 ms -> end }
       final end }\nplan main() { m() }",
    "machine m() queued { state one { do { A } on done -> two; on ping -> two { B }; on failed -> end }
       state two { do { C } on sampled(x) -> one; on both -> end; after 200 ms -> end }
       final end }\nplan main() { in-parallel { m(); for i in 0..3 { wait 60 ms; emit ping; emit ping } } }",
    "machine m() queued { var pings = 0
       state one { do { A } on ping if pings < 2 { pings += 1; a = not a } on ping -> end { B }; after 400 ms -> end }
       final end }\nplan main() { in-parallel { m(); for i in 0..3 { wait 60 ms; emit ping } } }",
    "always not (a and turn != 0 deg/s)\nplan main() { A }",
    "control-task t() { failure b; timeout 1 s; project 2 }\ncontrol-routine first for t { do { A } }\ncontrol-routine second for t { do { B } }\nplan main() { t() }",
    "control-task t() { success both; timeout 1 s }
     control-routine first for t { do { A } }\ncontrol-routine second for t { do { B } }\nplan main() { t() }",
];

fn filled(shapes: &'static [&str], part: BoxedStrategy<String>) -> impl Strategy<Value = String> {
    (select(shapes), [part.clone(), part.clone(), part]).prop_map(|(shape, parts)| {
        let piece = |(at, letter): (usize, char)| match letter {
            'A'..='C' => &parts[letter as usize - 'A' as usize],
            _ => &shape[at..at + letter.len_utf8()],
        };
        shape.char_indices().map(piece).collect()
    })
}

/// What follows the [`DECLARATIONS`].
pub fn plan() -> impl Strategy<Value = String> {
    let statement = select(LEAVES)
        .prop_map(str::to_owned)
        .prop_recursive(4, 48, 2, |part| filled(FORMS, part));
    filled(WHOLES, statement.boxed())
}
