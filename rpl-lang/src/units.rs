//! Dimensions and units.
//!
//! Quantities are kept in m, s, kg, deg, A and °C. Degrees rather than radians keep the angles that people
//! write exact: `30 deg/s * 3 s == 90 deg`.

use std::fmt;

const BASE_UNITS: [&str; 6] = ["kg", "m", "deg", "A", "°C", "s"];

/// The power of each of the `BASE_UNITS`.
type Powers = [i8; 6];

/// The first byte of a dimension that has a current or a temperature.
const PACKED: i8 = i8::MIN;

/// The powers of mass, length, angle, time, current and temperature in a quantity.
//
// It has to fit four bytes, so that a value fits 16. Usually these are the powers of mass, length, angle and time.
// With a current or a temperature, they are `PACKED` and then six powers of four bits each.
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

    /// Amperes.
    pub const CURRENT: Dimension = Dimension::packed([0, 0, 0, 1, 0, 0]);
    /// Degrees Celsius.
    pub const TEMPERATURE: Dimension = Dimension::packed([0, 0, 0, 0, 1, 0]);
    const VOLTAGE: Dimension = Dimension::packed([1, 2, 0, -1, 0, -3]);
    /// What a motor is driven by.
    pub(crate) const MOTION: [Dimension; 6] = [
        Dimension([0, 1, 0, -1]), // speed
        Dimension([0, 0, 1, -1]), // angular speed
        Dimension([0, 1, 0, -2]), // acceleration
        Dimension([0, 0, 1, -2]), // angular acceleration
        Dimension([1, 1, 0, -2]), // force
        Dimension([1, 2, 0, -2]), // torque
    ];

    /// The dimension of a product, unless a power leaves its range: -127 to 127, or -8 to 7 if there is a current or
    /// a temperature.
    #[inline]
    pub fn times(self, other: Dimension) -> Option<Dimension> {
        self.combine(other, i8::checked_add)
    }

    /// The dimension of a quotient, unless a power leaves the range.
    #[inline]
    pub fn per(self, other: Dimension) -> Option<Dimension> {
        self.combine(other, i8::checked_sub)
    }

    /// The dimension of a power, unless it leaves the range.
    pub fn pow(self, exponent: i64) -> Option<Dimension> {
        self.map(|_, power| i8::try_from(i64::from(power).checked_mul(exponent)?).ok())
    }

    /// The dimension of a square root, if every power is even.
    pub fn sqrt(self) -> Option<Dimension> {
        self.map(|_, power| (power % 2 == 0).then_some(power / 2))
    }

    #[inline]
    fn combine(
        self,
        other: Dimension,
        operation: impl Fn(i8, i8) -> Option<i8>,
    ) -> Option<Dimension> {
        if other == Dimension::NONE {
            return Some(self);
        }
        let others = other.powers();
        self.map(|i, power| operation(power, others[i]))
    }

    #[inline]
    fn map(self, change: impl Fn(usize, i8) -> Option<i8>) -> Option<Dimension> {
        let mut powers = self.powers();
        for (i, power) in powers.iter_mut().enumerate() {
            *power = change(i, *power)?;
        }
        match powers {
            [mass, length, angle, 0, 0, time] => {
                (mass != PACKED).then_some(Dimension([mass, length, angle, time]))
            }
            _ => powers
                .iter()
                .all(|power| (-8..8).contains(power))
                .then(|| Dimension::packed(powers)),
        }
    }

    #[inline]
    fn powers(self) -> Powers {
        match self.0 {
            [PACKED, a, b, c] => [
                a >> 4,
                a << 4 >> 4,
                b >> 4,
                b << 4 >> 4,
                c >> 4,
                c << 4 >> 4,
            ],
            [mass, length, angle, time] => [mass, length, angle, 0, 0, time],
        }
    }

    const fn packed([a, b, c, d, e, f]: Powers) -> Dimension {
        Dimension([PACKED, a << 4 | b & 15, c << 4 | d & 15, e << 4 | f & 15])
    }
}

