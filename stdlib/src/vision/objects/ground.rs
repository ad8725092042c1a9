//! What is placed by where it meets the carpet: points on lines, and obstacles. Both are found along scan lines.

use super::{Frame, Sighting};
use crate::vision::Bounds;
use crate::vision::table::{Class, UNKNOWN};
use glam::DVec2;

/// The scan lines for field lines, each way, and the most points that are given.
const LINE_SCANS: usize = 8;
const LINE_POINTS: usize = 6;

/// A scan that crosses a line at a slant stays on it for up to this many times its width.
const SLANT: f64 = 3.0;

/// So many pixels at the edge of a line may be a mixture that is neither line nor carpet.
const MIXED: usize = 2;

/// The scan lines for obstacles, and the most steps along one.
const OBSTACLE_SCANS: usize = 52;
const OBSTACLE_STEPS: usize = 80;

/// In heights of the camera. Further away, a degree of tilt changes a distance by over a quarter.
const RANGE: f64 = 15.0;

/// The least height and width of an obstacle, in its radii. A post is narrower, and a line is flatter.
const LEAST_HEIGHT: f64 = 0.6;
const LEAST_WIDTH: f64 = 1.1;

/// A group of feet that is wider than this many radii is more than one obstacle.
const MOST_WIDTH: f64 = 3.2;

/// Where a scan line meets an obstacle.
struct Foot {
    scan: usize,
    at: DVec2,
    bounds: Bounds,
}

fn middle((x, y): (usize, usize)) -> DVec2 {
    DVec2::new(x as f64, y as f64) + 0.5
}

/// Up to `count` places, spread evenly along a side.
fn spread(side: usize, count: usize) -> impl DoubleEndedIterator<Item = usize> + Clone {
    let count = count.min(side);
    (0..count).map(move |index| (2 * index + 1) * side / (2 * count))
}

