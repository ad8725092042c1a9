//! Dimensions and units.
//!
//! Quantities are kept in m, s, kg and deg. Degrees rather than radians keep the angles that people
//! write exact: `30 deg/s * 3 s == 90 deg`.

use std::fmt;

const BASE_UNITS: [&str; 4] = ["kg", "m", "deg", "s"];

/// The powers of mass, length, angle and time in a quantity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(align(4))]
pub struct Dimension([i8; 4]);

impl Dimension {
    /// That of a plain number.
    pub const NONE: Dimension = Dimension([0; 4]);
    /// Kilograms.
    pub const MASS: Dimension = Dimension([1, 0, 0, 0]);
    /// Metres.
    pub const LENGTH: Dimension = Dimension([0, 1, 0, 0]);
    /// Degrees.
    pub const ANGLE: Dimension = Dimension([0, 0, 1, 0]);
    /// Seconds.
    pub const TIME: Dimension = Dimension([0, 0, 0, 1]);

    /// What a motor is driven by.
    pub(crate) const MOTION: [Dimension; 6] = [
        Dimension([0, 1, 0, -1]), // speed
        Dimension([0, 0, 1, -1]), // angular speed
        Dimension([0, 1, 0, -2]), // acceleration
        Dimension([0, 0, 1, -2]), // angular acceleration
        Dimension([1, 1, 0, -2]), // force
        Dimension([1, 2, 0, -2]), // torque
    ];

    /// The dimension of a product, unless a power leaves the range of -128 to 127.
    #[inline]
    pub fn times(self, other: Dimension) -> Option<Dimension> {
        if other == Dimension::NONE { Some(self) } else { self.map(|i, power| power.checked_add(other.0[i])) }
    }

    /// The dimension of a quotient, unless a power leaves the range.
    #[inline]
    pub fn per(self, other: Dimension) -> Option<Dimension> {
        if other == Dimension::NONE { Some(self) } else { self.map(|i, power| power.checked_sub(other.0[i])) }
    }

    /// The dimension of a power, unless it leaves the range.
    pub fn pow(self, exponent: i64) -> Option<Dimension> {
        self.map(|_, power| i8::try_from(i64::from(power).checked_mul(exponent)?).ok())
    }

    /// The dimension of a square root, if every power is even.
    pub fn sqrt(self) -> Option<Dimension> {
        self.map(|_, power| (power % 2 == 0).then_some(power / 2))
    }

    fn map(self, change: impl Fn(usize, i8) -> Option<i8>) -> Option<Dimension> {
        let [a, b, c, d] = self.0;
        Some(Dimension([change(0, a)?, change(1, b)?, change(2, c)?, change(3, d)?]))
    }
}

/// The base unit as a plan would write it, such as `m/s^2`; empty for a plain number.
impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if Dimension::NONE.per(Dimension::TIME) == Some(*self) {
            return f.write_str("Hz");
        }
        let parts = || BASE_UNITS.into_iter().zip(self.0.map(i16::from));
        let above = parts().filter(|&(_, power)| power > 0);
        let has_numerator = above.clone().next().is_some();
        for (i, (unit, power)) in above.chain(parts().filter(|&(_, power)| power < 0)).enumerate() {
            let divides = has_numerator && power < 0;
            let joint = if divides { "/" } else { "*" };
            write!(f, "{}{unit}", if i == 0 { "" } else { joint })?;
            match if divides { -power } else { power } {
                1 => {}
                power => write!(f, "^{power}")?,
            }
        }
        Ok(())
    }
}

/// Reads what `Display` writes.
impl std::str::FromStr for Dimension {
    type Err = ();

    fn from_str(text: &str) -> Result<Dimension, ()> {
        let divided = text.replace('/', "*/");
        let factor = |so_far: Dimension, part: &str| {
            let (sign, part) = part.strip_prefix('/').map_or((1, part), |below| (-1, below));
            let (name, power) = part.split_once('^').unwrap_or((part, "1"));
            so_far.times(Unit::named(name)?.dimension.pow(sign * i64::from(power.parse::<i16>().ok()?))?)
        };
        divided.split_terminator('*').try_fold(Dimension::NONE, factor).ok_or(())
    }
}

/// A multiple of a base unit. The factor is a fraction, so that `35 cm` is exactly `0.35 m`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    above: f64,
    below: f64,
}

const fn unit(dimension: Dimension, above: f64, below: f64) -> Unit {
    Unit { dimension, above, below }
}

/// Every unit that has a name.
pub const UNITS: [(&str, Unit); 15] = [
    ("m", unit(Dimension::LENGTH, 1.0, 1.0)),
    ("cm", unit(Dimension::LENGTH, 1.0, 100.0)),
    ("mm", unit(Dimension::LENGTH, 1.0, 1e3)),
    ("km", unit(Dimension::LENGTH, 1e3, 1.0)),
    ("s", unit(Dimension::TIME, 1.0, 1.0)),
    ("ms", unit(Dimension::TIME, 1.0, 1e3)),
    ("us", unit(Dimension::TIME, 1.0, 1e6)),
    ("µs", unit(Dimension::TIME, 1.0, 1e6)),
    ("μs", unit(Dimension::TIME, 1.0, 1e6)),
    ("min", unit(Dimension::TIME, 60.0, 1.0)),
    ("h", unit(Dimension::TIME, 3600.0, 1.0)),
    ("deg", unit(Dimension::ANGLE, 1.0, 1.0)),
    ("rad", unit(Dimension::ANGLE, 180.0, std::f64::consts::PI)),
    ("kg", unit(Dimension::MASS, 1.0, 1.0)),
    ("Hz", unit(Dimension([0, 0, 0, -1]), 1.0, 1.0)),
];

impl Unit {
    pub fn base(dimension: Dimension) -> Unit {
        unit(dimension, 1.0, 1.0)
    }

    pub fn named(name: &str) -> Option<Unit> {
        let name = if name == "°" { "deg" } else { name };
        UNITS.iter().find(|(known, _)| *known == name).map(|&(_, unit)| unit)
    }

    /// This unit times `other` to the power of `exponent`, unless that is out of range.
    pub fn times(self, other: Unit, exponent: i32) -> Option<Unit> {
        let dimension = self.dimension.times(other.dimension.pow(exponent.into())?)?;
        let (above, below) =
            if exponent < 0 { (other.below, other.above) } else { (other.above, other.below) };
        let power = exponent.checked_abs()?;
        let product = unit(dimension, self.above * above.powi(power), self.below * below.powi(power));
        (product.above.is_finite() && product.below.is_finite()).then_some(product)
    }

    /// Converts a number of this unit to the base unit.
    pub fn to_base(self, number: f64) -> f64 {
        number * self.above / self.below
    }

    /// Converts a number of the base unit to this one.
    pub fn of_base(self, number: f64) -> f64 {
        number * self.below / self.above
    }
}
