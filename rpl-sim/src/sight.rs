//! What a robot would make out with its camera, given directly: noisy, with gaps, and with phantoms.

use crate::chance::Chance;
use crate::field::*;
use crate::world::World;
use rpl_runtime::Value;
use rpl_stdlib::geometry::{Field, Point, wrap};
use rpl_stdlib::record;
use rpl_stdlib::records::{metres, radians};
use std::sync::LazyLock;

/// Half the field of view, across and up.
const HALF_VIEW: (f64, f64) = (56.9f64.to_radians() / 2.0, 45.2f64.to_radians() / 2.0);

const BEARING_NOISE: f64 = 1.5f64.to_radians();

/// The share of frames with a landmark that is not there, and with such a ball.
const PHANTOM_LANDMARKS: f64 = 0.2;
const PHANTOM_BALLS: f64 = 0.01;

/// How one kind of thing is seen.
struct Kind {
    symbol: Value,
    height: f64,
    /// It is seen in most frames up to half this distance, and in none beyond it.
    range: f64,
    /// The deviation of its distance, as a share.
    noise: f64,
}

static BALL: LazyLock<Kind> = LazyLock::new(|| Kind {
    symbol: Value::symbol("ball"),
    height: BALL_RADIUS,
    range: 5.0,
    noise: 0.06,
});
static OBSTACLE: LazyLock<Kind> = LazyLock::new(|| Kind {
    symbol: Value::symbol("obstacle"),
    height: 0.09,
    range: 2.0,
    noise: 0.1,
});
static LANDMARK: LazyLock<[Kind; 6]> = LazyLock::new(|| {
    LANDMARKS.map(|(name, _)| Kind {
        symbol: Value::symbol(name),
        height: 0.25,
        range: 10.0,
        noise: 0.1,
    })
});

/// A list of `geometry.Sighting`s, from left to right.
pub fn sightings(world: &World, robot: usize, chance: &mut Chance) -> Value {
    let body = &world.bodies[robot];
    if body.fallen || body.removed {
        return Value::List(Default::default());
    }
    let others = || {
        world
            .bodies
            .iter()
            .enumerate()
            .filter(|(other, it)| *other != robot && !it.removed)
            .map(|(_, it)| it.pose.at)
    };
    let hides_ball = |other: Point<Field>| {
        let (ray, offset) = (world.ball.at.0 - body.pose.at.0, other.0 - body.pose.at.0);
        (0.0..ray.length_squared()).contains(&ray.dot(offset))
            && ray.perp_dot(offset).abs() < 0.7 * ROBOT_RADIUS * ray.length()
    };
    let ball = (!others().any(hides_ball)).then_some((&*BALL, world.ball.at));
    let landmarks = LANDMARK.iter().zip(LANDMARKS.map(|(_, at)| at));
    let camera = rpl_stdlib::geometry::DVec2::from_angle(-body.pose.heading - body.pan);
    let mut seen = Vec::new();
    for (kind, at) in ball
        .into_iter()
        .chain(landmarks)
        .chain(others().map(|at| (&*OBSTACLE, at)))
    {
        let ahead = camera.rotate(at.0 - body.pose.at.0);
        if ahead.y.abs() > ahead.x * libm::tan(HALF_VIEW.0) {
            continue;
        }
        let distance = ahead.length();
        let is_in_view =
            (libm::atan2(kind.height - CAMERA_HEIGHT, distance) - body.tilt).abs() < HALF_VIEW.1;
        if is_in_view && chance.happens((2.0 - 2.0 * distance / kind.range).min(0.93)) {
            seen.push((
                kind,
                distance * (1.0 + chance.noise(kind.noise)),
                ahead.to_angle() + chance.noise(BEARING_NOISE),
            ));
        }
    }
    for (kinds, share) in [
        (&LANDMARK[..], PHANTOM_LANDMARKS),
        (std::slice::from_ref(&*BALL), PHANTOM_BALLS),
    ] {
        if chance.happens(share) {
            seen.push((
                chance.pick(kinds),
                chance.between(0.7, 5.0),
                chance.between(-HALF_VIEW.0, HALF_VIEW.0),
            ));
        }
    }
    seen.sort_by(|a, b| b.2.total_cmp(&a.2));
    let sighting = |(kind, distance, bearing): (&Kind, f64, f64)| {
        record! {"kind": kind.symbol.clone(), "distance": metres(distance), "bearing": radians(wrap(bearing + body.pan))}
    };
    Value::List(seen.into_iter().map(sighting).collect())
}
