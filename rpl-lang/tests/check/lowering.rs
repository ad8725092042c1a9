//! What the checked program of an accepted text holds.

use crate::accept;
use rpl_lang::program::*;
use std::collections::HashSet;

fn function<'a>(program: &'a Program, key: &str) -> &'a Function {
    program
        .functions
        .iter()
        .find(|function| function.name.key == key)
        .unwrap()
}

fn at(program: &Program, id: FunctionId) -> &Function {
    &program.functions[id.0 as usize]
}

fn task<'a>(program: &'a Program, key: &str) -> &'a Task {
    let Body::Task(task) = &function(program, key).body else {
        panic!("no task")
    };
    task
}

fn routine(program: &Program, id: FunctionId) -> &Routine {
    let Body::Routine(routine) = &at(program, id).body else {
        panic!("no routine")
    };
    routine
}

fn statements(block: &Expr) -> &[Expr] {
    let ExprKind::Block(statements) = &block.kind else {
        panic!("no block")
    };
    statements
}

fn main_statements(program: &Program) -> &[Expr] {
    let Body::Plan(body) = &at(program, program.main.unwrap()).body else {
        panic!("no plan")
    };
    statements(body)
}

fn parameters(function: &Function) -> Vec<&str> {
    function
        .parameters
        .iter()
        .map(|parameter| parameter.name.as_str())
        .collect()
}

/// How many `Ensure`s a statement has, and whether it ensures an assignment's whole new value.
fn ensures(statement: &str) -> (usize, bool) {
    let program = accept(&format!(
        "fluent gap = 1 m; fluent count = 0; event seen: m
         fn any(x) {{ x }}
         fn far(d: m) {{ }}
         fn scale(by: Float) {{ }}
         plan main() {{
           var loose = 1 m; var firm: m = 1 m; var xs: [m] = []; var ys = []; var p: {{x: m}} = {{x: 1 m}}
           let whole = 2; let copy = loose
           {statement}
         }}"
    ));
    let shown = format!("{:?}", main_statements(&program).last().unwrap());
    (
        shown.matches("Ensure(").count(),
        shown.contains("ensure: Some"),
    )
}

#[test]
fn nothing_is_ensured_that_is_certain_or_that_the_machine_checks() {
    for statement in [
        "far(gap + firm)",
        "far(any(1) + 1 m)",
        "scale(2)",
        "let a: [m] = [gap]",
        "gap = 2 m",
        "gap += loose",
        "count += any(1)",
        "loose = any(1)",
        "xs = append(xs, firm)",
        "ys = append(ys, any(1))",
        "emit seen(gap)",
        "if any(1) { wait any(1) }",
        "print(any(1)[any(1)].x)",
    ] {
        assert_eq!(ensures(statement), (0, false), "{statement}");
    }
}

#[test]
fn a_value_is_ensured_where_it_is_uncertain_or_to_be_converted() {
    for statement in [
        "far(any(1))",
        "far(loose)",
        "far(copy)",
        "far(abs(gap))",
        "far(if whole > 1 { gap })",
        "scale(whole)",
        "let a: [Int] = 0..3",
        "let a: {x: Float} = {x: 1}",
        "emit seen(any(1))",
        "adjust-goal gap = any(1)",
        "xs[0] = any(1)",
        "xs = append(xs, any(1))",
        "xs += [any(1)]",
        "p.x = loose",
    ] {
        assert_eq!(ensures(statement), (1, false), "{statement}");
    }
    for statement in [
        "gap = any(1)",
        "firm = loose",
        "count = any(1)",
        "p[any(1)] = 1",
    ] {
        assert_eq!(ensures(statement), (0, true), "{statement}");
    }
}

#[test]
fn a_fluent_has_its_declared_type_or_a_widened_one() {
    let program = accept(
        "fluent a: cm = 1 m; fluent b = a; fluent c = {n: 1, xs: [], at: nil}; fluent d = [1, :a]",
    );
    let types = program
        .globals
        .iter()
        .map(|global| match &global.declaration {
            Declaration::Fluent { ty, .. } => ty.to_string(),
            _ => panic!("no fluent"),
        });
    assert_eq!(
        types.collect::<Vec<_>>(),
        ["cm", "m", "{n: Number, xs: [Any], at: Any}", "[Any]"]
    );
}

#[test]
fn a_type_variable_is_its_bound_in_a_parameter_and_any_as_a_result() {
    let program = accept("fn pick<T: Quantity>(xs: [T]) -> T { xs[0] }");
    let pick = function(&program, "pick");
    assert_eq!(
        [&pick.parameters[0].ty, &pick.result].map(ToString::to_string),
        ["[Quantity]", "Any"]
    );
}

