import asyncio
import gc

import pytest
import rpl


def test_the_load_lists_what_is_wrong_and_can_be_tried_again():
    host = rpl.Host()
    host.action(lambda to, speed=1: None, "drive")
    host.observables("gap")
    with pytest.raises(rpl.LoadError) as refusal:
        host.load("action drive(); action turn(); observable gapp = 0\nplan main() { drive(); turn() }")
    for words in ["`drive` has 0 parameters", "`turn` is neither bound", "did you mean `gapp`?"]:
        assert words in str(refusal.value)
    with pytest.raises(rpl.LoadError, match="cannot read `none.rpl`"):
        host.load_file("none.rpl")
    with pytest.warns(UserWarning, match="`idle`"):
        runtime = host.load("action drive(to); observable gap = 0\ncontrol-task idle() { }\nplan main() { drive(gap) }")
    runtime.step(0)
    assert runtime.result() is None


def test_a_binding_that_cannot_work_is_refused_at_once():
    with pytest.raises(TypeError, match="`name=`"):
        rpl.Host().action(lambda: None)
    with pytest.raises(TypeError, match="bind it with `action`"):
        rpl.Host().function(asyncio.sleep)


def test_a_step_gives_the_next_deadline_and_models_run():
    lines = []
    runtime = rpl.Host(on_print=lines.append).load(
        "action nod() model { wait 100 ms }\nplan main() { for _ in 0..3 { nod(); print(now()) } }"
    )
    with pytest.raises(RuntimeError, match="has not ended"):
        runtime.result()
    with pytest.raises(ValueError, match="from 0 up"):
        runtime.step(float("nan"))
    now = 0
    while now is not None:
        now = runtime.step(now)
    assert runtime.ended and lines == ["0.1 s", "0.2 s", "0.3 s"]


def test_a_generator_gets_a_turn_a_step_and_may_take_time_to_stop():
    host, log = rpl.Host(), []
    host.observables("blocked")

    @host.action
    def drive(steps):
        try:
            for step in range(steps):
                log.append(step)
                yield
        except asyncio.CancelledError:
            log.append("braking")
            yield
            raise
        return "there"

    runtime = host.load(
        """observable blocked = false; action drive(steps)
        plan main() { with-policy { whenever blocked { wait-for not blocked } } do { drive(3) } }"""
    )
    for cycle in range(7):
        runtime.set({"blocked": cycle in (1, 2)})
        runtime.step(cycle)
    assert (log, runtime.result()) == ([0, 1, "braking", 0, 1, 2], "there")


def test_a_motor_goes_safe_in_the_step_of_the_cancel_and_before_the_action_can_block():
    host, log = rpl.Host(), []
    host.observables("bumper")
    host.controllable("speed", log.append)

    @host.action
    def wave():
        try:
            while True:
                yield
        except asyncio.CancelledError:
            log.append("told to stop")
            yield
            raise

    runtime = host.load(
        """observable bumper = false; action wave()
        # allow unmarked-motor
        controllable speed: m/s = 0 m/s
        plan main() { with-policy { whenever bumper { wait 1 h } } do { speed = 1 m/s; wave() } }"""
    )
    runtime.step(0)
    runtime.set({"bumper": True})
    runtime.step(1)
    assert log == [1, 0, "told to stop"]


def test_each_bad_end_has_its_exception():
    host = rpl.Host()
    host.action(lambda: "far", "measure")

    def end(main):
        runtime = host.load(f"failure stuck; action measure() -> m\nplan main() {{ {main} }}")
        runtime.step(0)
        runtime.close()
        runtime.result()

    with pytest.raises(rpl.Failure) as failure:
        end("fail stuck([1])")
    assert (failure.value.kind, failure.value.detail) == ("stuck", [1]) and "plan.rpl:2" in failure.value.__notes__[0]
    with pytest.raises(rpl.PlanError, match="the result of `measure` must be m"):
        end("measure()")
    with pytest.raises(rpl.Stopped):
        end("wait 1 s")


