//! Plain closures as functions and actions.

use super::call::Call;
use futures::future::BoxFuture;
use rpl_machine::value::{
    Answer, Fault, FaultInternals, FromValue, IntoValue, Value, ValueInternals,
};
use rpl_machine::{Halt, panic_message};
use std::mem::ManuallyDrop;
use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// A host function, or an action that is over when it returns. It may take its arguments.
pub type Native = Arc<dyn Fn(&mut [Value]) -> Result<Value, Fault> + Send + Sync>;

/// A running action.
pub type Work = BoxFuture<'static, Result<Value, Halt>>;

/// Starts an action.
pub type Start = Box<dyn FnMut(&mut [Value], Call) -> Result<Work, Fault> + Send>;

/// Something of the host's that is to be bound to the declaration with that name.
#[derive(Clone)]
pub(crate) struct Named<T> {
    pub name: String,
    pub shape: Shape,
    pub binding: T,
}

/// Runs the host's code, and turns a panic in it into an error in the plan.
#[inline(always)]
pub(crate) fn catch_panic<T>(
    name: &str,
    call: impl FnOnce() -> Result<T, Fault>,
) -> Result<T, Fault> {
    #[cold]
    fn error(name: &str, message: &str) -> Fault {
        Fault::error(format!("the host's code for `{name}` panicked: {message}"))
    }
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|panic| Err(error(name, panic_message(&*panic))))
}

/// Calls one of the host's closures, and puts its result in `answer`.
#[inline(always)]
pub(crate) fn call_native(
    name: &str,
    native: &Native,
    arguments: &mut [Value],
    answer: &mut Value,
) -> Result<(), Fault> {
    // The result is taken out in place, since moving it whole would make the processor wait.
    catch_panic(name, || match &mut *ManuallyDrop::new(native(arguments)) {
        Ok(value) => {
            answer.put(value.take());
            Ok(())
        }
        failed => std::mem::replace(failed, Ok(Value::Nil)).map(drop),
    })
}

/// Examples of what a closure takes and returns. The load checks them against its declaration.
#[derive(Clone)]
pub struct Shape {
    /// How many arguments it can take.
    pub(crate) arity: RangeInclusive<usize>,
    /// Each with whether it takes nil too. Empty if their types are not known.
    pub(crate) parameters: Vec<(Option<Value>, bool)>,
    pub(crate) result: Option<Value>,
}

impl Shape {
    fn typed(parameters: Vec<(Option<Value>, bool)>, result: Option<Value>) -> Shape {
        Shape {
            arity: parameters.len()..=parameters.len(),
            parameters,
            result,
        }
    }

    pub(crate) fn untyped(arity: RangeInclusive<usize>) -> Shape {
        Shape {
            arity,
            parameters: Vec::new(),
            result: None,
        }
    }
}

pub(crate) fn takes_nil<T: FromValue>() -> bool {
    T::from_value(Value::Nil).is_ok()
}

/// A closure of up to eight [`FromValue`] arguments that gives an [`Answer`].
pub trait HostFunction<Arguments> {
    #[doc(hidden)]
    fn bind(self, name: &str) -> (Shape, Native);
}

/// A closure of up to eight [`FromValue`] arguments and then a [`Call`], that gives a future of
/// `Result<impl IntoValue, Halt>`.
pub trait AsyncAction<Arguments> {
    #[doc(hidden)]
    fn bind(self, name: &str) -> (Shape, Start);
}

#[inline(always)]
fn next<T: FromValue>(arguments: &mut std::slice::IterMut<Value>, name: &str) -> Result<T, Fault> {
    let argument = if let Some(argument) = arguments.next() {
        argument.take()
    } else {
        Value::Nil
    };
    T::from_value(argument).map_err(|fault| fault.in_context(&format!("an argument of `{name}`")))
}

macro_rules! closure_of {
    ($($argument:ident)*) => {
        #[allow(unused_variables, unused_mut, reason = "a closure may have no arguments")]
        impl<F, R, $($argument,)*> HostFunction<($($argument,)*)> for F
        where
            F: Fn($($argument),*) -> R + Send + Sync + 'static,
            R: Answer,
            $($argument: FromValue,)*
        {
            fn bind(self, name: &str) -> (Shape, Native) {
                let name = name.to_owned();
                let parameters = vec![$(($argument::example(), takes_nil::<$argument>())),*];
                let native = move |arguments: &mut [Value]| {
                    let mut arguments = arguments.iter_mut();
                    self($(next::<$argument>(&mut arguments, &name)?),*).into_result().map(IntoValue::into_value)
                };
                (Shape::typed(parameters, R::Value::example()), Arc::new(native))
            }
        }

        #[allow(unused_variables, unused_mut, reason = "a closure may have no arguments")]
        impl<F, W, R, $($argument,)*> AsyncAction<($($argument,)*)> for F
        where
            F: FnMut($($argument,)* Call) -> W + Send + 'static,
            W: Future<Output = Result<R, Halt>> + Send + 'static,
            R: IntoValue,
            $($argument: FromValue,)*
        {
            fn bind(mut self, name: &str) -> (Shape, Start) {
                let name = name.to_owned();
                let parameters = vec![$(($argument::example(), takes_nil::<$argument>())),*];
                let start: Start = Box::new(move |arguments, call| {
                    let mut arguments = arguments.iter_mut();
                    let work = self($(next::<$argument>(&mut arguments, &name)?,)* call);
                    Ok(Box::pin(async move { work.await.map(IntoValue::into_value) }))
                });
                (Shape::typed(parameters, R::example()), start)
            }
        }
    };
}

closure_of!();
closure_of!(A1);
closure_of!(A1 A2);
closure_of!(A1 A2 A3);
closure_of!(A1 A2 A3 A4);
closure_of!(A1 A2 A3 A4 A5);
closure_of!(A1 A2 A3 A4 A5 A6);
closure_of!(A1 A2 A3 A4 A5 A6 A7);
closure_of!(A1 A2 A3 A4 A5 A6 A7 A8);
