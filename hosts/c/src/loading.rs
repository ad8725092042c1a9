//! What comes before the first step: bindings, settings and the load.

use crate::handle::{Problem, Rpl, RplStatus, enter, misuse, text};
use crate::values::{RplValue, Storage, rpl_nil};
use rpl::{Fault, Value};
use rpl_stepped::Source;
use std::ffi::{c_char, c_void};
use std::sync::Arc;

/// What a name is bound as.
pub type RplRole = i32;

/// For `rpl_set`.
pub const RPL_OBSERVABLE: RplRole = 100;
/// For `rpl_emit`.
pub const RPL_EVENT: RplRole = 101;
/// For `rpl_get` and `RPL_COMMAND`.
pub const RPL_CONTROLLABLE: RplRole = 102;
/// For `RPL_START` and `RPL_CANCEL`. An action that is not bound runs its model.
pub const RPL_ACTION: RplRole = 103;

/// What `rpl_configure` sets.
pub type RplSetting = i32;

/// The agent to run, where there are several.
pub const RPL_AGENT: RplSetting = 200;
/// The environment to run in, where there are several.
pub const RPL_ENVIRONMENT: RplSetting = 201;
/// A file to record the run to.
pub const RPL_RECORDING: RplSetting = 202;
/// One more folder that the plan may import and read from.
pub const RPL_ALLOW_IMPORTS: RplSetting = 203;
/// One more folder that the plan may write to.
pub const RPL_ALLOW_WRITES: RplSetting = 204;

/// A `host fn`. It sets `*result` and returns NULL, or returns a kind of failure with the detail in `*result`.
/// What those two point to must outlive the return. It must not throw.
pub type RplFunction = Option<
    unsafe extern "C" fn(
        data: *mut c_void,
        arguments: *const RplValue,
        result: *mut RplValue,
    ) -> *const c_char,
>;

/// Binds a name. The load checks that the plan declares it so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_bind(rpl: *mut Rpl, role: RplRole, name: *const c_char) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let (bindings, name) = (state.bindings()?, text(name, "the name")?.to_owned());
            match role {
                RPL_OBSERVABLE => bindings.observables.push(name),
                RPL_EVENT => bindings.events.push(name),
                RPL_CONTROLLABLE => bindings.controllables.push(name),
                RPL_ACTION => bindings.actions.push((name, 0..=usize::MAX)),
                other => return Err(misuse(format!("{other} is not a role"))),
            }
            Ok(())
        })
    }
}

/// Binds a `host fn` of `count` parameters. It is called with `data`, from inside the calls that load, step and free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_bind_function(
    rpl: *mut Rpl,
    name: *const c_char,
    count: usize,
    function: RplFunction,
    data: *mut c_void,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let name = text(name, "the name")?.to_owned();
            let function = function.ok_or_else(|| misuse("the function is NULL"))?;
            // A pointer is not `Send`, but the callback only ever runs on the thread that has called us.
            let (data, label) = (data.expose_provenance(), name.clone());
            let call = move |arguments: &[Value]| {
                let (mut storage, mut result) = (Storage::default(), rpl_nil());
                let data = std::ptr::with_exposed_provenance_mut(data);
                let kind = function(data, storage.list(arguments).items, &mut result);
                let unreadable =
                    |Problem(_, why)| Fault::error(format!("the result of `{label}`: {why}"));
                let result = result.read().map_err(unreadable)?;
                if kind.is_null() {
                    return Ok(result);
                }
                Err(Fault::failure(
                    text(kind, "the kind").map_err(unreadable)?,
                    result,
                ))
            };
            state
                .bindings()?
                .functions
                .push((name, count..=count, Arc::new(call)));
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_configure(
    rpl: *mut Rpl,
    setting: RplSetting,
    value: *const c_char,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let (bindings, value) = (state.bindings()?, text(value, "the value")?);
            match setting {
                RPL_AGENT => bindings.agent = Some(value.into()),
                RPL_ENVIRONMENT => bindings.environment = Some(value.into()),
                RPL_RECORDING => bindings.recording = Some(value.into()),
                RPL_ALLOW_IMPORTS => bindings.imports.push(value.into()),
                RPL_ALLOW_WRITES => bindings.writes.push(value.into()),
                other => return Err(misuse(format!("{other} is not a setting"))),
            }
            Ok(())
        })
    }
}

/// Sets one of the plan's `parameter`s, before the load. A plain number is in the stated unit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_parameter(
    rpl: *mut Rpl,
    name: *const c_char,
    value: RplValue,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            state
                .bindings()?
                .parameters
                .push((text(name, "the name")?.to_owned(), value.read()?));
            Ok(())
        })
    }
}

/// Seeds the plan's random numbers. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_seed(rpl: *mut Rpl, seed: u64) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            state.bindings().map(|bindings| bindings.seed = seed)
        })
    }
}

/// Loads a plan. If it is refused, `rpl_error` has all that is wrong with it, and another load may be tried.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_load_file(rpl: *mut Rpl, path: *const c_char) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            state.run = Some(
                state
                    .bindings()?
                    .load(Source::File(text(path, "the path")?.as_ref()))?,
            );
            Ok(())
        })
    }
}

/// Loads a plan from text. `name` stands for its file in messages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_load(
    rpl: *mut Rpl,
    name: *const c_char,
    plan: *const c_char,
) -> RplStatus {
    unsafe {
        enter(rpl, |state| {
            let source = Source::Text {
                name: text(name, "the name")?,
                text: text(plan, "the plan")?,
            };
            state.run = Some(state.bindings()?.load(source)?);
            Ok(())
        })
    }
}

/// Reads the plan's files again. If that is refused, the old plan goes on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rpl_reload(rpl: *mut Rpl) -> RplStatus {
    unsafe { enter(rpl, |state| Ok(state.run()?.reload()?)) }
}