impl Frame<'_> {
    pub(super) fn class(&self, (x, y): (usize, usize)) -> Class {
        self.classes.pixels[y * self.classes.width + x]
    }

    fn near_ground(&self, at: DVec2) -> Option<DVec2> {
        let range = RANGE * self.height?;
        self.projection
            .ground(at)
            .map(|point| point.0)
            .filter(|point| point.length_squared() < range * range)
    }

    pub(super) fn lines(&self) -> Vec<Sighting> {
        let (Some(line), Some(carpet)) = (self.table.class(&self.objects.line_color), self.carpet)
        else {
            return Vec::new();
        };
        let (width, height, mut points) = (self.classes.width, self.classes.height, Vec::new());
        for x in spread(width, LINE_SCANS) {
            self.cross_lines(height, |y| (x, y), [line, carpet], &mut points);
        }
        for y in spread(height, LINE_SCANS) {
            self.cross_lines(width, |x| (x, y), [line, carpet], &mut points);
        }
        points.sort_by(|a, b| a.bearing.total_cmp(&b.bearing));
        spread(points.len(), LINE_POINTS)
            .map(|index| points[index].clone())
            .collect()
    }

    /// Adds the middle of each stretch of a scan that goes from carpet over a line's width of line to carpet.
    fn cross_lines(
        &self,
        length: usize,
        place: impl Fn(usize) -> (usize, usize),
        [line, carpet]: [Class; 2],
        points: &mut Vec<Sighting>,
    ) {
        let (mut last_carpet, mut on_line) = (None, 0);
        for step in 0..length {
            let class = self.class(place(step));
            on_line += usize::from(class == line);
            if class != carpet {
                continue;
            }
            if let Some(before) =
                last_carpet.filter(|before| on_line > 0 && step - before - 1 <= on_line + MIXED)
            {
                points.extend(self.line_point(place(before + 1), place(step - 1)));
            }
            (last_carpet, on_line) = (Some(step), 0);
        }
    }

    fn line_point(&self, first: (usize, usize), last: (usize, usize)) -> Option<Sighting> {
        let (one, other) = (
            self.near_ground(middle(first))?,
            self.near_ground(middle(last))?,
        );
        let (at, pixel) = ((one + other) / 2.0, (middle(first) + middle(last)) / 2.0);
        (one.distance(other) <= SLANT * self.objects.line_width).then(|| Sighting {
            kind: "line".into(),
            distance: at.length(),
            bearing: at.to_angle(),
            bounds: Bounds::of_pixel(pixel.x as u32, pixel.y as u32),
        })
    }

    /// Whatever stands on the carpet in known colours other than those of the ball and the landmarks.
    pub(super) fn obstacles(&self, landmarks: &[Sighting]) -> Vec<Sighting> {
        let (Some(carpet), Some(_), objects) = (self.carpet, self.height, self.objects) else {
            return Vec::new();
        };
        let mut is_obstacle = [true; 256];
        let explained = objects
            .goal_colors
            .iter()
            .chain([&objects.ball_color, &objects.post_color]);
        for class in explained
            .filter_map(|color| self.table.class(color))
            .chain([carpet, UNKNOWN])
        {
            is_obstacle[usize::from(class)] = false;
        }
        let scans = 0..OBSTACLE_SCANS
            .min(self.classes.width)
            .min(self.classes.height);
        let feet: Vec<Foot> = scans
            .filter_map(|scan| self.foot(scan, carpet, &is_obstacle))
            .collect();
        let (radius, mut rest, mut found) = (objects.obstacle_radius, &feet[..], Vec::new());
        while let Some(first) = rest.first() {
            let belongs = |pair: &&[Foot]| {
                let (near, far) = (pair[0].at.length(), pair[1].at.length());
                pair[1].scan - pair[0].scan <= 2
                    && (near - far).abs() < radius + 0.4 * near.min(far)
                    && first.at.angle_to(pair[1].at).abs() * first.at.length().min(far)
                        < MOST_WIDTH * radius
            };
            let group;
            (group, rest) = rest.split_at(1 + rest.windows(2).take_while(belongs).count());
            found.extend(self.obstacle(group));
        }
        let is_at = |one: &Sighting, other: &Sighting| {
            (one.bearing - other.bearing).abs() * other.distance < radius / 2.0
                && (one.distance / other.distance - 1.0).abs() < 0.25
        };
        found.retain(|obstacle| !landmarks.iter().any(|landmark| is_at(obstacle, landmark)));
        found
    }

    /// The pixels of a scan line, from the ground upwards however the camera is rolled.
    fn upward_scan(&self, scan: usize) -> impl Iterator<Item = (usize, usize)> {
        let (width, height, to_ray) = (
            self.classes.width,
            self.classes.height,
            self.projection.to_ray,
        );
        let is_column = to_ray.y_axis.z.abs() >= to_ray.x_axis.z.abs();
        let (breadth, length, rise) = if is_column {
            (width, height, to_ray.y_axis.z)
        } else {
            (height, width, to_ray.x_axis.z)
        };
        let across = (2 * scan + 1) * breadth / (2 * OBSTACLE_SCANS.min(width).min(height));
        (0..length)
            .step_by(length.div_ceil(OBSTACLE_STEPS))
            .map(move |step| {
                let along = if rise < 0.0 { length - 1 - step } else { step };
                if is_column {
                    (across, along)
                } else {
                    (along, across)
                }
            })
    }

    /// The nearest stretch of a scan line that is mostly of an obstacle's colours, and tall enough.
    fn foot(&self, scan: usize, carpet: Class, is_obstacle: &[bool; 256]) -> Option<Foot> {
        let (mut pixels, camera) = (self.upward_scan(scan).peekable(), self.height?);
        let mut below = *pixels.peek()?;
        loop {
            while let Some(pixel) = pixels.next_if(|&pixel| self.class(pixel) == carpet) {
                below = pixel;
            }
            let start = *pixels.peek()?;
            let at = self.near_ground((middle(below) + middle(start)) / 2.0)?;
            let (mut matching, mut all, least) =
                (0, 0, LEAST_HEIGHT * self.objects.obstacle_radius);
            while let Some(pixel) = pixels.next_if(|&pixel| self.class(pixel) != carpet) {
                (matching, all) = (
                    matching + u32::from(is_obstacle[usize::from(self.class(pixel))]),
                    all + 1,
                );
                let ray = self.projection.ray(middle(pixel));
                let height = camera + at.length() * ray.z / ray.truncate().length();
                // What leaves the image has to show only half of that height.
                if all >= 2
                    && height
                        >= if pixels.peek().is_some() {
                            least
                        } else {
                            least / 2.0
                        }
                {
                    let [start, end] =
                        [start, pixel].map(|(x, y)| Bounds::of_pixel(x as u32, y as u32));
                    return (3 * matching >= 2 * all).then(|| Foot {
                        scan,
                        at,
                        bounds: start.with(end),
                    });
                }
            }
        }
    }

    fn obstacle(&self, feet: &[Foot]) -> Option<Sighting> {
        let (first, last, radius) = (feet.first()?, feet.last()?, self.objects.obstacle_radius);
        let nearest = feet
            .iter()
            .map(|foot| foot.at.length())
            .fold(f64::INFINITY, f64::min);
        let angle = first.at.angle_to(last.at);
        let width =
            angle.abs() * feet.len() as f64 / (feet.len() - 1).max(1) as f64 * (nearest + radius);
        (width >= LEAST_WIDTH * radius).then(|| Sighting {
            kind: "obstacle".into(),
            distance: nearest + radius,
            bearing: first.at.to_angle() + angle / 2.0,
            bounds: feet
                .iter()
                .fold(first.bounds, |bounds, foot| bounds.with(foot.bounds)),
        })
    }
}
