//! Why a candidate was not taken for an object.

use crate::vision::Bounds;
use rpl_runtime::Text;
use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    /// What it might have been: `ball`, `post`, or a goal's name.
    pub kind: Text,
    pub bounds: Bounds,
    pub reason: Reason,
}

/// The first test that a candidate failed. A number is a share, from 0 to 1, unless it has a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    TooSmall,
    Sparse(f64),
    TooLittleEdge,
    NotRound(f64),
    Hollow(f64),
    OtherColor(f64),
    Faint,
    OffCarpet(f64),
    AboveHorizon,
    /// The ball's radius in metres, and the radius at which it would lie on the ground.
    WrongSize {
        given: f64,
        fitting: f64,
    },
    Outscored,
    SideOutOfView,
    WrongProportions,
    WrongHeight,
    NoCarpetBelow,
    NoSecondBand,
    NoStem,
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        match *self {
            Reason::TooSmall => write!(out, "it is too small to show a shape"),
            Reason::Sparse(share) => write!(out, "it fills only {} of its box", percent(share)),
            Reason::TooLittleEdge => write!(out, "too little of its edge shows"),
            Reason::NotRound(share) => write!(
                out,
                "it is not round: {} of its edge is on a circle",
                percent(share)
            ),
            Reason::Hollow(share) => write!(out, "it fills only {} of its circle", percent(share)),
            Reason::OtherColor(share) => {
                write!(out, "only {} of it has the ball's colour", percent(share))
            }
            Reason::Faint => write!(
                out,
                "it has hardly more of the ball's colour than what is round it"
            ),
            Reason::OffCarpet(share) => write!(
                out,
                "it does not lie on the carpet, which is {} of what is round it",
                percent(share)
            ),
            Reason::AboveHorizon => write!(out, "it is above the horizon"),
            Reason::WrongSize { given, fitting } => write!(
                out,
                "it would lie on the ground with a radius of {:.0} mm, but the ball's is {:.0} mm",
                1000.0 * fitting,
                1000.0 * given
            ),
            Reason::Outscored => write!(out, "another candidate is more like it"),
            Reason::SideOutOfView => write!(out, "a side of it is outside the image"),
            Reason::WrongProportions => write!(out, "its proportions are wrong"),
            Reason::WrongHeight => write!(out, "at its size it would not stand on the ground"),
            Reason::NoCarpetBelow => write!(out, "there is no carpet below it"),
            Reason::NoSecondBand => write!(out, "it touches no solid band of a goal's colour"),
            Reason::NoStem => write!(out, "there is no stem below it"),
        }
    }
}
