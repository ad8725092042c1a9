//! `std.geometry`. What takes a line or two is written in RPL.

mod frames;
pub(crate) mod math;
mod rolling;

pub use frames::{Field, Point, Pose, Robot, wrap};
pub use glam::DVec2;
pub use math::{cube, square};
pub use rolling::Rolling;

use crate::record;
use crate::records::{number, seconds};
use rpl_runtime::{Fault, Module, Record, Value};

pub(crate) fn module() -> Module {
    Module::new("std.geometry", include_str!("geometry.rpl"))
        .function(
            "roll",
            |ball: Point<Field>, velocity: Record, friction: f64, time: f64| {
                Ok(rolling(ball, &velocity, friction)?.after(time.max(0.0)).at)
            },
        )
        .function(
            "intercept",
            |from: Point<Field>,
             speed: f64,
             ball: Point<Field>,
             velocity: Record,
             friction: f64| {
                let ball = rolling(ball, &velocity, friction)?;
                let met = ball.met_after(from, speed).filter(|time| time.is_finite());
                Ok(met.map_or(
                    Value::Nil,
                    |time| record! {"at": ball.after(time).at, "time": seconds(time)},
                ))
            },
        )
}

fn rolling(at: Point<Field>, velocity: &Record, friction: f64) -> Result<Rolling, Fault> {
    if friction.is_nan() || friction < 0.0 {
        return Err(Fault::error(format!(
            "friction must be from 0 m/s^2 up, but it is {friction} m/s^2"
        )));
    }
    Ok(Rolling {
        at,
        velocity: DVec2::new(number(velocity, "x")?, number(velocity, "y")?),
        friction,
    })
}
