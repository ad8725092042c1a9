//! Async Rust on smol's `LocalExecutor`: a task for each branch, and a bare list of wakers for each input.

use super::Turn;
use crate::Outcome;
use crate::workload::{
    ALARM, MONITORS, RACERS, Workload, act, alternative, changing, clean_up, readings,
};
use smol::LocalExecutor;
use smol::future::{FutureExt, poll_fn};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::task::{Poll, Waker};

#[derive(Default)]
struct Input<T: Copy> {
    value: Cell<T>,
    waiting: RefCell<Vec<Waker>>,
}

impl<T: Copy> Input<T> {
    fn set(&self, value: T) {
        self.value.set(value);
        self.waiting.borrow_mut().drain(..).for_each(Waker::wake);
    }

    async fn until(&self, condition: impl Fn(T) -> bool) -> T {
        poll_fn(|context| {
            if condition(self.value.get()) {
                return Poll::Ready(self.value.get());
            }
            self.waiting.borrow_mut().push(context.waker().clone());
            Poll::Pending
        })
        .await
    }
}

/// Cleans up when its task is cancelled, and stops waiting for its input.
struct Loser(Rc<Input<i64>>);

impl Drop for Loser {
    fn drop(&mut self) {
        self.0.waiting.borrow_mut().pop();
        clean_up();
    }
}

type Executor = Rc<LocalExecutor<'static>>;

pub fn start(workload: Workload) -> Outcome<Option<Turn>> {
    let executor = Executor::default();
    Ok(Some(match workload {
        Workload::Guards(count) => guards(executor, count, count),
        Workload::Crowd(count) => guards(executor, count, 1),
        Workload::Churn => churn(executor),
        Workload::Cycle => cycle(executor),
        Workload::Compute(_) => return Ok(None),
    }))
}

fn turns(executor: Executor, give: impl Fn(i64) + 'static) -> Turn {
    while executor.try_tick() {}
    Box::new(move |turn| {
        give(turn);
        while executor.try_tick() {}
        Ok(())
    })
}

async fn whenever_changed(input: Rc<Input<i64>>, body: impl Fn(i64)) {
    let mut seen = 0;
    loop {
        seen = input.until(move |value| value != seen).await;
        body(seen);
    }
}

fn guards(executor: Executor, count: usize, inputs: usize) -> Turn {
    let inputs: Vec<Rc<Input<i64>>> = (0..inputs).map(|_| Rc::default()).collect();
    for input in inputs.iter().cycle().take(count) {
        executor
            .spawn(whenever_changed(input.clone(), act))
            .detach();
    }
    turns(executor, move |turn| {
        inputs[changing(turn, inputs.len())].set(turn)
    })
}

fn churn(executor: Executor) -> Turn {
    let [go, never]: [Rc<Input<i64>>; 2] = Default::default();
    let (spawner, input) = (executor.clone(), go.clone());
    let races = async move {
        loop {
            let mut racers: [_; RACERS] = std::array::from_fn(|racer| {
                let input = if racer == 0 {
                    go.clone()
                } else {
                    never.clone()
                };
                spawner.spawn(async move {
                    let (_loser, seen) =
                        ((racer > 0).then(|| Loser(input.clone())), input.value.get());
                    input.until(|value| value != seen).await
                })
            });
            let first = poll_fn(|context| {
                racers
                    .iter_mut()
                    .map(|racer| racer.poll(context))
                    .find(Poll::is_ready)
                    .unwrap_or(Poll::Pending)
            });
            act(first.await);
        }
    };
    executor.spawn(races).detach();
    turns(executor, move |turn| input.set(turn))
}

fn cycle(executor: Executor) -> Turn {
    let (sensors, tick): ([Rc<Input<f64>>; 8], Rc<Input<i64>>) = Default::default();
    for sensor in sensors.clone().into_iter().take(MONITORS) {
        let monitor = async move {
            loop {
                sensor.until(|reading| reading > 0.9).await;
                act(ALARM);
                sensor.until(|reading| reading <= 0.9).await;
            }
        };
        executor.spawn(monitor).detach();
    }
    let read = sensors.clone();
    let decide = move |_| {
        act(alternative(
            read.each_ref().map(|sensor| sensor.value.get()),
        ))
    };
    executor
        .spawn(whenever_changed(tick.clone(), decide))
        .detach();
    turns(executor, move |turn| {
        sensors
            .iter()
            .zip(readings(turn))
            .for_each(|(sensor, reading)| sensor.set(reading));
        tick.set(turn);
    })
}
