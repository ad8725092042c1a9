//! A robot's host with nothing but the GameController: `cargo run --example game_controller TEAM PLAYER [ADDRESS]`.

use rpl_robocup::{GameController, Settings};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [team, player, rest @ ..] = &arguments[..] else {
        return Err(
            "give the team's number, the player's, and if need be an address to listen on".into(),
        );
    };
    let mut settings = Settings::new(team.parse()?, player.parse()?);
    if let Some(address) = rest.first() {
        settings.listen = address.parse()?;
    }

    let mut host = rpl::host();
    host.bind_only_what_is_declared();
    let controller = GameController::attach(&mut host, settings)?;
    let mut runtime = host.load("game_controller.rpl", include_str!("game_controller.rpl"))?;
    let connection = controller.start(runtime.feed())?;
    let outcome = smol::block_on(runtime.run());
    println!("datagrams dropped: {}", connection.dropped());
    outcome
        .fault()
        .map_or(Ok(()), |fault| Err(fault.clone().into()))
}
