"""What is wrong with a mapping is said, with its place, before anything moves."""

import os
import sys
from pathlib import Path

import pytest

SAMPLES = Path(__file__).with_name("samples")
PLAN = (SAMPLES / "mapping-1.rpl").read_text()
MAPPING = (SAMPLES / "mapping-1.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_sample_of_version_1_runs(start, tmp_path, encoding):
    (tmp_path / "mapping.toml").write_text(MAPPING, encoding, newline="\r\n")
    record = tmp_path / "run.mcap"
    plan = start(os.environ["RPL_ROS2"], SAMPLES / "mapping-1.rpl", tmp_path / "mapping.toml", "--record", record)
    plan.ends()
    assert [line for line in plan.errors.splitlines() if not line.startswith(" ")] == [
        "warning: the motor `speed` is neither `momentary` nor `latched`"
    ]
    assert record.read_bytes().endswith(b"MCAP0\r\n")


@pytest.mark.parametrize(
    "right, wrong, message",
    [
        ("version = 1\n", "", ": the version is missing; begin with `version = 1`"),
        ("version = 1\n", "version = 2\nnew = 1\n", ":2:11: this is version 2, but `rpl-ros2` reads version 1"),
        ("period =", "rate =", ":22:1: unknown field `rate`"),
        ("/lab/sample", "my-node", ":3:8: `my-node` is not a ROS name"),
        ('["."]', '["nowhere"]', ":4:16: there is no folder"),
        ('= "dropped"', '= "linked"', ":6:11: the plan declares a Bool, but ROS has `uint32`"),
        ('"arrays"', '"two words"', ":9:9: `two words` is not a ROS name"),
        ("msg/Arrays", "msg/Rays", ":10:8: cannot find `test_msgs/msg/Rays.msg`"),
        ("msg/Arrays", "srv/Arrays", ":10:8: expected a type such as `package/msg/Name`"),
        ("values[1]", "values[3]", ":11:25: `test_msgs/msg/BasicTypes[3]` has no item 3"),
        ("float64_value", "bool_value", ":11:25: for `level`: the plan declares a number, but ROS has `bool`"),
        ("\nevents = { heard", "\nevents = { level", ":12:12: the plan declares no event `level`; it has `heard`"),
        ("best-effort", "fast", ":14:23: unknown variant `fast`"),
        ("depth = 1", "depth = 0", ":14:71: invalid value"),
        ("linear.x", "linear.w", ":19:27: `geometry_msgs/msg/Vector3` has no field `w`; it has `x`, `y`, `z`"),
        ("angular.z", "linear.x", ":19:27: `twist.linear.x` is filled twice"),
        ("= 0.5", '= "HALF"', ":20:42: `geometry_msgs/msg/Vector3` has no constant `HALF`; it has none"),
        ('"base_link"', "3", ":20:11: `3` does not fit `string`"),
        ('"header.stamp"', '"twist.angular.x"', ":21:9: a stamp must be a `builtin_interfaces/msg/Time`"),
        ("= 0.1", "= nan", ":22:10: expected seconds, from 0.001 to 86400"),
        ('"nest"', '"rest"', ": action `nest` has no server"),
        ("{ count =", "{ cont =", ":30:10: `nest` has no parameter `cont`; it has `count`"),
        ("goal =", "#", ":27:8: `test_msgs/action/NestedMessage_Goal` has no field `count`"),
        ("result =", "#", ":27:8: for `nest`: the plan declares an Int, but ROS has `test_msgs/action/Nested"),
        ('"timeout"', '"gone"', ":35:64: the plan declares no failure `gone`"),
    ],
)
def test_a_mistake_is_named_with_its_place(run, right, wrong, message):
    assert MAPPING.count(right) == 1
    plan = run(PLAN.replace("{ }", '{ print("ran") }'), MAPPING.replace(right, wrong), heading="")
    plan.ends(status=2)
    assert f"case0.toml{message}" in plan.errors


def test_checking_runs_nothing_and_warns_of_slips(run):
    plan = PLAN.replace("m/s", "deg/s").replace("{ }", '{ print("ran") }') + "controllable lamp = false"
    plan = run(plan, MAPPING, "--check", heading="")
    plan.ends()
    assert ":19:27: `speed` is in deg, but angles in ROS are in rad" in plan.errors
    assert "controllable `lamp` is not published" in plan.errors


def test_a_bad_domain_is_refused(run, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "233")
    plan = run("plan main() { }", "")
    plan.ends(status=2)
    assert "`ROS_DOMAIN_ID` must be a number from 0 to 232" in plan.errors


def test_every_installed_message_definition_is_read(run):
    files = sorted(Path(sys.prefix).glob("share/*/msg/*.msg"))
    assert len(files) > 100
    entries = [f'[[publish]]\ntopic = "t"\ntype = "{file.parts[-3]}/{file.stem}"\n' for file in files]
    plan = run("plan main() { }", "".join(entries), "--check")
    plan.ends()
    assert plan.errors == ""


def test_a_plan_writes_files_only_where_it_is_allowed(run, tmp_path):
    plan = f'use std.files\nplan main() {{ files.write-text("{tmp_path}/note", "hello") }}'
    run(plan, "").ends(status=1)
    run(plan, "", "--allow-write", tmp_path).ends()
    assert (tmp_path / "note").read_text() == "hello"


def test_a_parameter_is_set_from_the_command_line(run):
    plan = run("parameter reach = 1 m\nplan main() { print(reach) }", "", "--set", "reach=50cm")
    plan.ends("0.5 m")
