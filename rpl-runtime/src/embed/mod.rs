//! What a host gives to the runtime: closures, modules, handles and input. Nothing here runs a plan.

mod call;
mod closures;
mod declared;
mod diagnostics;
mod feed;
mod handles;
mod host;
mod input;
mod module;
mod remote;

pub use call::Call;
pub(crate) use call::Signal;
pub use closures::{AsyncAction, HostFunction};
pub(crate) use closures::{Named, Native, Shape, Work, call_native, catch_panic};
pub(crate) use declared::Declared;
pub use diagnostics::Diagnostics;
pub use feed::Feed;
pub(crate) use feed::Inbox;
pub use handles::{Controllable, Emitter, Observable};
pub(crate) use handles::{Handle, Request, UNDECLARED, Use};
pub use host::Host;
pub(crate) use host::{Callbacks, Performer, Setup};
pub use input::{Batch, InputError};
pub use module::Module;
pub use remote::Remote;
