//! Plain closures as functions and actions.

use super::actions::{Call, Halt, Start};
use crate::fault::Fault;
use crate::image::Native;
use crate::value::{FromValue, IntoValue, Value};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// What a closure takes and gives, as examples to hold against a declaration.
#[derive(Clone)]
pub struct Shape {
    /// How many arguments it can take.
    pub(super) arity: RangeInclusive<usize>,
    /// Each with whether it takes nil too. Empty if their types are not known.
    pub(super) parameters: Vec<(Option<Value>, bool)>,
    pub(super) result: Option<Value>,
}

impl Shape {
    fn typed(parameters: Vec<(Option<Value>, bool)>, result: Option<Value>) -> Shape {
        Shape { arity: parameters.len()..=parameters.len(), parameters, result }
    }

    pub(super) fn untyped(arity: RangeInclusive<usize>) -> Shape {
        Shape { arity, parameters: Vec::new(), result: None }
    }
}

pub(super) fn takes_nil<T: FromValue>() -> bool {
    T::from_value(Value::Nil).is_ok()
}

/// What a host function may return: a value, or a `Result` of one with a [`Fault`].
pub trait Answer {
    #[doc(hidden)]
    type Value: IntoValue;

    #[doc(hidden)]
    fn into_result(self) -> Result<Self::Value, Fault>;
}

impl<T: IntoValue> Answer for T {
    type Value = T;

    fn into_result(self) -> Result<T, Fault> {
        Ok(self)
    }
}

impl<T: IntoValue> Answer for Result<T, Fault> {
    type Value = T;

    fn into_result(self) -> Result<T, Fault> {
        self
    }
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
    let argument = if let Some(argument) = arguments.next() { argument.take() } else { Value::Nil };
    T::from_value(argument).map_err(|fault| fault.within(&format!("an argument of `{name}`")))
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
