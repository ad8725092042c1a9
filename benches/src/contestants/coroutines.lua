-- A coroutine for each branch. Nothing is polled: an input wakes only those that wait for it.

local act, clean_up = ...
local create, resume, yield, running, close =
  coroutine.create, coroutine.resume, coroutine.yield, coroutine.running, coroutine.close

local ready, last = {}, 0

local function wake(branch)
  last = last + 1
  ready[last] = branch
end

local function spawn(body)
  local branch = create(body)
  wake(branch)
  return branch
end

local function run()
  local position = 0
  while position < last do
    position = position + 1
    assert(resume(ready[position]))
    ready[position] = false
  end
  last = 0
end

-- An input is its value and the list of those that wait for it.
local function input() return { value = 0 } end

local function set(input, value)
  input.value = value
  for position = #input, 1, -1 do
    wake(input[position])
    input[position] = nil
  end
end

local function changed(input)
  local seen = input.value
  repeat
    input[#input + 1] = running()
    yield()
  until input.value ~= seen
  return input.value
end

local function race(bodies)
  local parent, branches, result = running(), {}, nil
  for position, body in ipairs(bodies) do
    branches[position] = spawn(function()
      result = body()
      wake(parent)
    end)
  end
  yield()
  for _, branch in ipairs(branches) do close(branch) end
  return result
end

local workloads = {}

function workloads.guards(count, input_count)
  local inputs = {}
  for position = 1, input_count do inputs[position] = input() end
  for position = 1, count do
    local own = inputs[position % input_count + 1]
    spawn(function() while true do act(changed(own)) end end)
  end
  run()
  return function(position, value)
    set(inputs[position], value)
    run()
  end
end

function workloads.churn()
  local go, never = input(), input()
  local finally = setmetatable({}, { __close = function()
    never[#never] = nil
    clean_up()
  end })
  local function lose()
    local _ <close> = finally
    return changed(never)
  end
  local racers = { function() return changed(go) end, lose, lose, lose, lose, lose, lose, lose }
  spawn(function() while true do act(race(racers)) end end)
  run()
  return function(value)
    set(go, value)
    run()
  end
end

function workloads.cycle()
  local heat, tilt, load, slip, tick = input(), input(), input(), input(), input()
  local near, seen, left, right = input(), input(), input(), input()
  for _, sensor in ipairs { heat, tilt, load, slip } do
    spawn(function()
      while true do
        while changed(sensor) <= 0.9 do end
        act(1000)
        while changed(sensor) > 0.9 do end
      end
    end)
  end
  spawn(function()
    while changed(tick) do
      if near.value > 0.67 then act(1)
      elseif seen.value > 0.25 and left.value < right.value then act(2)
      else act(3) end
    end
  end)
  run()
  return function(turn, a, b, c, d, e, f, g, h)
    set(heat, a); set(tilt, b); set(load, c); set(slip, d)
    set(near, e); set(seen, f); set(left, g); set(right, h)
    set(tick, turn)
    run()
  end
end

local function fib(n)
  if n < 2 then return n else return fib(n - 1) + fib(n - 2) end
end

function workloads.fibonacci() act(fib(30)) end

function workloads.series()
  local x = 0.0
  for _ = 1, 10000000 do x = x * 0.999999 + 0.5 end
  act(math.floor(x))
end

function workloads.integers()
  local total = 0
  for n = 0, 499999 do
    local left = n
    while left > 0 do
      total = total + left % 10
      left = left // 10
    end
  end
  act(total)
end

local sqrt, sin, cos, rad = math.sqrt, math.sin, math.cos, math.rad

local function add(a, b) return { x = a.x + b.x, y = a.y + b.y } end
local function scale(vector, by) return { x = vector.x * by, y = vector.y * by } end
local function polar(length, degrees) return { x = length * cos(rad(degrees)), y = length * sin(rad(degrees)) } end

local function distance(a, b)
  local x, y = a.x - b.x, a.y - b.y
  return sqrt(x * x + y * y)
end

local opponents = {}
for n = 0, 10 do opponents[n + 1] = polar(8 + n * 2, n * 33) end

function workloads.passes()
  local hits = 0
  for c = 0, 999 do
    local at, step = { x = 0.03, y = 0.0 }, polar(1.5 + c % 10 * 0.12, c * 0.36)
    for n = 1, 20 do
      at, step = add(at, step), scale(step, 0.94)
      for each = 1, #opponents do
        if distance(opponents[each], at) < 1 + (n - 1) * 0.9 then hits = hits + 1 end
      end
    end
  end
  act(hits)
end

local function advance(bodies, dt)
  local next = {}
  for i = 1, #bodies do
    local a = bodies[i]
    local vx, vy, vz = a.vx, a.vy, a.vz
    for j = 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = b.x - a.x, b.y - a.y, b.z - a.z
      local square = dx * dx + dy * dy + dz * dz + 0.01
      local pull = 0.01 * b.mass * dt / (square * sqrt(square))
      vx, vy, vz = vx + dx * pull, vy + dy * pull, vz + dz * pull
    end
    next[i] = { x = a.x + vx * dt, y = a.y + vy * dt, z = a.z + vz * dt, vx = vx, vy = vy, vz = vz, mass = a.mass }
  end
  return next
end

function workloads.bodies()
  local bodies = {}
  for n = 0, 9 do
    bodies[n + 1] = { x = n * 1.0, y = n % 3 * 1.0, z = n % 2 * 1.0, vx = 0.0, vy = 0.0, vz = 0.0, mass = n + 1.0 }
  end
  for _ = 1, 1000 do bodies = advance(bodies, 0.001) end
  act(math.floor(bodies[1].x * 1e6))
end

return workloads
