//! A connection to RoboCup's GameController, for a robot's own host. It feeds a plan the game-state variables that
//! `rpl soccer` does, and sends the robot's reply.
//!
//! ```no_run
//! use rpl_robocup::{GameController, Settings};
//!
//! let mut host = rpl::host();
//! host.bind_only_what_is_declared();
//! let controller = GameController::attach(&mut host, Settings::new(12, 3))?;
//! let mut runtime = host.load_file("robot.rpl")?;
//! let connection = controller.start(runtime.feed())?;
//! let outcome = smol::block_on(runtime.run());
//! println!("{outcome:?}, with {} datagrams dropped", connection.dropped());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![warn(missing_docs)]

mod game;
mod game_controller;

pub use game_controller::{Connection, GameController, Settings};
