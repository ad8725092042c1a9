//! What `rpl vision detect` prints.

use crate::cli::terminal;
use rpl_stdlib::vision::{Blob, Bounds, Findings, Rejection, Segmented, Sighting};
use serde_json::{Value as Json, json};

pub fn as_json(
    Segmented {
        image,
        table,
        blobs,
        ..
    }: &Segmented,
    Findings {
        sightings,
        rejections,
    }: &Findings,
) -> Json {
    let rounded = |number: f64| (number * 1000.0).round() / 1000.0 + 0.0;
    let with_box = |mut object: Json, bounds: Bounds| {
        let sides = [
            ("x", bounds.left),
            ("y", bounds.top),
            ("width", bounds.width()),
            ("height", bounds.height()),
        ];
        sides
            .into_iter()
            .for_each(|(name, pixels)| object[name] = pixels.into());
        object
    };
    let blob = |blob: &Blob| {
        with_box(
            json!({"color": *table.name(blob.class), "pixels": blob.pixels, "density": rounded(blob.density())}),
            blob.bounds,
        )
    };
    let object = |Sighting {
                      kind,
                      distance,
                      bearing,
                      bounds,
                  }: &Sighting| {
        with_box(
            json!({"kind": **kind, "distance": rounded(*distance), "bearing": rounded(bearing.to_degrees())}),
            *bounds,
        )
    };
    let rejected = |it: &Rejection| {
        with_box(
            json!({"kind": *it.kind, "reason": it.reason.to_string()}),
            it.bounds,
        )
    };
    json!({
        "width": image.width(),
        "height": image.height(),
        "blobs": Json::from_iter(blobs.iter().map(blob)),
        "objects": Json::from_iter(sightings.iter().map(object)),
        "rejected": Json::from_iter(rejections.iter().map(rejected)),
    })
}

pub fn print(
    Segmented { table, blobs, .. }: &Segmented,
    Findings {
        sightings,
        rejections,
    }: &Findings,
) {
    let place = |bounds: Bounds| {
        format!(
            "{} by {} at {}, {}",
            bounds.width(),
            bounds.height(),
            bounds.left,
            bounds.top
        )
    };
    terminal::say(format_args!("blobs: {}", blobs.len()));
    for blob in blobs {
        terminal::say(format_args!(
            "  {}: {} pixels, {}",
            table.name(blob.class),
            blob.pixels,
            place(blob.bounds)
        ));
    }
    terminal::say(format_args!("rejected: {}", rejections.len()));
    for Rejection {
        kind,
        bounds,
        reason,
    } in rejections
    {
        terminal::say(format_args!("  no {kind} of {}: {reason}", place(*bounds)));
    }
    terminal::say(format_args!("objects: {}", sightings.len()));
    for Sighting {
        kind,
        distance,
        bearing,
        bounds,
    } in sightings
    {
        let bearing = (bearing.to_degrees() * 10.0).round() / 10.0 + 0.0;
        terminal::say(format_args!(
            "  {kind}: {distance:.2} m away, bearing {bearing} deg, {}",
            place(*bounds)
        ));
    }
}
