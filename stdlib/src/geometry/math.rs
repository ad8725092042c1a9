//! Transcendental functions, with the same results on every platform and in every release.
//!
//! They come from the `libm` crate. Earlier releases took them from the platform, whose last bits differ. That is enough
//! to make a replay depart: the piecewise-linear estimator turns a last bit into millimetres within ten frames. So the
//! replay of such a recording calls each native inside [`Math::Platform`], which switches these functions back.

use glam::{DQuat, DVec2};
use rpl_runtime::{Answer, FromValue, HostFunction, Module};
use std::cell::Cell;
use std::ops::Mul;

/// The comment by which a module's source says that its natives use `libm`.
const MARK: &str = "# math: libm";

/// Where the functions of this module get their results.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Math {
    Libm,
    Platform,
}

thread_local! {
    /// It is `Platform` only during the call of a native, in the replay of an older recording.
    static CURRENT: Cell<Math> = const { Cell::new(Math::Libm) };
}

impl Math {
    /// What a module's natives used when it had that source.
    pub(crate) fn of(source: &str) -> Math {
        if source.contains(MARK) {
            Math::Libm
        } else {
            Math::Platform
        }
    }

    fn during<T>(self, work: impl FnOnce() -> T) -> T {
        struct Restore(Math);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(self));
        work()
    }
}

pub(crate) trait MathModule {
    /// As `Module::function`, for a native that calls any function of this module.
    fn math_function<A>(self, math: Math, name: &str, native: impl Native<A>) -> Module;
}

impl MathModule for Module {
    fn math_function<A>(self, math: Math, name: &str, native: impl Native<A>) -> Module {
        self.function(name, native.using(math))
    }
}

pub(crate) trait Native<Arguments> {
    fn using(self, math: Math) -> impl HostFunction<Arguments>;
}

macro_rules! native_of {
    ($($argument:ident: $type:ident),*) => {
        impl<F, R, $($type),*> Native<($($type,)*)> for F
        where
            F: Fn($($type),*) -> R + Send + Sync + 'static,
            R: Answer,
            $($type: FromValue,)*
        {
            fn using(self, math: Math) -> impl HostFunction<($($type,)*)> {
                move |$($argument: $type),*| math.during(|| self($($argument),*))
            }
        }
    };
}

native_of!(a: A);
native_of!(a: A, b: B);
native_of!(a: A, b: B, c: C);
native_of!(a: A, b: B, c: C, d: D);
native_of!(a: A, b: B, c: C, d: D, e: E);

/// Defines each function from its name in `libm` and its name as a method of `f64`.
macro_rules! functions {
    ($($name:ident($($argument:ident),*) -> $result:ty = $method:ident;)*) => {$(
        #[inline]
        #[expect(clippy::disallowed_methods, reason = "older recordings were made with them")]
        pub(crate) fn $name($($argument: f64),*) -> $result {
            match CURRENT.get() {
                Math::Libm => libm::$name($($argument),*),
                Math::Platform => f64::$method($($argument),*),
            }
        }
    )*};
}

functions! {
    sin(x) -> f64 = sin;
    cos(x) -> f64 = cos;
    sincos(x) -> (f64, f64) = sin_cos;
    asin(x) -> f64 = asin;
    acos(x) -> f64 = acos;
    atan(x) -> f64 = atan;
    atan2(y, x) -> f64 = atan2;
    exp(x) -> f64 = exp;
    log(x) -> f64 = ln;
    log10(x) -> f64 = log10;
    pow(x, power) -> f64 = powf;
    hypot(x, y) -> f64 = hypot;
}

/// Use this and `cube` in place of `powi`, whose rounding depends on the platform.
#[inline]
pub fn square<T: Copy + Mul<Output = T>>(x: T) -> T {
    x * x
}

#[inline]
pub fn cube(x: f64) -> f64 {
    x * x * x
}

/// The unit vector at an angle in radians.
#[inline]
pub(crate) fn unit_vector(angle: f64) -> DVec2 {
    let (sine, cosine) = sincos(angle);
    DVec2::new(cosine, sine)
}

#[inline]
pub(crate) fn angle_of(vector: DVec2) -> f64 {
    atan2(vector.y, vector.x)
}

pub(crate) fn rotation_x(angle: f64) -> DQuat {
    let (sine, cosine) = sincos(angle * 0.5);
    DQuat::from_xyzw(sine, 0.0, 0.0, cosine)
}

pub(crate) fn rotation_y(angle: f64) -> DQuat {
    let (sine, cosine) = sincos(angle * 0.5);
    DQuat::from_xyzw(0.0, sine, 0.0, cosine)
}

pub(crate) fn rotation_z(angle: f64) -> DQuat {
    let (sine, cosine) = sincos(angle * 0.5);
    DQuat::from_xyzw(0.0, 0.0, sine, cosine)
}

/// The rotation about z, then about the new y, then about the new x.
pub(crate) fn rotation(yaw: f64, pitch: f64, roll: f64) -> DQuat {
    let (sin_yaw, cos_yaw) = sincos(yaw * 0.5);
    let (sin_pitch, cos_pitch) = sincos(pitch * 0.5);
    let (sin_roll, cos_roll) = sincos(roll * 0.5);
    DQuat::from_xyzw(
        cos_pitch * (cos_yaw * sin_roll) - sin_pitch * (sin_yaw * cos_roll),
        cos_pitch * (sin_yaw * sin_roll) + sin_pitch * (cos_yaw * cos_roll),
        cos_pitch * (sin_yaw * cos_roll) - sin_pitch * (cos_yaw * sin_roll),
        cos_pitch * (cos_yaw * cos_roll) + sin_pitch * (sin_yaw * sin_roll),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rotation_agrees_with_glam() {
        assert_eq!(
            rotation(0.3, -1.1, 2.5),
            DQuat::from_euler(glam::EulerRot::ZYX, 0.3, -1.1, 2.5)
        );
    }

    #[test]
    fn the_platform_is_used_only_during_an_older_native() {
        assert!(Math::Platform.during(|| CURRENT.get()) == Math::Platform);
        assert!(CURRENT.get() == Math::Libm);
    }

    #[test]
    fn each_module_with_such_natives_has_the_mark() {
        let sources = [
            include_str!("../localization/localization.rpl"),
            include_str!("../motion/gait.rpl"),
            include_str!("../motion/motion.rpl"),
            include_str!("../prelude/prelude.rpl"),
            include_str!("../team/team.rpl"),
            include_str!("../worlds/worlds.rpl"),
        ];
        assert!(sources.iter().all(|source| Math::of(source) == Math::Libm));
    }
}
