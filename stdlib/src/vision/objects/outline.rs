//! The outline of a blob, to a fraction of a pixel. A ball at 2 m is 8 pixels wide, so whole pixels would not give
//! its range. A pixel on the edge is a mixture of the colours on either side, and the mixture tells where the
//! edge crosses it.

use super::Frame;
use crate::vision::Bounds;
use crate::vision::table::Class;
use glam::{DVec2, DVec3, Vec3};

/// The most rows, and the most columns, that are followed to a blob's edge.
const SCANS: u32 = 16;

/// Brightness counts for less than tint in a mixture, since shading changes it within one colour.
const CHANNEL_WEIGHTS: Vec3 = Vec3::new(0.25, 1.0, 1.0);

/// Colours that differ by less than this many levels are too alike to unmix.
const LEAST_CONTRAST: f32 = 12.0;

/// In the world, whatever the camera's roll.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Right,
    Bottom,
    Left,
    Top,
}

pub struct Edge {
    /// Of length 1.
    pub ray: DVec3,
    pub side: Side,
    /// The image ends here, and perhaps the object does not.
    pub is_cut: bool,
}

impl Edge {
    pub fn bearing(&self) -> f64 {
        libm::atan2(self.ray.y, self.ray.x)
    }

    /// The rise for each metre along the ground.
    pub fn slope(&self) -> f64 {
        self.ray.z / self.ray.truncate().length()
    }
}

/// The bearing of an upright object's left or right side, or the slope of its top or bottom. None if it is cut.
pub fn extent(outline: &[Edge], side: Side) -> Option<f64> {
    let facing = outline.iter().filter(|edge| edge.side == side);
    let measure = if matches!(side, Side::Left | Side::Right) {
        Edge::bearing
    } else {
        Edge::slope
    };
    let mut values: Vec<f64> = facing
        .clone()
        .filter(|edge| !edge.is_cut)
        .map(measure)
        .collect();
    if 4 * values.len() <= 3 * facing.count() {
        return None;
    }
    values.sort_by(f64::total_cmp);
    // Towards the outside, since whatever stands in front can only hide a part.
    let outer = values.len() / 3;
    Some(
        values[if matches!(side, Side::Left | Side::Top) {
            values.len() - 1 - outer
        } else {
            outer
        }],
    )
}

impl Frame<'_> {
    /// Where rows and columns of `bounds` first and last have `class`.
    pub(super) fn outline(&self, class: Class, bounds: Bounds) -> Vec<Edge> {
        let spread = |from: u32, count: u32| {
            let scans = count.min(SCANS);
            (0..scans).map(move |scan| (from + (2 * scan + 1) * count / (2 * scans)) as isize)
        };
        let [left, top, right, bottom] =
            [bounds.left, bounds.top, bounds.right - 1, bounds.bottom - 1]
                .map(|side| side as isize);
        let rows =
            spread(bounds.top, bounds.height()).flat_map(|y| [((right, y), 0), ((left, y), 2)]);
        let columns =
            spread(bounds.left, bounds.width()).flat_map(|x| [((x, bottom), 1), ((x, top), 3)]);
        let quarter_turns = (self.projection.view.roll / std::f64::consts::FRAC_PI_2)
            .round()
            .rem_euclid(4.0) as usize;
        let edge = |((x, y), facing): ((isize, isize), usize)| {
            let (outwards, length) = (
                [(1, 0), (0, 1), (-1, 0), (0, -1)][facing],
                [bounds.width(), bounds.height()][facing % 2],
            );
            let mut inwards =
                (0..length as isize).map(|step| (x - step * outwards.0, y - step * outwards.1));
            let last = inwards.find(|&(x, y)| self.classes.at(x, y) == Some(class))?;
            let ray = self
                .projection
                .ray(self.crossing(class, last, outwards))
                .normalize();
            let side =
                [Side::Right, Side::Bottom, Side::Left, Side::Top][(facing + quarter_turns) % 4];
            Some(Edge {
                ray,
                side,
                is_cut: self
                    .classes
                    .at(last.0 + outwards.0, last.1 + outwards.1)
                    .is_none(),
            })
        };
        rows.chain(columns).filter_map(edge).collect()
    }

    /// Where the edge lies near the last pixel of a class, going outwards.
    fn crossing(
        &self,
        class: Class,
        (x, y): (isize, isize),
        (across, down): (isize, isize),
    ) -> DVec2 {
        let color = |step: isize| {
            let (x, y) = (x + step * across, y + step * down);
            self.classes.at(x, y)?;
            let pixel = self.image.pixels()[y as usize * self.image.width() + x as usize];
            Some(Vec3::from(pixel.map(f32::from)) * CHANNEL_WEIGHTS)
        };
        let covered = || {
            let is_thick = self.classes.at(x - across, y - down) == Some(class);
            let (inside, outside) = (color(if is_thick { -1 } else { 0 })?, color(2)?);
            let contrast =
                Some(inside - outside).filter(|contrast| contrast.length() >= LEAST_CONTRAST)?;
            let share = |color: Vec3| {
                ((color - outside).dot(contrast) / contrast.length_squared()).clamp(0.0, 1.0)
            };
            Some(share(color(0)?) + share(color(1)?))
        };
        let beyond_middle = f64::from(covered().unwrap_or(1.0)) - 0.5;
        DVec2::new(x as f64, y as f64)
            + 0.5
            + DVec2::new(across as f64, down as f64) * beyond_middle
    }
}
