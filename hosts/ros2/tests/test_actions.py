import signal
import sys
import time

import pytest
from geometry_msgs.msg import Twist
from processes import FIBONACCI, LATCHED, LATCHED_TOML, listen, until
from rclpy.action import ActionServer
from std_msgs.msg import Bool
from test_msgs.action import NestedMessage

DECLARATIONS = """
failure refused
failure gave-up
failure offline
observable alarm = false
observable served = false
event progress: [Int]
# allow unmarked-motor
controllable speed: m/s = 0 m/s
action fibonacci(order: Int) -> [Int]
plan attempt(order) { try { print(fibonacci(order)) } catch as f { print(f.kind, f.detail.reason, f.detail.result) } }
"""

MAPPING = f"""
[[subscribe]]
topic = "alarm"
type = "std_msgs/Bool"
observables = {{ alarm = "data" }}
{LATCHED_TOML}
[[publish]]
topic = "cmd_vel"
type = "geometry_msgs/Twist"
controllables = {{ speed = "linear.x" }}
{LATCHED_TOML}
[[action]]
name = "fibonacci"
server = "fibonacci"
type = "test_msgs/action/Fibonacci"
result = "sequence"
feedback.events = {{ progress = "sequence" }}
failures = {{ rejected = "refused", aborted = "gave-up", lost = "offline" }}
connected = "served"
"""

SERVER = "the server of `/fibonacci`"


@pytest.fixture
def main(run):
    return lambda body, timeout=600: run(f"{DECLARATIONS}plan main() {{ {body} }}", f"{MAPPING}timeout = {timeout}")


@pytest.fixture
def alarm(node):
    publisher = node.create_publisher(Bool, "alarm", LATCHED)
    return lambda on: publisher.publish(Bool(data=on))


def test_a_goal_gives_feedback_and_a_result(main, server):
    plan = main("with-policy { whenever progress as p { print(p) } } do { attempt(5) }")
    server.expect("goal 5")
    server.say("accept 5", "feedback 5 0 1", "feedback 5 0 1 1")
    plan.expect("[0, 1]", "[0, 1, 1]")
    server.say("succeed 5 0 1 1 2 3")
    plan.ends("[0, 1, 1, 2, 3]")
    assert plan.errors == ""


def test_two_nodes_share_a_server_and_get_only_their_own_answers(main, server):
    body = "with-policy {{ whenever progress as p {{ print(p) }} }} do {{ attempt({}) }}"
    first = main(body.format(1))
    server.expect("goal 1")
    second = main(body.format(2))
    server.expect("goal 2")
    server.say("accept 2", "accept 1", "feedback 1 10", "feedback 2 20")
    first.expect("[10]")
    second.expect("[20]")
    server.say("succeed 2 21", "succeed 1 11")
    first.ends("[11]")
    second.ends("[21]")


def test_calls_run_side_by_side(main, server):
    plan = main("print(in-parallel { fibonacci(1); fibonacci(2) })")
    server.expect("goal 1", "goal 2")
    server.say("accept 2", "succeed 2 20", "accept 1", "succeed 1 10")
    plan.ends("[[10], [20]]")


def test_rejected_and_aborted_goals_are_failures(main, server):
    plan = main("attempt(1); attempt(2); fibonacci(3)")
    server.say("reject 1", "accept 2", "abort 2 7", "reject 3")
    plan.ends(
        f":refused {SERVER} rejected the goal nil", f":gave-up {SERVER} aborted the goal {{sequence: [7]}}", status=1
    )
    assert "refused" in plan.errors


def test_a_goal_cancelled_before_it_is_accepted_gets_exactly_one_cancel(main, server, alarm):
    plan = main('race { attempt(1); seq { wait-for alarm; print("cancelling") } }; print("stopped"); attempt(2)')
    server.expect("goal 1")
    alarm(True)
    plan.expect("cancelling")
    server.say("accept 1")
    server.expect("cancel 1")
    assert plan.lines.empty(), "the call must last until the goal has stopped"
    server.say("stop 1", "accept 2", "succeed 2")
    plan.ends("stopped", "[]")
    server.say("quit")
    server.ends("goal 2")


def test_a_goal_accepted_late_is_cancelled(main, server, alarm):
    plan = main("wait-for served; attempt(1); wait-for alarm", timeout=0.5)
    server.expect("goal 1")
    plan.expect(f":offline {SERVER} has not answered the goal nil")
    server.say("accept 1", "stop 1")
    server.expect("cancel 1")
    alarm(True)
    plan.ends()
    server.say("quit")
    server.ends()


