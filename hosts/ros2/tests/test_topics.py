import os
import signal
import struct
from pathlib import Path

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from processes import LATCHED, LATCHED_TOML, listen, until
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Int32, String, UInt8, UInt8MultiArray
from test_msgs import message_fixtures as fixtures
from test_msgs import msg as test_msgs

LITTLE_ENDIAN, BIG_ENDIAN = b"\0\1\0\0", b"\0\0\0\0"
EXAMPLE = Path(__file__).parent.parent / "example"


def entry(table, topic, message_type, *lines, qos=LATCHED_TOML):
    return "\n".join([f"[[{table}]]", f'topic = "{topic}"', f'type = "{message_type}"', *lines, qos])


def test_every_kind_of_field_comes_back_as_it_was_sent(run, node):
    kinds = "basic_types arrays bounded_sequences unbounded_sequences multi_nested strings wstrings builtins defaults"
    samples = {kind: getattr(fixtures, f"get_msg_{kind}")() for kind in kinds.split()}
    plan, branches, mapping, echoes = "", "", "", {}
    for kind, messages in samples.items():
        message_type = type(messages[0])
        name = f"test_msgs/{message_type.__name__}"
        plan += f"event {kind}_in\ncontrollable {kind}_out: Any = nil\n"
        branches += f"whenever {kind}_in as message {{ {kind}_out = message }}\n"
        mapping += entry("subscribe", f"{kind}_in", name, f'events.{kind}_in = ""')
        mapping += entry("publish", f"{kind}_out", name, f'controllables.{kind}_out = ""')
        echoes[kind] = listen(node, message_type, f"{kind}_out")
    plan = run(f"{plan}plan main() {{ in-parallel {{ {branches} }} }}", mapping)

    def compare(kind, messages):
        publisher = node.create_publisher(type(messages[0]), f"{kind}_in", LATCHED)
        for message in messages:
            publisher.publish(message)
        # The first is made of the definition's defaults.
        expected = [type(messages[0])(), *messages]
        until(lambda: len(echoes[kind]) == len(expected) or plan.errors)
        assert plan.errors == ""
        assert echoes[kind] == [deserialize_message(serialize_message(one), type(one)) for one in expected]

    for kind, messages in samples.items():
        compare(kind, messages)


def test_the_fields_of_a_message_are_one_change_in_the_declared_units(run, node):
    plan = """
    observable speed: cm/s = 0 m/s
    observable turn: rad/s = 0 rad/s
    observable drift: {y: m/s} = {y: 0 m/s}
    event ping
    plan main() { wait-for speed > 0 m/s; print(speed, turn / 1 rad/s, drift.y); print(wait-for ping) }
    """
    mapping = entry(
        "subscribe",
        "v",
        "geometry_msgs/Twist",
        'observables = { speed = "linear.x", turn = "angular.z", drift = "linear" }',
    )
    plan = run(plan, mapping + entry("subscribe", "ping", "test_msgs/Empty", 'events.ping = ""'))
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.angular.z = 50.0, 3.0, 2.0
    node.create_publisher(Twist, "v", LATCHED).publish(twist)
    plan.expect("0.5 m/s 2 3 m/s")
    node.create_publisher(test_msgs.Empty, "ping", LATCHED).publish(test_msgs.Empty())
    plan.ends("{}")


def test_a_large_message_passes_both_ways(run, node):
    plan = "observable data: [Int] = []\ncontrollable copy: [Int] = []\n"
    plan += "plan main() { wait-for data != []; copy = data; wait 1 h }"
    mapping = entry("subscribe", "in", "std_msgs/UInt8MultiArray", 'observables.data = "data"')
    run(plan, mapping + entry("publish", "out", "std_msgs/UInt8MultiArray", 'controllables.copy = "data"'))
    copies = listen(node, UInt8MultiArray, "out")
    message = UInt8MultiArray(data=[index % 251 for index in range(100_001)])
    node.create_publisher(UInt8MultiArray, "in", LATCHED).publish(message)
    until(lambda: len(copies) == 2)
    assert copies[1] == message


