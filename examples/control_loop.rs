//! A host with a 100 Hz control loop of its own, and a sensor on another thread.

use rpl::{InputError, Outcome, Step};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const PERIOD: Duration = Duration::from_millis(10);

const PLAN: &str = r#"
observable gap: cm = 50 cm
controllable speed: cm/s = 0 cm/s momentary

plan main() {
  race {
    wait-for gap < 10 cm
    loop {
      speed = min(gap * 4 Hz, 1 m/s)
      wait-for changed(gap)
    }
  }
  print("stopped at {fixed(gap, 2)} after {fixed(now(), 1)}")
}
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut host = rpl::host();
    let gap = host.observable::<f64>("gap");
    let speed = host.controllable::<f64>("speed");
    let mut runtime = host.load("approach.rpl", PLAN)?;

    // The true distance to the wall, in cm. A real robot has a wall instead.
    let wall = Arc::new(Mutex::new(50.0));
    let (feed, measured) = (runtime.feed(), wall.clone());
    let sensor = std::thread::spawn(move || {
        // If the queue is full this reading is lost, and the next one will do.
        while feed.set(gap, measured.lock().map_or(0.0, |distance| *distance))
            != Err(InputError::Ended)
        {
            std::thread::sleep(Duration::from_millis(4));
        }
    });

    let start = Instant::now();
    let mut next = start;
    let outcome = loop {
        let step = runtime.step(start.elapsed());
        *wall.lock().map_err(|_| "the sensor panicked")? -=
            runtime.get(speed)? * PERIOD.as_secs_f64();
        if let Step::Ended(outcome) = step {
            break outcome;
        }
        next += PERIOD;
        std::thread::sleep(next.saturating_duration_since(Instant::now()));
    };
    sensor.join().map_err(|_| "the sensor panicked")?;
    assert!(matches!(outcome, Outcome::Succeeded(_)), "{outcome:?}");
    assert_eq!(
        runtime.get(speed)?,
        0.0,
        "the motors are safe once the plan has ended"
    );
    Ok(())
}
