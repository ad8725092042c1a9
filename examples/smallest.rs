//! The smallest host: it loads a plan, binds an async action, feeds a sensor and runs.

use std::time::Duration;

const PLAN: &str = r#"
observable door-open: Bool = false
action drive(distance: cm) -> cm

plan main() {
  wait-for door-open
  print("drove {drive(0.2 m)}")
}
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut host = rpl::host();
    host.action("drive", |centimetres: f64, call: rpl::Call| async move {
        call.until_cancelled(smol::Timer::after(Duration::from_secs_f64(
            centimetres / 1000.0,
        )))
        .await?;
        Ok(centimetres)
    });
    let door_open = host.observable::<bool>("door-open");
    let mut runtime = host.load("door.rpl", PLAN)?;
    let feed = runtime.feed();
    std::thread::spawn(move || feed.set(door_open, true));
    let outcome = smol::block_on(runtime.run());
    assert!(matches!(outcome, rpl::Outcome::Succeeded(_)), "{outcome:?}");
    Ok(())
}
