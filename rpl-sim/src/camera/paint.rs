//! The colours of things, in nominal light.

use glam::Vec3A;

/// A byte each of red, green and blue.
pub type Paint = u32;

pub const GREEN: Paint = 0x287D3C;
pub const WHITE: Paint = 0xCDCDCD;
pub const ORANGE: Paint = 0xE16419;
pub const BLUE: Paint = 0x3791CD;
pub const YELLOW: Paint = 0xD2BE2D;
pub const PINK: Paint = 0xD75A9B;
pub const GREY: Paint = 0x55555C;
pub const RED: Paint = 0xAA1928;
pub const NAVY: Paint = 0x1E287D;

/// What a team learns, by the names that `std.vision` expects.
pub const LEARNED: [(&str, Paint); 9] = [
    ("green", GREEN),
    ("white", WHITE),
    ("orange", ORANGE),
    ("blue", BLUE),
    ("yellow", YELLOW),
    ("pink", PINK),
    ("grey", GREY),
    ("red", RED),
    ("navy", NAVY),
];

/// The hall beyond the carpet.
pub const FLOOR: Paint = 0x70583E;
pub const WALL: Paint = 0xA59470;

#[inline]
pub fn rgb(paint: Paint) -> Vec3A {
    Vec3A::from([16, 8, 0].map(|shift| f32::from((paint >> shift) as u8)))
}
