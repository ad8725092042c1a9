//! Choosing a direction past obstacles.

use crate::geometry::math;
use crate::geometry::{Point, Robot, wrap};

/// The direction nearest to that of `target` in which the robot passes every obstacle on the way with `clearance`.
/// If there is none, it is straight at the target.
pub fn clear_direction(target: Point<Robot>, obstacles: &[Point<Robot>], clearance: f64) -> f64 {
    let wanted = math::angle_of(target.0);
    let on_the_way = obstacles
        .iter()
        .filter(|obstacle| obstacle.0.length() < target.0.length());
    // Each blocks a fan of directions, which is a half circle once the robot is within its clearance.
    let fans = on_the_way.map(|obstacle| {
        (
            math::angle_of(obstacle.0),
            math::asin((clearance / obstacle.0.length()).min(1.0)),
        )
    });
    let is_clear = |direction: &f64| {
        fans.clone()
            .all(|(middle, half)| wrap(direction - middle).abs() >= half - 1e-9)
    };
    let edges = fans
        .clone()
        .flat_map(|(middle, half)| [middle + half, middle - half]);
    let detour = |direction: &f64| wrap(direction - wanted).abs();
    wrap(
        [wanted]
            .into_iter()
            .chain(edges)
            .filter(is_clear)
            .min_by(|a, b| detour(a).total_cmp(&detour(b)))
            .unwrap_or(wanted),
    )
}
