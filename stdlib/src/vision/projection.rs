//! The camera, in metres and radians. Directions have x ahead, y to the left and z up. In the image x runs
//! right and y down from its top left corner, so the middle of the first pixel is (0.5, 0.5).

use crate::geometry::{Point, Robot};
use glam::{DMat3, DVec2, DVec3};
use std::f64::consts::{PI, TAU};

/// Where the camera is: `height` above the robot's centre, turned left, then up, then with its left side up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct View {
    pub height: f64,
    pub pan: f64,
    pub tilt: f64,
    pub roll: f64,
}

/// The angles of view. Without `up`, the pixels are square.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lens {
    pub across: f64,
    pub up: Option<f64>,
    /// The barrel distortion: 0 for a pinhole, and 1 for a fisheye in whose image equal angles are equally long. A ray at
    /// the angle θ from the axis shows at the radius tan(kθ) / k, with k = 1 - `fisheye` (Gennery, 2006).
    pub fisheye: f64,
}

impl Lens {
    /// Every angle of view of a lens with that distortion is less than this.
    pub fn widest(fisheye: f64) -> f64 {
        (PI / (1.0 - fisheye)).min(TAU)
    }

    /// The k of `fisheye`, kept off 0 so that it can divide.
    fn bend(&self) -> f64 {
        (1.0 - self.fisheye).max(1e-4)
    }
}

/// That of Sony's ERS-7, which sees 45.2 degrees upwards at 208 by 160 pixels.
impl Default for Lens {
    fn default() -> Lens {
        Lens {
            across: 56.9f64.to_radians(),
            up: None,
            fisheye: 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Projection {
    pub view: View,
    /// Takes (x, y, 1) in the image to a direction that is 1 long along the camera's axis, as a pinhole would.
    pub to_ray: DMat3,
    /// Its inverse.
    pub to_image: DMat3,
    /// The angle of a pixel at the centre.
    pub pixel: f64,
    /// The camera's axis, of length 1.
    axis: DVec3,
    /// None for a pinhole.
    bend: Option<f64>,
}

impl Projection {
    pub fn new(width: usize, height: usize, view: View, lens: Lens) -> Projection {
        let half = DVec2::new(width as f64, height as f64) / 2.0;
        let radius = |angle: f64| libm::tan(lens.bend() * angle / 2.0) / lens.bend();
        let across = radius(lens.across) / half.x;
        let down = lens.up.map_or(across, |up| radius(up) / half.y);
        let inside = DMat3::from_cols(
            DVec3::Y * -across,
            DVec3::Z * -down,
            DVec3::new(1.0, across * half.x, down * half.y),
        );
        let turn = DMat3::from_rotation_z(view.pan)
            * DMat3::from_rotation_y(-view.tilt)
            * DMat3::from_rotation_x(view.roll);
        let to_ray = turn * inside;
        Projection {
            view,
            to_ray,
            to_image: to_ray.inverse(),
            pixel: across.max(down),
            axis: turn.x_axis,
            bend: (lens.fisheye != 0.0).then(|| lens.bend()),
        }
    }

    /// The direction that shows at a place. Its length is 1 or more.
    #[inline]
    pub fn ray(&self, at: DVec2) -> DVec3 {
        let straight = self.to_ray * at.extend(1.0);
        let Some(bend) = self.bend else {
            return straight;
        };
        let aside = straight - self.axis;
        let (sine, cosine) = libm::sincos(libm::atan(bend * aside.length()) / bend);
        self.axis * cosine + aside.normalize_or_zero() * sine
    }

    /// Where a direction shows in the plane of the image; None if the lens cannot show it.
    pub fn place(&self, direction: DVec3) -> Option<DVec2> {
        let mut straight = direction;
        if let Some(bend) = self.bend {
            let aside = direction.reject_from_normalized(self.axis);
            let angle = bend * libm::atan2(aside.length(), direction.dot(self.axis));
            if angle >= PI / 2.0 {
                return None;
            }
            straight = self.axis + aside.normalize_or_zero() * (libm::tan(angle) / bend);
        }
        let scaled = self.to_image * straight;
        (scaled.z > 0.0).then(|| scaled.truncate() / scaled.z)
    }

    /// None at and above the horizon.
    pub fn ground(&self, at: DVec2) -> Option<Point<Robot>> {
        let ray = self.ray(at);
        (ray.z < -1e-9).then(|| Point::of(ray.truncate() * (self.view.height / -ray.z)))
    }
}
