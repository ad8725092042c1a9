//! Random plans that say what they are doing.
//!
//! A plan is a tree of numbered blocks, and no block ever runs twice at once. Each prints `begin N` and, if it succeeds,
//! `end N`. A write, a failure, a jump and a call of an action all carry their block's number. The other words are those of
//! [`super::account`].

use proptest::prelude::*;
use proptest::sample::select;

const DECLARATIONS: &str = "
failure slipped
observable near = false
observable range: m = 1 m
event alarm
event ping
event note: Int
fluent always = true
fluent flag = false
fluent notes = 0

controllable lamp = 0
controllable wheels: m/s = 0 m/s
controllable turn: deg/s = 0 deg/s momentary
controllable horn = 0 momentary
controllable grip = 0 latched

action move(block: Int)
action swing(block: Int) grace 250 ms
action wave(block: Int) grace 400 ms model {
  print(\"start\", block)
  try { wait 150 ms } finally { wait 120 ms }
}
action kick(block: Int) uninterruptible model {
  print(\"shield\", block)
  try { wait 100 ms } finally { print(\"left\", block) }
}
";

/// The actions that the host carries out.
pub const HOST_ACTIONS: [&str; 2] = ["move", "swing"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Motor,
    Momentary,
    Latched,
}

/// Each with its unit.
pub const CONTROLLABLES: [(&str, &str, Kind); 5] = [
    ("lamp", "", Kind::Plain),
    ("wheels", " m/s", Kind::Motor),
    ("turn", " deg/s", Kind::Momentary),
    ("horn", "", Kind::Momentary),
    ("grip", "", Kind::Latched),
];

/// No state of a machine takes a note that is a multiple of this.
pub const UNWANTED_NOTE: i64 = 5;

/// What a `whenever` waits for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trigger {
    /// A second `whenever` on the same event prints the instant in which the suspension begins.
    Witnessed(&'static str),
    /// The suspension is only known once the body starts.
    Alone(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A statement that does not concern the account.
    Other(&'static str),
    /// A wait for something that plans write.
    Handshake(&'static str),
    /// Calls an action twice.
    Act(&'static str),
    /// Writes a controllable, given by its position, and then perhaps waits or calls an action.
    Write(usize, Then),
    Note,
    Fail,
    Error,
    Return,

    Seq,
    Repeat,
    Parallel,
    Race,
    TryParallel,
    TryInOrder,
    Within(u64),
    Catch,
    CatchError,
    Finally,
    Uninterruptible,
    /// A plan of its own, from which `Return` jumps.
    Call,
    /// The hook writes a controllable.
    Hook(&'static str, usize),
    Policy,
    Guard(Trigger),
    /// Its second part can `Suspend` its first.
    Named,
    Suspend,
    /// The third part takes a resource from the first.
    Displace,
    Machine,
    Task,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Then {
    End,
    Wait(u64),
    Act(&'static str),
}

#[derive(Clone, Debug)]
pub struct Tree(Shape, Vec<Tree>);

fn leaf() -> impl Strategy<Value = Tree> {
    let action = || select(&["move", "swing", "wave", "kick"][..]);
    let then = prop_oneof![
        Just(Then::End),
        select(&[50, 300][..]).prop_map(Then::Wait),
        action().prop_map(Then::Act)
    ];
    const OTHERS: &[&str] = &[
        "wait 0 s",
        "wait 50 ms",
        "wait 200 ms",
        "flag = not flag",
        "emit ping",
        "wait-for near",
        "wait-for sampled(range)",
        "wait-for stale(range, 120 ms)",
    ];
    const HANDSHAKES: &[&str] = &[
        "race { wait-for flag; wait 150 ms }",
        "race { wait-for ping; wait 150 ms }",
    ];
    let shape = prop_oneof![
        4 => select(OTHERS).prop_map(Shape::Other),
        1 => select(HANDSHAKES).prop_map(Shape::Handshake),
        4 => action().prop_map(Shape::Act),
        14 => (0..CONTROLLABLES.len(), then).prop_map(|(controllable, then)| Shape::Write(controllable, then)),
        1 => Just(Shape::Note),
        4 => select(&[Shape::Fail, Shape::Fail, Shape::Fail, Shape::Error, Shape::Return, Shape::Return][..]),
    ];
    shape.prop_map(|shape| Tree(shape, Vec::new()))
}

fn trigger() -> impl Strategy<Value = Trigger> {
    const EVENTS: &[&str] = &["alarm", "alarm", "ping", "sampled(range)"];
    const ALL: &[&str] = &["alarm", "near", "stale(range, 120 ms)"];
    prop_oneof![
        select(EVENTS).prop_map(Trigger::Witnessed),
        select(ALL).prop_map(Trigger::Alone)
    ]
}

fn one(shape: Shape, part: Tree) -> Tree {
    Tree(shape, vec![part])
}

fn two(shape: Shape, first: Tree, second: Tree) -> Tree {
    Tree(shape, vec![first, second])
}

/// A form, or one of the combinations that the rules are about and that chance would seldom make.
fn form(part: BoxedStrategy<Tree>) -> impl Strategy<Value = Tree> {
    use Shape::*;
    let hook =
        (select(&["on-suspend", "on-resume"][..]), 0..4usize).prop_map(|(hook, it)| Hook(hook, it));
    let unary = prop_oneof![
        6 => select(&[Repeat, Within(100), Within(250), Uninterruptible, Call, Suspend][..]),
        1 => hook,
        1 => trigger().prop_map(Guard),
    ];
    const BINARY: &[Shape] = &[
        Seq,
        Seq,
        Seq,
        Parallel,
        Parallel,
        Race,
        TryParallel,
        TryInOrder,
        Catch,
        CatchError,
        Finally,
        Finally,
        Policy,
        Named,
        Task,
    ];
    let exit = select(&[Other("wait 0 s"), Fail, Fail, Error, Return][..])
        .prop_map(|it| Tree(it, Vec::new()));
    let driver = (
        1..4usize,
        select(&["move", "wave"][..]),
        select(&[Seq, Parallel][..]),
        part.clone(),
    );
    let driver = driver.prop_map(|(it, action, form, rest)| {
        two(form, Tree(Write(it, Then::Act(action)), Vec::new()), rest)
    });
    let primary = prop_oneof![part.clone(), driver].boxed();
    let burst = Tree(Repeat, vec![Tree(Note, Vec::new())]);
    let three = || [part.clone(), part.clone(), part.clone()];
    let interruption = (
        prop::option::weighted(0.7, trigger()),
        exit,
        select(&[Finally, Parallel][..]),
        [part.clone(), part.clone(), primary.clone()],
    );
    prop_oneof![
        6 => (unary, part.clone()).prop_map(|(shape, a)| one(shape, a)),
        12 => (select(BINARY), part.clone(), part.clone()).prop_map(|(shape, a, b)| two(shape, a, b)),
        2 => (select(&[Displace, Machine][..]), three()).prop_map(|(shape, parts)| Tree(shape, parts.into())),
        1 => (three(), part.clone()).prop_map(move |(parts, before)| two(Parallel, Tree(Machine, parts.into()), two(Seq, before, burst.clone()))),
        3 => (trigger(), part.clone(), primary).prop_map(|(it, a, b)| two(Policy, one(Guard(it), a), b)),
        4 => interruption.prop_map(|(trigger, exit, around, [body, other, primary])| {
            let body = two(Seq, body, exit);
            let pause = Tree(Other("wait 50 ms"), Vec::new());
            let form = match trigger {
                Some(trigger) => two(Policy, two(around, one(Guard(trigger), body), other), primary),
                None => two(Named, primary, two(around, two(Seq, pause.clone(), one(Suspend, body)), other)),
            };
            two(Catch, one(Call, form), pause)
        }),
    ]
}

pub fn tree() -> impl Strategy<Value = Tree> {
    let part = (0..3).fold(leaf().boxed(), |part, _| {
        prop_oneof![2 => leaf(), 3 => form(part)].boxed()
    });
    form(part)
}

/// Where a block stands in the text.
pub struct Block {
    pub shape: Shape,
    pub parent: Option<usize>,
    pub parts: Vec<usize>,
    /// For a `Guard`, a `Suspend` or a `Displace`, the block that it suspends.
    pub suspends: Option<usize>,
}

/// Block 0 is the whole. A block's descendants follow it.
pub struct Plan {
    pub text: String,
    pub blocks: Vec<Block>,
}

/// What a statement can reach from where it stands.
#[derive(Clone, Copy, Default)]
struct Context {
    /// The `Policy` whose primary a `whenever` would suspend.
    policy: Option<usize>,
    /// The `Named` whose branch is in scope.
    named: Option<usize>,
    can_return: bool,
}

impl Plan {
    pub fn new(tree: &Tree) -> Plan {
        let mut plan = Plan {
            text: DECLARATIONS.to_owned(),
            blocks: Vec::new(),
        };
        let main = plan.block(tree, None, Context::default());
        plan.text += &format!("plan main() {{\n{main}\n}}\n");
        // Until now these were the forms, since a primary gets its number after its policy.
        for block in 0..plan.blocks.len() {
            let suspended = |form: usize| {
                plan.blocks[form].parts[usize::from(plan.blocks[form].shape == Shape::Policy)]
            };
            plan.blocks[block].suspends = plan.blocks[block].suspends.map(suspended);
        }
        plan
    }

    /// Adds a block, and gives its statement.
    fn block(
        &mut self,
        Tree(shape, parts): &Tree,
        parent: Option<usize>,
        context: Context,
    ) -> String {
        let n = self.blocks.len();
        let (shape, suspends) = match *shape {
            Shape::Guard(_) if context.policy.is_some() => (*shape, context.policy),
            Shape::Suspend if context.named.is_some() => (*shape, context.named),
            Shape::Displace => (*shape, Some(n)),
            Shape::Guard(_) | Shape::Suspend => (Shape::Seq, None),
            Shape::Return if !context.can_return => (Shape::Fail, None),
            other => (other, None),
        };
        self.blocks.push(Block {
            shape,
            parent,
            parts: Vec::new(),
            suspends,
        });
        parent
            .into_iter()
            .for_each(|parent| self.blocks[parent].parts.push(n));
        let parts: Vec<String> = (parts.iter().enumerate())
            .map(|(position, part)| {
                self.block(part, Some(n), inner_context(shape, n, position, context))
            })
            .collect();
        let statement = self.statement(n, &parts, context);
        format!("seq {{ print(\"begin\", {n})\n{statement}\nprint(\"end\", {n}) }}")
    }

    fn statement(&mut self, n: usize, parts: &[String], context: Context) -> String {
        let [a, b, c] = [0, 1, 2].map(|position| parts.get(position).map_or("", String::as_str));
        let [first, second] =
            [0, 1].map(|position| self.blocks[n].parts.get(position).copied().unwrap_or(n));
        let say = |word: &str, block: usize| format!("print(\"{word}\", {block})");
        let write = |controllable: usize| {
            let (name, unit, _) = CONTROLLABLES[controllable];
            format!("{}; {name} = {n}{unit}", say("write", n))
        };
        let until_lifted =
            |body: String| format!("try {{ {body} }} finally {{ {} }}", say("lifted", n));
        let shielded = |body: &str, block| {
            format!(
                "{}; try {{ {body} }} finally {{ {} }}",
                say("shield", block),
                say("left", block)
            )
        };
        let (suspending, at_rest) = (say("suspending", n), say("at-rest", n));
        match self.blocks[n].shape {
            Shape::Other(text) | Shape::Handshake(text) => text.to_owned(),
            Shape::Act(action) => format!("{action}({n}); {action}({n})"),
            Shape::Write(it, Then::End) => write(it),
            Shape::Write(it, Then::Wait(time)) => {
                format!(
                    "{}; wait {time} ms; {}; wait 1 ms",
                    write(it),
                    say("kept", n)
                )
            }
            Shape::Write(it, Then::Act(action)) => format!("{}; {action}({n})", write(it)),
            Shape::Note => "notes += 1; print(\"note\", notes); emit note(notes)".to_owned(),
            Shape::Fail => format!("if always {{ {}; fail slipped({n}) }}", say("raise", n)),
            Shape::Error => format!("{}; assert not always", say("raise", n)),
            Shape::Return => format!("if always {{ {}; return {n} }}", say("raise", n)),

            Shape::Seq => parts.join("\n"),
            Shape::Repeat => format!("for _ in 0..2 {{ {a} }}"),
            Shape::Parallel => format!("in-parallel {{ {a}; {b} }}"),
            Shape::Race => format!("race {{ {a}; {b} }}"),
            Shape::TryParallel => format!("try-in-parallel {{ {a}; {b} }}"),
            Shape::TryInOrder => format!("try-in-order {{ {a}; {b} }}"),
            Shape::Within(time) => {
                format!(
                    "try {{ within {time} ms {{ {a} }} }} catch timeout {{ {} }}",
                    say("timeout", first)
                )
            }
            Shape::Catch => {
                format!("try {{ {a} }} catch as f {{ print(\"caught\", {first}, f.detail); {b} }}")
            }
            Shape::CatchError => format!(
                "try {{ {a} }} catch error {{ {}; {b} }}",
                say("caught", first)
            ),
            Shape::Finally => format!("try {{ {a} }} finally {{ {} }}", shielded(b, second)),
            Shape::Uninterruptible => format!("uninterruptible {{ {} }}", shielded(a, first)),
            Shape::Call => {
                self.text += &format!("plan p{n}() {{\n{a}\nnil }}\n");
                format!("print(\"returned\", {first}, p{n}())")
            }
            // Block 0 cannot write, since 0 is the safe value.
            Shape::Hook(..) if n == 0 => a.to_owned(),
            Shape::Hook(hook, it) => format!("try {{ {a} }} {hook} {{ {} }}", write(it)),
            Shape::Policy => format!("with-policy {{ {a} }} do {{ {b} }}"),
            Shape::Guard(trigger) => {
                let run = format!(
                    "{at_rest}; {a}; wait 10 ms; {}; if not always {{ break }}",
                    say("resuming", n)
                );
                until_lifted(match trigger {
                    Trigger::Witnessed(it) => {
                        let listening = say("listening", n);
                        format!(
                            "race {{ whenever {it} {{ {suspending} }}; seq {{ {listening}; whenever {it} {{ {run} }} }} }}"
                        )
                    }
                    Trigger::Alone(it) => format!("whenever {it} {{ {suspending}; {run} }}"),
                })
            }
            Shape::Named => format!("in-parallel {{ branch b{n} {{ {a} }}; {b} }}"),
            Shape::Suspend => {
                let name = context.named.unwrap();
                until_lifted(format!(
                    "{suspending}; suspend b{name} {{ {at_rest}; {a} }}"
                ))
            }
            Shape::Displace => {
                let claim = until_lifted(format!(
                    "{suspending}; using r{n} priority 1 {{ {at_rest}; {c} }}"
                ));
                format!(
                    "resource r{n}\nin-parallel {{ using r{n} {{ {a} }}; seq {{ {b}; {claim} }} }}"
                )
            }
            Shape::Machine => {
                let over = |state| say("over", state);
                let take = |to: &str, also: &str| {
                    format!(
                        "on note as k if k % {UNWANTED_NOTE} != 0 -> {to} {{ print(\"took\", {n}, k); {also} }}"
                    )
                };
                self.text += &format!(
                    "machine m{n}() queued {{
                      state one {{ do {{ {a} }}\n{}\non done -> idle {{ {} }} }}
                      state two {{ do {{ {b} }}\n{}\nafter 200 ms -> idle {{ {} }} }}
                      state idle {{ {}\nafter 150 ms -> end {{ {} }} }}
                      final end }}\n",
                    take("two", &format!("{}; {c}", over(first))),
                    over(first),
                    take("one", &format!("{}; wait 20 ms", over(second))),
                    over(second),
                    take("two", ""),
                    say("drained", n),
                );
                format!("m{n}()")
            }
            Shape::Task => {
                self.text += &format!(
                    "control-task t{n}() {{ }}
                    control-routine first{n} for t{n} {{ do {{ {a}; {} }} }}
                    control-routine second{n} for t{n} {{ do {{ {}; {b}; {} }} }}\n",
                    say("over", first),
                    say("over", first),
                    say("over", second),
                );
                format!("t{n}()")
            }
        }
    }
}

fn inner_context(shape: Shape, n: usize, position: usize, outer: Context) -> Context {
    match (shape, position) {
        (Shape::Policy, 0) => Context {
            policy: Some(n),
            ..outer
        },
        (Shape::Policy | Shape::Guard(_), _) => Context {
            policy: None,
            ..outer
        },
        (Shape::Named, 1) => Context {
            named: Some(n),
            ..outer
        },
        (Shape::Finally, 1) => Context {
            policy: None,
            can_return: false,
            ..outer
        },
        (Shape::Call, _) => Context {
            named: None,
            can_return: true,
            ..outer
        },
        // A clean-up inside `using` may have to wait for the resource, and would print `lifted` late.
        (Shape::Displace, _) => Context {
            policy: None,
            named: None,
            ..outer
        },
        (Shape::Machine | Shape::Task, _) => Context::default(),
        _ => outer,
    }
}
