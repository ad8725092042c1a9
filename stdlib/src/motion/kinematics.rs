//! Legs of three joints and a head of two, in metres and radians. x is ahead, y to the left and z up.

use crate::geometry::math;
use crate::geometry::wrap;
use glam::DVec3;

/// A foot this much beyond a leg's reach, as a share of it, is rounding and counts as reached.
const SLACK: f64 = 1e-9;

/// With all joints at 0 it hangs straight down from its hip.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub hip: DVec3,
    pub upper: f64,
    pub lower: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Joints {
    /// Swings the leg forwards.
    pub swing: f64,
    /// Then spreads it to the left.
    pub spread: f64,
    /// Bends the lower part forwards, from 0 up to π.
    pub knee: f64,
}

impl Leg {
    pub fn foot(
        &self,
        Joints {
            swing,
            spread,
            knee,
        }: Joints,
    ) -> DVec3 {
        let bent = DVec3::new(
            self.lower * math::sin(knee),
            0.0,
            -self.upper - self.lower * math::cos(knee),
        );
        self.hip + math::rotation_y(-swing) * (math::rotation_x(spread) * bent)
    }

    /// The joints that put the foot there, or why there are none.
    pub fn reach(&self, foot: DVec3) -> Result<Joints, String> {
        let Leg { hip, upper, lower } = *self;
        let (target, distance) = (foot - hip, foot.distance(hip));
        let bend = (distance * distance - upper * upper - lower * lower) / (2.0 * upper * lower);
        if !(-1.0 - SLACK..=1.0 + SLACK).contains(&bend) {
            let (least, most) = ((upper - lower).abs(), upper + lower);
            return Err(format!(
                "the foot would be {distance:.3} m from the hip, but the leg spans {least:.3} m to {most:.3} m"
            ));
        }
        let knee = math::acos(bend.clamp(-1.0, 1.0));
        let (ahead, down) = (lower * math::sin(knee), upper + lower * math::cos(knee));
        if target.y.abs() > down.abs() + SLACK * (upper + lower) {
            return Err(format!(
                "the foot would be {:.3} m to the side, but at that distance the leg spreads {:.3} m",
                target.y.abs(),
                down.abs()
            ));
        }
        let spread = if down == 0.0 {
            0.0
        } else {
            math::asin((target.y / down).clamp(-1.0, 1.0))
        };
        let swing =
            wrap(math::atan2(target.x, -target.z) - math::atan2(ahead, down * math::cos(spread)));
        Ok(Joints {
            swing,
            spread,
            knee,
        })
    }
}

/// It pans about the neck, and then tilts. The camera looks straight out, `length` ahead of the neck.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub neck: DVec3,
    pub length: f64,
}

impl Head {
    /// Pan is to the left and tilt upwards.
    pub fn camera(&self, pan: f64, tilt: f64) -> DVec3 {
        self.neck + math::rotation_z(pan) * (math::rotation_y(-tilt) * DVec3::X) * self.length
    }

    /// The pan and tilt that put a point in the middle of the image.
    pub fn aim(&self, point: DVec3) -> (f64, f64) {
        let offset = point - self.neck;
        (
            math::atan2(offset.y, offset.x),
            math::atan2(offset.z, offset.truncate().length()),
        )
    }
}
