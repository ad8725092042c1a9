//! The field of the four-legged league and what stands on it, in metres. The home team defends the yellow goal,
//! at negative x.

use rpl_stdlib::geometry::{Field, Point};

/// From the centre spot to the lines.
pub const HALF_LENGTH: f64 = 3.0;
pub const HALF_WIDTH: f64 = 2.0;
/// The carpet goes on for this much beyond the lines.
pub const BORDER: f64 = 0.5;
pub const LINE_WIDTH: f64 = 0.025;
pub const CENTRE_CIRCLE: f64 = 0.35;
pub const AREA_DEPTH: f64 = 0.65;
pub const AREA_HALF_WIDTH: f64 = 0.65;

pub const GOAL_HALF_WIDTH: f64 = 0.4;
pub const GOAL_HEIGHT: f64 = 0.3;
pub const GOAL_DEPTH: f64 = 0.3;

/// A post is white up to its two bands of colour, which end at its top.
pub const POST_RADIUS: f64 = 0.05;
pub const POST_HEIGHT: f64 = 0.4;
pub const POST_BAND: f64 = 0.1;

pub const BALL_RADIUS: f64 = 0.042;
pub const ROBOT_RADIUS: f64 = 0.12;
pub const ROBOT_HEIGHT: f64 = 0.18;
/// The camera is above the robot's centre.
pub const CAMERA_HEIGHT: f64 = 0.16;

/// Clockwise round the field, which is from left to right for a robot on it. A post's upper colour comes first.
pub const LANDMARKS: [(&str, Point<Field>); 6] = [
    ("pink-blue", Point::new(1.5, 2.15)),
    ("blue-goal", Point::new(HALF_LENGTH, 0.0)),
    ("blue-pink", Point::new(1.5, -2.15)),
    ("yellow-pink", Point::new(-1.5, -2.15)),
    ("yellow-goal", Point::new(-HALF_LENGTH, 0.0)),
    ("pink-yellow", Point::new(-1.5, 2.15)),
];
