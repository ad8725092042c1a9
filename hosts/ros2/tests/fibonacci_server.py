"""An rclpy action server that says what it is asked, and does only what standard input tells it.

A goal goes by its `order`. Lines such as `accept 5` are obeyed in turn, each once its goal is ready for it.
"""

import collections
import sys
import threading

import rclpy
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from test_msgs.action import Fibonacci

commands = collections.deque()
sleepers = []


def say(*words):
    print(*words, flush=True)


def read_commands():
    for line in sys.stdin:
        commands.append(line.split())


def tick():
    while sleepers:
        sleepers.pop().set_result(None)


async def until(condition):
    while not condition():
        sleepers.append(rclpy.Future(executor=executor))
        await sleepers[-1]


async def command_for(order):
    await until(lambda: commands and commands[0][1:2] == [str(order)])
    verb, _, *numbers = commands.popleft()
    return verb, [int(number) for number in numbers]


async def judge(goal):
    say("goal", goal.order)
    verb, _ = await command_for(goal.order)
    return {"accept": GoalResponse.ACCEPT, "reject": GoalResponse.REJECT}[verb]


async def execute(handle):
    while True:
        verb, numbers = await command_for(handle.request.order)
        if verb == "feedback":
            handle.publish_feedback(Fibonacci.Feedback(sequence=numbers))
            continue
        if verb == "stop":
            await until(lambda: handle.is_cancel_requested)
        {"succeed": handle.succeed, "abort": handle.abort, "stop": handle.canceled}[verb]()
        return Fibonacci.Result(sequence=numbers)


class Server(ActionServer):
    async def _execute_cancel_request(self, request):
        """Reports every cancel. The public callback hears of none for a goal that is unknown or already stopping."""
        handle = self._goal_handles.get(bytes(request[1].goal_info.goal_id.uuid))
        say("cancel", handle.request.order if handle else "unknown")
        await super()._execute_cancel_request(request)


rclpy.init()
node = rclpy.create_node("fibonacci")
executor = SingleThreadedExecutor()
executor.add_node(node)
server = Server(
    node,
    Fibonacci,
    "fibonacci",
    execute,
    goal_callback=judge,
    cancel_callback=lambda _: CancelResponse.ACCEPT,
    callback_group=ReentrantCallbackGroup(),
)
node.create_timer(0.02, tick)
threading.Thread(target=read_commands, daemon=True).start()
say("ready")
while not commands or commands[0] != ["quit"]:
    executor.spin_once()
server.destroy()
node.destroy_node()
rclpy.shutdown()
