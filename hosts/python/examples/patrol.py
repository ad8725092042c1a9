"""A pretended robot whose drive is interrupted while its way is blocked."""

import asyncio

import rpl

PLAN = """
observable blocked = false
controllable horn = false
action drive(to: cm)

plan main() {
  with-policy {
    whenever blocked { horn = true; wait-for not blocked; horn = false }
  } do {
    drive(20 cm)
  }
  :arrived
}
"""

host = rpl.Host()
host.observables("blocked")
host.controllable("horn", lambda on: print("horn", on))
position = 0


@host.action
async def drive(to: float) -> None:
    global position
    try:
        while position < to:
            position += 1
            if position == 8:
                runtime.set({"blocked": True})
                asyncio.get_running_loop().call_later(0.2, runtime.set, {"blocked": False})
            await asyncio.sleep(0.01)
    finally:
        print(f"standing at {position} cm")


runtime = host.load(PLAN)
print(asyncio.run(runtime.run()))
