//! Walking by moving each foot round an ellipse (Vaezi Joze, Habibi and Asadi, section 7.4).

use crate::geometry::math;
use glam::DVec3;
use std::f64::consts::TAU;

/// The path of one foot, in the body's frame.
#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    pub centre: DVec3,
    /// The semi-axes along the step, and upwards.
    pub stride: f64,
    pub lift: f64,
    /// Yaw, pitch and roll.
    pub angles: DVec3,
    /// Where in the cycle, from 0 to 1, it sets down.
    pub phase: f64,
}

impl Ellipse {
    /// The foot is on the ground, moving backwards, for the first half of its own cycle.
    pub fn foot(&self, phase: f64) -> DVec3 {
        let (sine, cosine) = math::sincos((phase - self.phase) * TAU);
        let turned = math::rotation(self.angles.x, self.angles.y, self.angles.z);
        self.centre + turned * DVec3::new(self.stride * cosine, 0.0, -self.lift * sine)
    }

    /// Half the step that it moves the body by.
    fn half_step(&self) -> DVec3 {
        math::rotation_z(self.angles.x) * DVec3::X * self.stride
    }

    /// Steps add as vectors, so that a walk and a turn make a curve. The rest is the mean by size of weight.
    pub fn blend(parts: &[(Ellipse, f64)]) -> Option<Ellipse> {
        let (first, _) = parts.first()?;
        let total: f64 = parts.iter().map(|(_, weight)| weight.abs()).sum();
        let share = |weight: f64| {
            if total > 0.0 {
                weight.abs() / total
            } else {
                1.0 / parts.len() as f64
            }
        };
        let mean = |of: fn(&Ellipse) -> DVec3| {
            parts
                .iter()
                .map(|(part, weight)| of(part) * share(*weight))
                .sum::<DVec3>()
        };
        let step: DVec3 = parts
            .iter()
            .map(|(part, weight)| part.half_step() * *weight)
            .sum();
        Some(Ellipse {
            centre: mean(|part| part.centre),
            stride: step.length(),
            lift: mean(|part| DVec3::splat(part.lift)).x,
            angles: mean(|part| part.angles).with_x(math::atan2(step.y, step.x)),
            phase: first.phase,
        })
    }
}

/// The velocity ahead, to the left and of turning that fits best the steps of all feet in one period.
pub fn velocity(feet: &[Ellipse], period: f64) -> DVec3 {
    let count = feet.len().max(1) as f64;
    // A foot pushes through two semi-axes in half a period.
    let push = |foot: &Ellipse| foot.half_step().truncate() * 4.0 / period;
    let middle = feet
        .iter()
        .map(|foot| foot.centre.truncate())
        .sum::<glam::DVec2>()
        / count;
    let arm = |foot: &Ellipse| foot.centre.truncate() - middle;
    let inertia: f64 = feet.iter().map(|foot| arm(foot).length_squared()).sum();
    let turning = if inertia > 0.0 {
        feet.iter()
            .map(|foot| arm(foot).perp_dot(push(foot)))
            .sum::<f64>()
            / inertia
    } else {
        0.0
    };
    (feet.iter().map(push).sum::<glam::DVec2>() / count - middle.perp() * turning).extend(turning)
}