def test_an_async_action_without_a_loop_fails_with_the_reason():
    host = rpl.Host()
    host.action(asyncio.sleep)
    runtime = host.load("action sleep(time)\nplan main() { sleep(1) }")
    runtime.step(0)
    with pytest.raises(rpl.Failure, match="needs a running event loop"):
        runtime.result()


def test_leaving_the_block_cleans_up_and_a_callback_that_raises_loses_no_command():
    commands = []
    host = rpl.Host(on_print=lambda line: 1 / 0)
    host.controllable("speed", commands.append)
    runtime = host.load("controllable speed = 0\nplan main() { print(1); speed = 2; wait 1 h }")
    with pytest.raises(ZeroDivisionError), runtime:
        runtime.step(0)
    assert runtime.ended and commands == [2, 0]


def test_ctrl_c_in_a_function_is_not_swallowed_by_the_plan():
    host = rpl.Host()

    @host.function
    def think():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        host.load("host fn think()\nplan main() { try { think() } catch { } }").step(0)


def test_a_step_from_inside_a_function_fails_that_function():
    host = rpl.Host()
    host.function(lambda: runtime.step(0), "nest")
    runtime = host.load("host fn nest()\nplan main() { nest() }")
    runtime.step(0)
    with pytest.raises(rpl.Failure, match="RuntimeError"):
        runtime.result()


def test_settings_files_and_reload(tmp_path):
    plan = tmp_path / "plan.rpl"
    main = '\nuse std.files\nplan main() { wait 1 s; files.write-text("out.txt", word()) }'
    plan.write_text('fn word() { "old" }' + main)
    runtime = rpl.Host(record=tmp_path / "run.mcap", allow_writes=tmp_path).load_file(plan)
    runtime.step(0)
    plan.write_text("fn word() { new }" + main)
    with pytest.raises(rpl.LoadError, match="`new`"):
        runtime.reload()
    plan.write_text('fn word() { "new" }' + main)
    runtime.reload()
    runtime.step(1)
    assert (tmp_path / "out.txt").read_text() == "new"
    assert (tmp_path / "run.mcap").read_bytes().endswith(b"\x89MCAP0\r\n")


def test_a_safe_value_that_its_callback_missed_is_sent_again_at_the_end():
    commands, host = [], rpl.Host()

    def motor(speed):
        commands.append(speed)
        if commands == [1, 0]:
            raise OSError("the bus is busy")

    host.controllable("speed", motor)
    with pytest.raises(OSError), host.load("controllable speed = 0\nplan main() { speed = 1; wait 1 s }") as runtime:
        runtime.step(0)
        runtime.step(1)
    assert commands == [1, 0, 0]


def test_a_runtime_that_is_dropped_goes_safe():
    commands, host = [], rpl.Host()
    host.controllable("speed", commands.append)
    host.load("controllable speed = 0\nplan main() { speed = 1; wait 1 s }").step(0)
    gc.collect()
    assert commands == [1, 0]


def test_an_action_sees_the_commands_written_before_its_call():
    host = rpl.Host()
    host.controllable("brake")
    host.action(lambda: runtime.get("brake"), "drive")
    runtime = host.load("controllable brake = true; action drive()\nplan main() { brake = false; drive() }")
    runtime.step(0)
    assert runtime.result() is False


def test_a_binding_that_would_never_run_or_swap_its_arguments_is_refused():
    async def both():
        yield

    host = rpl.Host()
    with pytest.raises(TypeError, match="cannot wait"):
        host.controllable("speed", asyncio.sleep)
    with pytest.raises(TypeError, match="one or the other"):
        host.action(both)
    with pytest.raises(TypeError, match="needs a default"):
        host.action(lambda *, speed: None, "drive")
    host.action(lambda y, x: None, "move")
    with pytest.raises(rpl.LoadError, match=r"declared with \(x, y\), but takes \(y, x\)"):
        host.load("action move(x, y)\nplan main() { move(1, 2) }")


def test_an_exception_that_the_plan_catches_is_still_logged(caplog):
    host = rpl.Host()
    host.action(lambda: 1 / 0, "divide")
    host.load("action divide()\nplan main() { try { divide() } catch { } }").step(0)
    assert "Traceback" in caplog.text and "ZeroDivisionError" in caplog.text