/// The base unit as a plan would write it, such as `m/s^2`; empty for a plain number.
impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if Dimension::NONE.per(Dimension::TIME) == Some(*self) {
            return f.write_str("Hz");
        } else if *self == Dimension::VOLTAGE {
            return f.write_str("V");
        }
        let parts = || BASE_UNITS.into_iter().zip(self.powers().map(i16::from));
        let above = parts().filter(|&(_, power)| power > 0);
        let has_numerator = above.clone().next().is_some();
        for (i, (unit, power)) in above
            .chain(parts().filter(|&(_, power)| power < 0))
            .enumerate()
        {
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
            let (sign, part) = part
                .strip_prefix('/')
                .map_or((1, part), |below| (-1, below));
            let (name, power) = part.split_once('^').unwrap_or((part, "1"));
            so_far.times(
                Unit::named(name)?
                    .dimension
                    .pow(sign * i64::from(power.parse::<i16>().ok()?))?,
            )
        };
        divided
            .split_terminator('*')
            .try_fold(Dimension::NONE, factor)
            .ok_or(())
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
    Unit {
        dimension,
        above,
        below,
    }
}

/// The units whose names no type can take.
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

/// The other units. A type or type variable of the same name hides one of these.
pub const HIDEABLE_UNITS: [(&str, Unit); 16] = [
    ("g", unit(Dimension::MASS, 1.0, 1e3)),
    ("ns", unit(Dimension::TIME, 1.0, 1e9)),
    ("kHz", unit(Dimension([0, 0, 0, -1]), 1e3, 1.0)),
    ("rpm", unit(Dimension([0, 0, 1, -1]), 6.0, 1.0)),
    ("N", unit(Dimension([1, 1, 0, -2]), 1.0, 1.0)),
    ("J", unit(Dimension([1, 2, 0, -2]), 1.0, 1.0)),
    ("W", unit(Dimension([1, 2, 0, -3]), 1.0, 1.0)),
    ("Wh", unit(Dimension([1, 2, 0, -2]), 3600.0, 1.0)),
    ("Pa", unit(Dimension([1, -1, 0, -2]), 1.0, 1.0)),
    ("A", unit(Dimension::CURRENT, 1.0, 1.0)),
    ("mA", unit(Dimension::CURRENT, 1.0, 1e3)),
    (
        "Ah",
        unit(Dimension::packed([0, 0, 0, 1, 0, 1]), 3600.0, 1.0),
    ),
    ("V", unit(Dimension::VOLTAGE, 1.0, 1.0)),
    ("°C", unit(Dimension::TEMPERATURE, 1.0, 1.0)),
    ("degC", unit(Dimension::TEMPERATURE, 1.0, 1.0)),
    ("percent", Unit::PERCENT),
];

impl Unit {
    pub const PERCENT: Unit = unit(Dimension::NONE, 1.0, 100.0);

    /// Every unit that has a name.
    pub fn all() -> impl Iterator<Item = (&'static str, Unit)> {
        UNITS.into_iter().chain(HIDEABLE_UNITS)
    }

    pub fn base(dimension: Dimension) -> Unit {
        unit(dimension, 1.0, 1.0)
    }

    pub fn named(name: &str) -> Option<Unit> {
        let name = if name == "°" { "deg" } else { name };
        Unit::all()
            .find(|(known, _)| *known == name)
            .map(|(_, unit)| unit)
    }

    /// This unit times `other` to the power of `exponent`, unless that is out of range.
    pub fn times(self, other: Unit, exponent: i32) -> Option<Unit> {
        let dimension = self
            .dimension
            .times(other.dimension.pow(exponent.into())?)?;
        let (above, below) = if exponent < 0 {
            (other.below, other.above)
        } else {
            (other.above, other.below)
        };
        let power = exponent.checked_abs()?;
        let product = unit(
            dimension,
            self.above * above.powi(power),
            self.below * below.powi(power),
        );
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