#[test]
fn a_whenever_suspends_if_its_body_may_wait() {
    for (body, expected) in [
        (
            "print(1); x = 2; emit e; f(); lambda(); alias(); atomically { unknown() }",
            false,
        ),
        ("try-in-order { when x > 1 { } }; let later = p", false),
        ("if x > 1 { wait 1 s }", true),
        ("for i in 0..2 { p() }", true),
        ("unknown()", true),
        ("changing()", true),
        ("using r { }", true),
        ("try { } finally { wait-for e }", true),
    ] {
        let program = accept(&format!(
            "fluent x = 1; event e; resource r; fn f() {{ }}; plan p() {{ }}
             plan main(unknown = f) {{
               let lambda = fn() {{ 1 }}; let alias = f; var changing = f
               whenever e {{ {body} }}
             }}"
        ));
        let ExprKind::Whenever { suspends, .. } = main_statements(&program)[3].kind else {
            panic!("no whenever")
        };
        assert_eq!(suspends, expected, "{body}");
    }
}

#[test]
fn globals_start_after_what_they_need_and_else_as_written() {
    let program = accept(
        "const a = table.run(); fluent b = 1; const table = {run: late}
         fn late() { c }; derived c = d; fluent d = 1; event e",
    );
    let names: Vec<_> = program
        .start_order
        .iter()
        .map(|id| program.globals[id.0 as usize].name.text.as_str())
        .collect();
    assert_eq!(names, ["table", "d", "c", "a", "b", "e"]);
}

#[test]
fn branch_names_are_declared_before_their_statement() {
    let program = accept(
        "plan main() { print(in-parallel { branch a after b { }; branch b { }; race { branch c { } } }) }",
    );
    let [a, b, print] = main_statements(&program) else {
        panic!("not three statements")
    };
    for (statement, expected) in [(a, "a"), (b, "b")] {
        assert!(matches!(&statement.kind, ExprKind::Declare(_, name, _) if name == expected));
    }
    let ExprKind::BuiltIn(_, arguments) = &print.kind else {
        panic!("no call")
    };
    let ExprKind::Form(_, branches) = &arguments[0].kind else {
        panic!("no form")
    };
    assert_eq!(branches[0].after, [1]);
    assert!(
        matches!(&statements(&branches[2].body)[0].kind, ExprKind::Declare(_, c, _) if c == "c")
    );
}

#[test]
fn each_limited_retry_has_a_counter_in_its_own_try() {
    let program = accept(
        "plan main() { try { } catch { try { retry 1 } catch { retry 2; retry 3; retry } } }",
    );
    let ExprKind::Try(outer) = &main_statements(&program)[0].kind else {
        panic!("no try")
    };
    let ExprKind::Try(inner) = &statements(&outer.handlers[0].body)[0].kind else {
        panic!("no try")
    };
    assert_eq!((outer.counters.len(), inner.counters.len()), (1, 2));
}

#[test]
fn past_lists_the_components_and_history_reaches_them() {
    let program = accept(
        "fluent a = 1; fluent b = 1 history 9; fluent other = 1
         fn read() { b }
         derived inner = a + read(); derived outer = inner + a history 3
         plan main() { fluent own = 1; derived all = own + outer history 2; past(all, 1) }",
    );
    let kept = |declaration: &Declaration| {
        if let Declaration::Fluent { history, .. } = declaration {
            *history
        } else {
            0
        }
    };
    assert_eq!(
        program.globals[..3]
            .iter()
            .map(|it| kept(&it.declaration))
            .collect::<Vec<_>>(),
        [3, 9, 0]
    );
    let [own, _, past] = main_statements(&program) else {
        panic!("not three statements")
    };
    let (ExprKind::Declare(own, _, declaration), ExprKind::Past { components, .. }) =
        (&own.kind, &past.kind)
    else {
        panic!("no past")
    };
    assert_eq!(kept(declaration), 2);
    assert_eq!(
        *components,
        [
            Node::Global(GlobalId(0)),
            Node::Global(GlobalId(1)),
            Node::Local(*own)
        ]
    );
}

#[test]
fn inner_held_fors_come_first() {
    let program = accept("fluent x = true; derived d = held-for(held-for(x, 1 s), 2 s)");
    let Declaration::Derived(Condition { held, expr }) = &program.globals[1].declaration else {
        panic!("no derived")
    };
    let HeldSubject::Condition(outer) = &held[1].subject else {
        panic!("no condition")
    };
    assert!(matches!(outer.kind, ExprKind::Read(node) if node == Node::Local(held[0].local)));
    assert!(matches!(expr.kind, ExprKind::Read(node) if node == Node::Local(held[1].local)));
}