def test_a_goal_that_is_cancelled_and_then_rejected_gets_no_cancel(main, server, alarm):
    plan = main('race { attempt(1); seq { wait-for alarm; print("cancelling") } }')
    server.expect("goal 1")
    alarm(True)
    plan.expect("cancelling")
    server.say("reject 1")
    plan.ends()
    server.say("quit")
    server.ends()


def test_a_goal_cancelled_before_there_is_a_server_is_never_sent(main, start):
    plan = main('race { attempt(1); wait 10 ms }; print("cancelled"); attempt(2)')
    plan.expect("cancelled")
    server = start(sys.executable, FIBONACCI)
    server.expect("ready", "goal 2")
    server.say("accept 2", "succeed 2 4")
    plan.ends("[4]")


def test_suspending_cancels_and_reissues(main, server, alarm):
    plan = main('with-policy { whenever alarm { print("suspended"); wait-for not alarm } } do { attempt(8) }')
    server.expect("goal 8")
    server.say("accept 8")
    alarm(True)
    server.expect("cancel 8")
    assert plan.lines.empty(), "the policy must wait until the goal has stopped"
    server.say("stop 8")
    plan.expect("suspended")
    alarm(False)
    server.expect("goal 8")
    server.say("accept 8", "succeed 8 21")
    plan.ends("[21]")
    server.say("quit")
    server.ends()


@pytest.mark.parametrize("death", ["killed", "quits"])
def test_a_server_that_dies_fails_the_action_and_another_can_take_over(main, server, start, death):
    plan = main("with-policy { wait-for progress; print(served) } do { attempt(1) }; print(served); attempt(2)")
    server.say("accept 1", "feedback 1")
    plan.expect("true")
    server.child.kill() if death == "killed" else server.say("quit")
    plan.expect(f":offline {SERVER} has gone nil", "false")
    start(sys.executable, FIBONACCI).say("accept 2", "succeed 2 1")
    plan.ends("[1]")


def test_a_missing_server_fails_the_action(main):
    main("attempt(1)", timeout=0.1).ends(f":offline {SERVER} is not there nil")


def test_an_argument_that_does_not_fit_is_an_error(main):
    plan = main("attempt(3_000_000_000)")
    plan.ends(status=1)
    assert "cannot send a goal to `/fibonacci`: in `order`: 3000000000 is out of the range of `int32`" in plan.errors


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_goals_cleans_up_and_publishes_the_safe_values(main, server, node, interrupt):
    commands = listen(node, Twist, "cmd_vel")
    plan = main('speed = 1 m/s; try { attempt(1) } finally { wait 10 ms; print("cleaned") }')
    server.expect("goal 1")
    server.say("accept 1", "stop 1")
    until(lambda: len(commands) == 2)
    plan.child.send_signal(interrupt)
    server.expect("cancel 1")
    plan.ends("cleaned", status=130)
    until(lambda: len(commands) == 3)
    assert [command.linear.x for command in commands] == [0, 1, 0]


def test_a_motor_goes_safe_while_the_server_has_not_answered_the_cancel(main, server, node, alarm):
    commands = listen(node, Twist, "cmd_vel")
    plan = main('with-policy { whenever alarm { print("at rest"); wait 1 h } } do { speed = 1 m/s; attempt(1) }')
    server.expect("goal 1")
    server.say("accept 1")
    until(lambda: len(commands) == 2)
    alarm(True)
    server.expect("cancel 1")
    until(lambda: len(commands) == 3)
    assert [command.linear.x for command in commands] == [0, 1, 0]
    # Had the safe value waited for the grace period to end, the plan would have ended with an error.
    server.say("stop 1")
    plan.expect("at rest")


def test_signals_that_come_together_are_one_request(main):
    plan = main('try { print("begun"); wait 1 h } finally { wait 300 ms; print("cleaned") }')
    plan.expect("begun")
    # They arrive at once however busy the machine is, because the process is stopped meanwhile.
    for each in [signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT]:
        plan.child.send_signal(each)
    plan.ends("cleaned", status=130)


def test_a_second_interrupt_skips_the_clean_ups_but_not_the_cancels(main, server, node):
    commands = listen(node, Twist, "cmd_vel")
    plan = main('try { print("begun"); wait 1 h } finally { speed = 1 m/s; in-parallel { attempt(1); wait 1 h } }')
    plan.expect("begun")
    plan.child.send_signal(signal.SIGINT)
    server.expect("goal 1")
    until(lambda: len(commands) == 2)
    time.sleep(0.2)  # Signals within 100 ms are one request.
    plan.child.send_signal(signal.SIGINT)
    until(lambda: len(commands) == 3)
    server.say("accept 1")
    server.expect("cancel 1")
    plan.ends(status=130)
    assert [command.linear.x for command in commands] == [0, 1, 0]


