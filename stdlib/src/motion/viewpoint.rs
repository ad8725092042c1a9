//! Where the camera is, from the joints (Vaezi Joze, Habibi and Asadi, section 3.3).
//!
//! The feet give the ground in the body's frame, and the neck gives the camera in that frame.

use super::kinematics::Head;
use crate::geometry::math;
use glam::{DMat2, DQuat, DVec2, DVec3};

/// Feet whose spread across their longest direction is less than about this share of it stand in one row.
const LEAST_BREADTH: f64 = 1e-3;

/// A link below the head's pan joint, which tilts upwards about the head's `neck`. At 0 it stands upright.
#[derive(Clone, Copy, Debug, Default)]
pub struct Neck {
    pub tilt: f64,
    pub length: f64,
}

/// In the robot's frame, which lies on the ground below the body's origin.
#[derive(Clone, Copy, Debug)]
pub struct Viewpoint {
    pub at: DVec3,
    pub pan: f64,
    pub tilt: f64,
    pub roll: f64,
}

/// The direction up from the plane that fits some feet best. None if they do not span one.
fn upwards(feet: &[DVec3]) -> Option<DVec3> {
    let middle = feet.iter().sum::<DVec3>() / feet.len() as f64;
    let (mut squares, mut rise) = (DMat2::ZERO, DVec2::ZERO);
    for offset in feet.iter().map(|foot| *foot - middle) {
        let level = offset.truncate();
        squares += DMat2::from_cols(level * level.x, level * level.y);
        rise += level * offset.z;
    }
    let size = squares.x_axis.x + squares.y_axis.y;
    (squares.determinant() > math::square(LEAST_BREADTH * size))
        .then(|| (-(squares.inverse() * rise)).extend(1.0).normalize())
}

/// The ground is the plane that fits the feet best, lowered to the lowest one. So a trot's two lifted feet do not count.
pub fn viewpoint(
    head: Head,
    neck: Neck,
    pan: f64,
    tilt: f64,
    feet: &[DVec3],
) -> Result<Viewpoint, &'static str> {
    if !feet.iter().all(|foot| foot.is_finite()) {
        return Err("a foot is at no finite place");
    }
    let up = upwards(feet).ok_or("the ground takes at least three feet that are not in one row")?;
    let left = up.cross(DVec3::X).normalize();
    let level = |it: DVec3| DVec3::new(it.dot(left.cross(up)), it.dot(left), it.dot(up));
    let ground = feet
        .iter()
        .map(|foot| foot.dot(up))
        .fold(f64::INFINITY, f64::min);

    let lean = math::rotation_y(-neck.tilt);
    let turn: DQuat = lean * math::rotation_z(pan) * math::rotation_y(-tilt);
    let camera = head.neck + lean * DVec3::Z * neck.length + turn * DVec3::X * head.length;
    let [ahead, side, top] = [DVec3::X, DVec3::Y, DVec3::Z].map(|axis| level(turn * axis));
    // Looking straight down, pan and roll are one turn, and it is all given to the pan.
    let is_upright = ahead.truncate().length() < 1e-9;
    Ok(Viewpoint {
        at: level(camera) - DVec3::Z * ground,
        pan: math::angle_of(if is_upright {
            -side.truncate().perp()
        } else {
            ahead.truncate()
        }),
        tilt: math::atan2(ahead.z, ahead.truncate().length()),
        roll: if is_upright {
            0.0
        } else {
            math::atan2(side.z, top.z)
        },
    })
}
