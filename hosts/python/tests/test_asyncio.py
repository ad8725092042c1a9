import asyncio
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import rpl

PARKING = """action drive(); action park(); controllable speed = 0
    plan main() { try { speed = 1; drive() } finally { park() } }"""


class Robot:
    """Drives until it is cancelled, and parks when `may_park` is set."""

    def __init__(self):
        self.log, self.driving, self.parking, self.may_park = [], asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.host = rpl.Host(on_print=self.log.append)
        self.host.action(self.drive)
        self.host.action(self.park)
        self.host.controllable("speed", self.log.append)

    async def drive(self):
        self.task = asyncio.current_task()
        self.driving.set()
        try:
            await asyncio.Future()
        finally:
            await asyncio.sleep(0.01)
            self.log.append("stopped")

    async def park(self):
        self.parking.set()
        await self.may_park.wait()
        self.log.append("parked")

    async def start(self, plan=PARKING):
        self.runtime = self.host.load(plan)
        running = asyncio.create_task(self.runtime.run())
        await self.driving.wait()
        return running


def in_a_loop(test):
    """Only a test that is about to fail meets the timeout."""

    def run():
        asyncio.run(asyncio.wait_for(test(), 60))

    return run


@in_a_loop
async def test_the_plan_cancels_a_task_and_waits_until_it_has_stopped():
    robot = Robot()
    robot.host.events("enough")
    running = await robot.start(
        """action drive(); action park(); controllable speed = 0; event enough
        plan main() { race { wait-for enough; drive() }; print("after"); 7 }"""
    )
    robot.runtime.emit("enough")
    assert (await running, robot.log) == (7, ["stopped", "after"])


@in_a_loop
async def test_cancelling_the_run_cleans_up_first():
    robot = Robot()
    running = await robot.start()
    with pytest.raises(RuntimeError, match="already being run"):
        await robot.runtime.run()
    running.cancel()
    await robot.parking.wait()
    assert not running.done()
    robot.may_park.set()
    with pytest.raises(asyncio.CancelledError):
        await running
    assert robot.log == [1, "stopped", "parked", 0]


@in_a_loop
async def test_a_second_cancel_halts_and_still_goes_safe():
    robot = Robot()
    running = await robot.start()
    running.cancel()
    await robot.parking.wait()
    running.cancel()
    with pytest.raises(asyncio.CancelledError):
        await running
    assert robot.log == [1, "stopped", 0]


@in_a_loop
async def test_a_task_that_python_cancels_fails_its_action():
    robot = Robot()
    robot.may_park.set()
    running = await robot.start()
    robot.task.cancel()
    with pytest.raises(rpl.Failure, match="the host cancelled the action"):
        await running
    assert robot.log == [1, "stopped", "parked", 0]


@in_a_loop
async def test_an_action_that_ends_in_spite_of_a_suspension_is_not_started_again():
    host, started = rpl.Host(), []
    host.events("pause")

    @host.action
    async def grip():
        started.append(True)
        runtime.emit("pause")
        try:
            await asyncio.Future()
        except asyncio.CancelledError:
            return "held"

    runtime = host.load(
        "action grip(); event pause\nplan main() { with-policy { whenever pause { wait 1 ms } } do { grip() } }"
    )
    assert (await runtime.run(), started) == ("held", [True])


@in_a_loop
async def test_exceptions_are_failures_and_an_undeclared_kind_is_an_error():
    host = rpl.Host()

    @host.action
    async def attempt(kind):
        raise rpl.Failure(kind, 3) if kind else OSError("no bus")

    plan = "failure stuck; action attempt(kind)\nplan main() { try { attempt(%s) } catch as f { [f.kind, f.detail] } }"
    assert await host.load(plan % ":stuck").run() == ["stuck", 3]
    assert await host.load(plan % "nil").run() == ["failure", "OSError: no bus"]
    with pytest.raises(rpl.PlanError, match="not declared"):
        await host.load(plan % ":stuk").run()


@in_a_loop
async def test_another_thread_wakes_the_run_and_no_event_is_lost():
    host = rpl.Host(on_print=lambda _: sensor.start())
    host.events("tick")
    sensor = threading.Thread(target=lambda: [runtime.emit("tick", n) for n in range(1000)])
    runtime = host.load(
        """event tick
        plan main() {
          var sum = 0
          race { whenever tick as n { sum += n; if n == 999 { break } }; seq { print(1); wait 1 h } }
          sum
        }"""
    )
    assert await runtime.run() == 499500
    sensor.join()


@in_a_loop
async def test_a_busy_plan_leaves_other_tasks_their_turns():
    host = rpl.Host()
    host.action(lambda: None, "beep")
    runtime = host.load("action beep()\nplan main() { loop { beep() } }")
    asyncio.get_running_loop().call_later(0.01, runtime.stop)
    with pytest.raises(rpl.Stopped):
        await runtime.run()


def test_ctrl_c_cleans_up():
    script = """if True:
        import asyncio, rpl, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job inherits it ignored.
        host = rpl.Host(on_print=lambda line: print(line, flush=True))
        asyncio.run(host.load('plan main() { try { print(1); wait 1 min } finally { wait 1 ms; print(2) } }').run())"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"1\n"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert out == b"2\n" and b"KeyboardInterrupt" in err


def test_two_sigints_that_come_together_are_one_request():
    script = """if True:
        import asyncio, rpl, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        host = rpl.Host()

        @host.action
        async def work():
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
            await asyncio.Future()

        @host.action
        async def park():
            await asyncio.sleep(0.2)
            print("parked")
            signal.raise_signal(signal.SIGINT)

        plan = "action work(); action park(); plan main() { try { work() } finally { park(); wait 1 h } }"
        try:
            asyncio.run(host.load(plan).run())
        except KeyboardInterrupt:
            pass
        for _ in range(2):  # Once the run is over, each one counts again.
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                print("interrupted")"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60, check=True)
    assert ran.stdout == b"parked\ninterrupted\ninterrupted\n"


def test_the_example():
    example = Path(__file__).parents[1] / "examples/patrol.py"
    out = subprocess.run([sys.executable, example], check=True, capture_output=True, text=True, timeout=60).stdout
    assert out.endswith("standing at 20 cm\narrived\n") and out.count("standing") == 2


@pytest.mark.parametrize("is_halted", [False, True])
def test_a_task_finishes_its_clean_up_when_the_loop_shuts_down_or_the_plan_is_halted(is_halted):
    async def main(robot):
        robot.may_park.set()
        running = await robot.start()
        if is_halted:
            robot.runtime.halt()
            with pytest.raises(rpl.Stopped):
                await running

    for _ in range(10):
        robot = Robot()
        asyncio.run(main(robot))
        assert "stopped" in robot.log
