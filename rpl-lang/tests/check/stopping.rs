//! What the checked program says of controllables, grace periods, queued machines, `stale` and `sampled`.

use crate::accept;
use rpl_lang::program::*;

fn stopping_of(declaration: &str) -> (Stopping, u32) {
    match accept(declaration).globals[0].declaration {
        Declaration::Fluent {
            stopping, history, ..
        } => (stopping, history),
        _ => panic!("no fluent in {declaration}"),
    }
}

#[test]
fn the_word_stands_before_or_after_the_history() {
    assert_eq!(
        stopping_of("controllable n = 0 momentary"),
        (Stopping::Momentary, 0)
    );
    assert_eq!(
        stopping_of("controllable v = 0 m/s latched history 3"),
        (Stopping::Latched, 3)
    );
    assert_eq!(
        stopping_of("controllable v = 0 m/s history 3 momentary"),
        (Stopping::Momentary, 3)
    );
}

#[test]
fn a_controllable_that_holds_a_motion_is_a_motor() {
    for rest in [
        "= 0 m/s",
        ": km/h = 0 m/s",
        "= 0 rad/s",
        "= 0 m/s^2",
        "= 0 deg/s^2",
        "= 0 kg*m/s^2",
        "= 0 kg*m^2/s^2",
        ": m/s? = nil",
        ": [deg/s] = []",
        "= {on: false, wheels: [0 m/s]}",
        "= stop(); fn stop() { 0 m / 1 s }",
        ": Twist = {v: 0 m/s}; type Twist = {v: m/s}",
    ] {
        assert_eq!(
            stopping_of(&format!("controllable x {rest}")).0,
            Stopping::Motor,
            "{rest}"
        );
    }
    for rest in [
        "= 0",
        "= 0 m",
        "= 0 deg",
        "= 0 Hz",
        "= {at: 0 m}",
        ": Any = 0 m/s",
        "= nil",
    ] {
        assert_eq!(
            stopping_of(&format!("controllable x {rest}")).0,
            Stopping::Plain,
            "{rest}"
        );
    }
    assert_eq!(stopping_of("fluent x = 0 m/s").0, Stopping::Plain);
    assert_eq!(stopping_of("observable x = 0 m/s").0, Stopping::Plain);
}

#[test]
fn a_grace_period_stands_anywhere_before_the_model() {
    for (rest, is_uninterruptible, has_model) in [
        ("grace 10 s", false, false),
        ("-> Bool grace 2 * t uninterruptible", true, false),
        ("uninterruptible grace t model { }", true, true),
        ("\n  grace t\n  model { }", false, true),
        ("uninterruptible\n  grace 0 s", true, false),
    ] {
        let program = accept(&format!("action a(t: s) {rest}"));
        let Body::Action {
            uninterruptible,
            grace,
            model,
        } = &program.functions[0].body
        else {
            panic!("no action")
        };
        assert!(grace.is_some(), "{rest}");
        assert_eq!(
            (*uninterruptible, model.is_some()),
            (is_uninterruptible, has_model),
            "{rest}"
        );
    }
}

#[test]
fn a_grace_period_of_unknown_type_is_checked_when_it_is_computed() {
    let program = accept("action a(t) grace t");
    let Body::Action {
        grace: Some(grace), ..
    } = &program.functions[0].body
    else {
        panic!("no grace")
    };
    assert!(matches!(grace.kind, ExprKind::Ensure(..)));
}

#[test]
fn a_machine_is_queued_only_by_the_word() {
    let program = accept("machine a() queued { final z }; machine queued() { final z }");
    assert!(matches!(
        program.functions[0].body,
        Body::Machine { queued: true, .. }
    ));
    assert!(matches!(
        program.functions[1].body,
        Body::Machine { queued: false, .. }
    ));
}

#[test]
fn a_stale_fluent_starts_before_what_follows_it() {
    let program = accept("derived silent = stale(range, 1 s); observable range = 0 m");
    let Declaration::Derived(Condition { held, .. }) = &program.globals[0].declaration else {
        panic!("no derived")
    };
    assert!(matches!(
        held[0].subject,
        HeldSubject::Stale(Node::Global(GlobalId(1)), _)
    ));
    assert_eq!(program.start_order, [GlobalId(1), GlobalId(0)]);
}

#[test]
fn sampled_names_its_fluent() {
    let program = accept("fluent x = 0; control-task t() { success sampled(x) }");
    let Body::Task(task) = &program.functions[0].body else {
        panic!("no task")
    };
    assert!(matches!(
        task.success,
        Some(Watched::Sampled(Node::Global(GlobalId(0)), _))
    ));
}
