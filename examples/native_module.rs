//! A library module with Rust behind it, whose own type passes through the plan as an opaque value.

use rpl::{Fault, Module, Opaque, Outcome};

const MODULE: &str = r#"
## Heights along a track.

failure off-the-map

## A map from heights that were measured a metre apart.
host pure fn from-heights(heights: [cm])

## The height at a distance along the track. It fails with `off-the-map` beyond the ends.
host pure fn height(map, at: m) -> cm

## How much higher `to` is than `from`.
fn climb(map, from: m, to: m) -> m { height(map, to) - height(map, from) }
"#;

const PLAN: &str = r#"
use acme.terrain

const track = terrain.from-heights([0 m, 0.1 m, 0.4 m])

plan main() {
  try { terrain.height(track, 9 m) } catch terrain.off-the-map as f { print("no height at {f.detail} m") }
  terrain.climb(track, 50 cm, 2 m)
}
"#;

struct Map(Vec<f64>);

fn height(map: Opaque, metres: f64) -> Result<f64, Fault> {
    let Map(heights) = map.get().ok_or_else(|| Fault::error("expected a map"))?;
    let at = |position: f64| heights.get(position as usize).filter(|_| position >= 0.0);
    let (before, after) = at(metres.floor())
        .zip(at(metres.ceil()))
        .ok_or_else(|| Fault::failure("off-the-map", metres))?;
    Ok(before + (after - before) * metres.fract())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let terrain = Module::new("acme.terrain", MODULE)
        .function("from-heights", |centimetres: Vec<f64>| {
            Opaque::new(Map(centimetres))
        })
        .function("height", height);
    let mut host = rpl::host();
    host.module(terrain);
    let outcome = host.load("climb.rpl", PLAN)?.run_virtual();
    assert!(
        matches!(&outcome, Outcome::Succeeded(climb) if climb.to_string() == "0.35 m"),
        "{outcome:?}"
    );
    Ok(())
}