def test_a_goal_that_does_not_stop_is_an_error(main, server):
    plan = main("wait-for served; race { attempt(1); wait-for progress }", timeout=15)
    server.say("accept 1", "feedback 1")
    server.expect("goal 1", "cancel 1")
    plan.ends(status=1)
    assert f"error: {SERVER} has not stopped the goal" in plan.errors


def test_a_server_that_dies_while_it_is_to_stop_is_no_error(main, server, alarm):
    policy = "wait-for progress; print(served); wait-for alarm"
    plan = main(f'wait-for served; race {{ attempt(1); seq {{ {policy} }} }}; print("went on")', timeout=15)
    server.say("accept 1", "feedback 1")
    plan.expect("true")
    server.close()
    alarm(True)
    plan.ends("went on")
    assert "a goal may still be running" in plan.errors


def test_a_quiet_server_is_not_taken_for_dead(main, server):
    """The lease of Fast DDS is 20 s."""
    plan = main("with-policy { wait-for served; wait 25 s; print(served) } do { attempt(1) }")
    server.say("accept 1")
    plan.expect("true")
    server.say("succeed 1 1")
    plan.ends("[1]")


def test_nested_goals_and_results_are_aligned(run, node):
    def echo(handle):
        handle.succeed()
        goal = handle.request
        return NestedMessage.Result(nested_field=goal.nested_field, nested_different_pkg=goal.nested_different_pkg)

    ActionServer(node, NestedMessage, "echo", echo)
    plan = """
    action echo(nested-field: {float64_value: cm}) -> {
      nested_field: {float64_value: cm, int64_value: Int}, nested_different_pkg: {sec: Int}
    }
    plan main() {
      let result = echo({float64_value: 1 m, int64_value: -5})
      print(result.nested_field.float64_value, result.nested_field.int64_value, result.nested_different_pkg.sec > 0)
    }
    """
    mapping = 'name = "echo"\nserver = "echo"\ntype = "test_msgs/NestedMessage"\nstamp = "nested_different_pkg"'
    run(plan, f"[[action]]\n{mapping}\ntimeout = 600").ends("1 m -5 true")


def test_a_server_that_returns_stops_the_goal_that_was_given_up_and_serves_again(main, server, alarm, node):
    commands = listen(node, Twist, "cmd_vel")
    lose = "with-policy { wait-for progress; print(served) } do { attempt(1) }"
    plan = main(f"{lose}; attempt(2); wait-for alarm; speed = 1 m/s; wait 1 h")
    server.say("accept 1", "feedback 1")
    server.expect("goal 1")
    plan.expect("true")
    server.child.send_signal(signal.SIGSTOP)
    plan.expect(f":offline {SERVER} has gone nil")
    server.child.send_signal(signal.SIGCONT)
    server.say("accept 2", "succeed 2 1")
    assert {server.line(), server.line()} == {"cancel 1", "goal 2"}
    plan.expect("[1]")
    alarm(True)
    until(lambda: commands and commands[-1].linear.x == 1)


def test_a_goal_goes_on_while_another_node_is_lost_and_found(run, server, start):
    other = start(sys.executable, FIBONACCI, "--ros-args", "--remap", "__ns:=/other")
    plan = f"""{DECLARATIONS}
    observable there = false
    action other(order: Int)
    plan main() {{
      with-policy {{ in-parallel {{
        seq {{ wait-for served; wait-for not served; print("flapped") }}
        seq {{ wait-for progress; loop {{ wait-for there; print("found"); wait-for not there; print("lost") }} }}
      }} }} do {{ attempt(1) }}
    }}
    """
    entry = 'name = "other"\nserver = "/other/fibonacci"\ntype = "test_msgs/Fibonacci"\nconnected = "there"'
    plan = run(plan, f"{MAPPING}timeout = 600\n[[action]]\n{entry}")
    server.say("accept 1", "feedback 1")
    plan.expect("found")
    other.child.send_signal(signal.SIGSTOP)
    plan.expect("lost")
    other.child.send_signal(signal.SIGCONT)
    plan.expect("found")
    server.say("succeed 1 7")
    plan.ends("[7]")