def test_malformed_messages_are_dropped_and_counted(run, node):
    plan = """
    observable dropped = 0
    event said: Text
    plan main() { whenever said as text { print(text, dropped); if text == "end" { break } } }
    """
    plan = run(plan, 'dropped = "dropped"\n' + entry("subscribe", "say", "std_msgs/String", 'events.said = "data"'))
    publisher = node.create_publisher(String, "say", LATCHED)
    publisher.publish(LITTLE_ENDIAN + struct.pack("<I", 0xFFFFFFFF) + b"abc\0")
    publisher.publish(LITTLE_ENDIAN + struct.pack("<I", 4) + b"\xff\xfe\xfd\0")
    publisher.publish(BIG_ENDIAN + struct.pack(">I", 4) + b"big\0")
    publisher.publish(LITTLE_ENDIAN + struct.pack("<I", 4) + b"abcd")
    publisher.publish(String(data="end"))
    plan.ends("big 2", "end 3")
    assert plan.errors.splitlines() == [
        "warning: dropped a message from `/say`: in `data`: the message ends too soon",
        "warning: messages dropped from `/say`: 3",
    ]


def test_two_runtimes_share_a_fluent_of_a_type_that_did_not_exist_at_compile_time(run, tmp_path, monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH")
    folder = tmp_path / "interfaces/team_msgs/msg"
    folder.mkdir(parents=True)
    (folder / "Spot.msg").write_text("float64 x\nstring<=8 seen_by\n")
    (folder / "Ball.msg").write_text("uint8 SURE=7\nuint8 trust\nSpot spot\n")
    definitions = 'definitions = ["interfaces"]\n'
    scout = run(
        """
        controllable ball: {x: m, seen_by: Symbol} = {x: 0 m, seen_by: :nobody}
        plan main() { ball = {x: 150 cm, seen_by: :scout}; print("seen"); wait 1 h }
        """,
        definitions + entry("publish", "ball", "team_msgs/Ball", 'controllables.ball = "spot"', 'fixed.trust = "SURE"'),
    )
    scout.expect("seen")
    striker = run(
        """
        observable ball: {x: m, seen_by: Symbol} = {x: 0 m, seen_by: :nobody}
        observable trust = 0
        plan main() { wait-for ball.x > 1 m; print(ball, trust); wait-for ball.x == 0 m; print(ball) }
        """,
        definitions + entry("subscribe", "ball", "team_msgs/Ball", 'observables = { ball = "spot", trust = "trust" }'),
    )
    striker.expect("{x: 1.5 m, seen_by: :scout} 7")
    scout.child.send_signal(signal.SIGTERM)
    scout.ends(status=130)
    striker.ends("{x: 0 m, seen_by: :nobody}")


def test_the_plan_follows_the_clock_topic(run, node):
    plan = """
    # allow unmarked-motor
    controllable speed: m/s = 0 m/s
    plan main() {
      try { wait 1 h; print(now()); speed = 1 m/s; wait 1 h; print(now()); wait 1 h } finally { wait 10 ms; print("cleaned") }
    }
    """
    mapping = entry(
        "publish",
        "v",
        "geometry_msgs/TwistStamped",
        'controllables.speed = "twist.linear.x"',
        'stamp = "header.stamp"',
        'fixed.header.frame_id = "base"',
        "period = 0.05",
    )
    commands = listen(node, TwistStamped, "v")
    plan = run(plan, 'clock = "/clock"\n' + mapping)
    clock = node.create_publisher(Clock, "/clock", qos_profile_sensor_data)

    def set_time(seconds):
        message = Clock(clock=Time(sec=seconds))
        until(lambda: commands and commands[-1].header.stamp.sec == seconds, lambda: clock.publish(message))

    set_time(1_000_000)
    set_time(1_003_599)
    assert plan.lines.empty() and commands[-1].twist.linear.x == 0
    set_time(1_003_600)
    plan.expect("3600 s")
    # The simulator starts anew. The plan's time goes on from where it was.
    set_time(5)
    set_time(3604)
    assert plan.lines.empty()
    assert (commands[-1].twist.linear.x, commands[-1].header.frame_id) == (1, "base")
    set_time(3605)
    plan.expect("7200 s")
    plan.child.send_signal(signal.SIGINT)
    plan.ends("cleaned", status=130)


def test_a_plan_can_handle_the_loss_of_a_publisher(run, node):
    plan = """
    observable linked = false
    failure blind
    plan main() {
      wait-for linked
      print("linked")
      try { with-policy { wait-for not linked; fail blind } do { wait 1 h } } catch blind { print("blind") }
    }
    """
    plan = run(plan, entry("subscribe", "scan", "std_msgs/Bool", 'connected = "linked"'))
    publisher = node.create_publisher(Bool, "scan", LATCHED)
    plan.expect("linked")
    node.destroy_publisher(publisher)
    plan.ends("blind")


def test_a_command_that_does_not_fit_its_field_ends_the_plan(run, node):
    plan = """
    observable heard = false
    controllable level = 1
    plan main() { wait-for heard; try { level = 256; wait 1 h } finally { print("cleaned") } }
    """
    plan = run(plan, entry("publish", "level", "std_msgs/UInt8", 'controllables.level = "data"', 'connected = "heard"'))
    listen(node, UInt8, "level")
    plan.ends("cleaned", status=1)
    assert "error: cannot publish on `/level`: in `data`: 256 is out of the range of `uint8`" in plan.errors


def test_publishers_that_cannot_be_heard_are_pointed_out(run, node):
    mapping = entry("subscribe", "a", "std_msgs/Bool", qos="") + entry("subscribe", "b", "std_msgs/Bool", qos="")
    plan = run("plan main() { wait 1 h }", mapping)
    node.create_publisher(Bool, "a", qos_profile_sensor_data)
    node.create_publisher(Int32, "b", 10)
    until(lambda: plan.errors.count("\n") == 2)
    assert sorted(plan.errors.splitlines()) == [
        "warning: a node on `/a` differs in reliability, so nothing passes; set `qos` to match",
        "warning: a node on `/b` has the type `std_msgs/msg/Int32`, so it is ignored",
    ]


@pytest.mark.parametrize("discovery", ["SUBNET", "LOCALHOST"])
def test_the_node_is_in_the_graph_under_its_namespace(run, node, monkeypatch, discovery):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", discovery)
    run("plan main() { wait 1 h }", 'node = "/lab/arm"\n' + entry("subscribe", "stop", "std_msgs/Bool"))
    until(lambda: ("arm", "/lab") in node.get_node_names_and_namespaces())
    expected = [("/lab/stop", ["std_msgs/msg/Bool"])]
    until(lambda: node.get_subscriber_names_and_types_by_node("arm", "/lab") == expected)


def test_the_example_drives_and_stops_for_the_bumper(start, node):
    commands = listen(node, Twist, "cmd_vel", 10)
    odometry = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
    bumper = node.create_publisher(Bool, "bumper", 10)
    plan = start(os.environ["RPL_ROS2"], EXAMPLE / "rover.rpl", EXAMPLE / "rover.toml")
    there = Odometry()
    there.pose.pose.position.x = 2.0

    def reacts(publisher, message, speed):
        until(lambda: commands and commands[-1].linear.x == speed, lambda: publisher.publish(message))

    reacts(odometry, Odometry(), 0.3)
    reacts(bumper, Bool(data=True), 0)
    reacts(bumper, Bool(data=False), 0.3)
    reacts(odometry, there, 0)
    plan.ends("the server of `/dock` is not there")
