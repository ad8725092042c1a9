//! Goals: boxes that are coloured inside, and seen through their mouths.
//!
//! The two sides of the blob are the ends of the mouth. Since its width is known, only the angle from which it is
//! seen is open, and each angle foretells how tall the walls look between the sides. The angle that fits best gives
//! the middle of the mouth. A goal with a side outside the image could be anywhere, and is left out.

use super::outline::{Edge, Side, extent};
use super::{Frame, Reason, Sighting};
use crate::geometry::square;
use crate::vision::Blob;
use glam::DVec2;

/// A goalie hides a good part of a goal.
const LEAST_DENSITY: f64 = 0.4;

/// In pixels, both ways.
const LEAST_SIZE: u32 = 5;

/// The angles that are tried: so many steps of this size to either side of straight on.
const ANGLES: (i32, f64) = (44, 1.5f64.to_radians());

/// A column of the blob fits if its height is within this share of what is foretold, and so many of them must.
const HEIGHT_TOLERANCE: f64 = 0.15;
const LEAST_FITTING: f64 = 0.35;

/// A strip of wall from top to bottom.
struct Column {
    /// Along the ground, of length 1.
    direction: DVec2,
    /// Slopes. The top is None if it is outside the image.
    top: Option<f64>,
    bottom: f64,
}

/// Where a goal may stand.
#[derive(Clone, Copy)]
struct Mouth {
    middle: DVec2,
    /// Into the goal, of length 1.
    inwards: DVec2,
}

impl Frame<'_> {
    /// At most one of each colour, from the blobs that are not a part of one of `posts`.
    pub(super) fn goals(&self, posts: &[Sighting]) -> Vec<Sighting> {
        let is_free = |blob: &&Blob| {
            posts
                .iter()
                .all(|post| post.bounds.with(blob.bounds) != post.bounds)
        };
        let goal = |color: &rpl_runtime::Text| {
            let blobs: Vec<&Blob> = self.candidates(color).filter(is_free).collect();
            let wholes = blobs.iter().flat_map(|&blob| {
                [
                    Some(with_other_parts(blob, &blobs)).filter(|whole| whole != blob),
                    Some(*blob),
                ]
            });
            let kind: rpl_runtime::Text = format!("{color}-goal").into();
            wholes.flatten().find_map(|whole| {
                let Mouth { middle, .. } = self
                    .mouth(whole)
                    .map_err(|reason| self.reject(kind.clone(), whole.bounds, reason))
                    .ok()?;
                Some(Sighting {
                    kind: kind.clone(),
                    distance: middle.length(),
                    bearing: middle.to_angle(),
                    bounds: whole.bounds,
                })
            })
        };
        self.objects.goal_colors.iter().filter_map(goal).collect()
    }

    fn mouth(&self, blob: Blob) -> Result<Mouth, Reason> {
        let Blob { class, bounds, .. } = blob;
        if blob.density() < LEAST_DENSITY {
            return Err(Reason::Sparse(blob.density()));
        } else if bounds.width().min(bounds.height()) < LEAST_SIZE {
            return Err(Reason::TooSmall);
        }
        let outline = self.outline(class, bounds);
        let [left, right] = [
            extent(&outline, Side::Left).ok_or(Reason::SideOutOfView)?,
            extent(&outline, Side::Right).ok_or(Reason::SideOutOfView)?,
        ]
        .map(DVec2::from_angle);
        let (columns, straight_on) = (columns(&outline), (left + right).normalize());
        let mouths = (-ANGLES.0..=ANGLES.0).filter_map(|step| {
            let inwards = DVec2::from_angle(f64::from(step) * ANGLES.1).rotate(straight_on);
            // Where the sides cross a line 1 m into the goal's direction, scaled until they are a mouth apart.
            let [left, right] = [left, right].map(|side| side / side.dot(inwards).max(0.0));
            let middle = (left + right) / 2.0 * self.objects.goal_width / left.distance(right);
            middle.is_finite().then_some(Mouth { middle, inwards })
        });
        // Something in front may make a column shorter, but nothing makes it taller.
        let misfit = |mouth| {
            columns
                .iter()
                .map(|column| square(self.excess(mouth, column).clamp(-1.0, 2.0)))
                .sum::<f64>()
        };
        let (misfit, mouth) = mouths
            .map(|mouth| (misfit(mouth), mouth))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .ok_or(Reason::WrongProportions)?;
        let fits = |column: &&Column| {
            self.excess(mouth, column).abs() < 1.0
                && self.misplaced(column.bottom, self.wall(mouth, column.direction), 0.0) <= 1.0
        };
        let floor = columns.iter().map(|column| {
            column
                .direction
                .extend(column.bottom - 1.2 * self.projection.pixel)
        });
        let (count, fitting) = (
            columns.len() as f64,
            columns.iter().filter(fits).count() as f64,
        );
        if misfit.is_nan() || misfit >= count {
            Err(Reason::WrongProportions)
        } else if fitting < LEAST_FITTING * count {
            Err(self
                .height
                .map_or(Reason::WrongProportions, |_| Reason::WrongHeight))
        } else if !self.may_show(self.carpet, floor) {
            Err(Reason::NoCarpetBelow)
        } else {
            Ok(mouth)
        }
    }

    /// How far a ray through the mouth goes before it meets the back or a side of the goal.
    fn wall(&self, Mouth { middle, inwards }: Mouth, direction: DVec2) -> f64 {
        let sideways = direction.dot(inwards.perp());
        let back = (middle.dot(inwards) + self.objects.goal_depth) / direction.dot(inwards);
        back.min(
            (middle.dot(inwards.perp()) + (self.objects.goal_width / 2.0).copysign(sideways))
                / sideways,
        )
    }

    /// How much taller a column is than foretold, as a multiple of the tolerance. Without its top, the part below
    /// the horizon is measured.
    fn excess(&self, mouth: Mouth, column: &Column) -> f64 {
        let (top, height) = match (column.top, self.height) {
            (Some(top), _) => (top, self.objects.goal_height),
            (None, Some(camera)) => (0.0, camera),
            (None, None) => return -1.0,
        };
        ((top - column.bottom) * self.wall(mouth, column.direction) / height - 1.0)
            / HEIGHT_TOLERANCE
    }
}

/// A blob together with those whose tops are level with its own, from which a robot in front may have parted it.
fn with_other_parts(blob: &Blob, others: &[&Blob]) -> Blob {
    let (mut whole, height) = (*blob, blob.bounds.height());
    for &other in others.iter().filter(|&&other| other != blob) {
        let is_level = blob.bounds.top.abs_diff(other.bounds.top) <= 1 + height / 6;
        if is_level && blob.bounds.gap(other.bounds).0 <= 2 * height {
            whole.absorb(*other);
        }
    }
    whole
}

/// Each point of the bottom edge, with the point of the top edge that is most nearly above it.
fn columns(outline: &[Edge]) -> Vec<Column> {
    let along = |side| {
        outline
            .iter()
            .filter(move |edge| edge.side == side)
            .map(|edge| (edge.ray.truncate().normalize(), edge))
    };
    let tops: Vec<_> = along(Side::Top).collect();
    let column = |(direction, bottom): (DVec2, &Edge)| {
        let (_, top) = tops
            .iter()
            .max_by(|a, b| a.0.dot(direction).total_cmp(&b.0.dot(direction)))?;
        Some(Column {
            direction,
            top: (!top.is_cut).then(|| top.slope()),
            bottom: bottom.slope(),
        })
    };
    along(Side::Bottom)
        .filter(|(_, bottom)| !bottom.is_cut)
        .filter_map(column)
        .collect()
}
