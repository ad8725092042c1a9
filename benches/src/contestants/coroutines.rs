//! Lua 5.4 through mlua. A turn is one call into Lua.

use super::Turn;
use crate::Outcome;
use crate::workload::{Workload, act, changing, clean_up, readings};
use mlua::{Function, IntoLuaMulti, Lua, ObjectLike, Table};

pub fn start(workload: Workload) -> Outcome<Option<Turn>> {
    let lua = Lua::new();
    let act = lua.create_function(|_, value| {
        act(value);
        Ok(())
    })?;
    let clean_up = lua.create_function(|_, ()| {
        clean_up();
        Ok(())
    })?;
    let script: Table = lua
        .load(include_str!("coroutines.lua"))
        .call((act, clean_up))?;
    Ok(Some(match workload {
        Workload::Guards(count) => turns(
            lua,
            script.call_function("guards", (count, count))?,
            move |turn| (changing(turn, count) + 1, turn),
        ),
        Workload::Crowd(count) => {
            let turn = script.call_function("guards", (count, 1))?;
            lua.gc_collect()?;
            turns(lua, turn, |turn| (1, turn))
        }
        Workload::Churn => turns(lua, script.call_function("churn", ())?, |turn| turn),
        Workload::Cycle => turns(lua, script.call_function("cycle", ())?, |turn| {
            let [a, b, c, d, e, f, g, h] = readings(turn);
            (turn, a, b, c, d, e, f, g, h)
        }),
        Workload::Compute(computation) => turns(lua, script.get(computation.name)?, |_| ()),
    }))
}

fn turns<A: IntoLuaMulti>(
    lua: Lua,
    function: Function,
    arguments: impl Fn(i64) -> A + 'static,
) -> Turn {
    Box::new(move |turn| {
        let _kept_alive = &lua;
        Ok(function.call(arguments(turn))?)
    })
}