#[test]
fn achieve_calls_the_smallest_task_and_a_parent_before_its_heir() {
    let program = accept(
        "fluent x = 1; fluent y = 1
         control-task both() { achieves x, y }
         control-task heir() extends only-x { }
         control-task only-x() { achieves x }
         plan main() { achieve x = 1; achieve y = 1; achieve x > 0, x < 2 }",
    );
    let called =
        main_statements(&program)
            .iter()
            .map(|achieve| match statements(achieve)[1].kind {
                ExprKind::Call(task, _) => at(&program, task).name.text.as_str(),
                _ => panic!("no call"),
            });
    assert_eq!(called.collect::<Vec<_>>(), ["only-x", "both", "only-x"]);
}

#[test]
fn an_heir_gets_clauses_copies_of_routines_and_the_defaults_that_it_lacks() {
    let program = accept(
        "fluent x = 1
         control-task go(speed, patience = 5 s) { success x > speed; timeout patience }
         control-routine walk for go { when speed > 0; do { } }
         control-task dash(style, speed) extends go { achieves x }
         control-task sneak(speed) extends go { }
         control-routine crouch for sneak extends walk { do { super() } }",
    );
    let dash = task(&program, "dash");
    assert_eq!(
        parameters(function(&program, "dash")),
        ["style", "speed", "patience"]
    );
    assert!(
        matches!(&dash.success, Some(Watched::Condition(it)) if matches!(it.expr.kind, ExprKind::GoalMet(_)))
    );
    let patience = function(&program, "dash").parameters[2].local;
    assert!(
        matches!(dash.timeout.as_ref().unwrap().kind, ExprKind::Local(local) if local == patience)
    );
    let copy = routine(&program, dash.routines[0]);
    assert_eq!(
        (copy.original, at(&program, copy.task).name.text.as_str()),
        (task(&program, "go").routines[0], "dash")
    );
    for part in [dash.routines[0], copy.when.unwrap()] {
        assert_eq!(
            parameters(at(&program, part)),
            ["style", "speed", "patience"]
        );
    }

    let [crouch] = task(&program, "sneak").routines[..] else {
        panic!("not one routine")
    };
    let ExprKind::Call(inherited, arguments) = &statements(&routine(&program, crouch).body)[0].kind
    else {
        panic!("no call")
    };
    assert!(matches!(at(&program, *inherited).body, Body::Plan(_)));
    assert_eq!(
        (parameters(at(&program, *inherited)), arguments.len()),
        (vec!["speed", "patience"], 2)
    );
    assert!(routine(&program, crouch).when.is_some());
}

#[test]
fn keys_are_unique_and_leave_out_the_entry_module() {
    let program = accept(
        "use \"other.rpl\"
         ## Kicks.
         action kick() model { }
         failure kick
         test \"kick\" { }
         control-task t() { }
         control-task u() extends t { }
         control-routine kick for t { when true; predict time = 1 s; do { } }
         agent a { const kick = 1; boot { } }
         environment a { const kick = 1; boot { } }
--- other.rpl
         plan kick() { }
         test \"not listed\" { }",
    );
    let names = program
        .functions
        .iter()
        .map(|it| &it.name)
        .chain(program.globals.iter().map(|it| &it.name));
    let keys: Vec<&str> = names
        .chain(program.failures.iter().map(|it| &it.name))
        .map(|name| name.key.as_str())
        .collect();
    assert_eq!(keys.iter().collect::<HashSet<_>>().len(), keys.len());
    assert!(keys.contains(&"other.rpl::kick") && keys.iter().all(|key| !key.contains("main.rpl")));
    assert_eq!(function(&program, "kick").name.doc, "Kicks.");
    assert_eq!(
        program
            .tests
            .iter()
            .map(|&test| &at(&program, test).name.text)
            .collect::<Vec<_>>(),
        ["kick"]
    );
}

#[test]
fn the_agent_is_the_named_one_or_the_only_one_nearest_to_the_entry() {
    let chosen = |entry: &str| match accept(&format!(
        "use \"other.rpl\"\n{entry}\n--- other.rpl\nagent far {{ }}"
    ))
    .agent
    {
        Choice::None => "none".to_string(),
        Choice::One(agent) => agent.name,
        Choice::Open(names) => names.join(" or "),
    };
    assert_eq!(chosen(""), "far");
    assert_eq!(chosen("agent a { }"), "a");
    assert_eq!(chosen("agent a { }; agent b { }"), "a or b");
    assert_eq!(chosen("#agent far\nagent a { }"), "far");
    assert!(matches!(accept("").environment, Choice::None));
}
