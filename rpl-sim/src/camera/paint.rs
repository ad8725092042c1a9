//! The colours of things, in nominal light.

/// Red, green and blue.
pub type Paint = [u8; 3];

pub const GREEN: Paint = [40, 125, 60];
pub const WHITE: Paint = [205, 205, 205];
pub const ORANGE: Paint = [225, 100, 25];
pub const BLUE: Paint = [55, 145, 205];
pub const YELLOW: Paint = [210, 190, 45];
pub const PINK: Paint = [215, 90, 155];
pub const GREY: Paint = [85, 85, 92];
pub const RED: Paint = [170, 25, 40];
pub const NAVY: Paint = [30, 40, 125];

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
pub const FLOOR: Paint = [112, 88, 62];
pub const WALL: Paint = [165, 148, 112];
