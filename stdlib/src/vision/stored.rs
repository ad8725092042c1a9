//! A colour table as JSON text. It holds what was learned; the look-up tables are made again from that.

use super::shade::Shade;
use super::table::Color;
use super::{ColorTable, Correction};
use glam::DMat3;
use rpl_runtime::Fault;
use serde_json::{Value as Json, json};

const FORMAT: &str = "rpl-colors";

/// Raise it when the meaning of a field changes, and go on reading the older ones.
const VERSION: u64 = 1;

impl ColorTable {
    pub fn to_text(&self) -> String {
        let shade = |Shade {
                         mean,
                         spread,
                         samples,
                     }: &Shade| {
            let ([xx, xy, xz], [_, yy, yz]) = (spread.x_axis.to_array(), spread.y_axis.to_array());
            json!({"samples": samples, "mean": mean.to_array(), "spread": [xx, xy, xz, yy, yz, spread.z_axis.z]})
        };
        let color = |color: &Color| json!({"name": *color.name, "shades": Json::from_iter(color.shades.iter().map(shade))});
        let Correction { alpha, beta } = self.correction();
        let table = json!({
            "format": FORMAT,
            "version": VERSION,
            "correction": {"alpha": alpha, "beta": beta},
            "colors": Json::from_iter(self.colors().iter().map(color)),
        });
        format!("{table:#}\n")
    }

    pub fn from_text(text: &str) -> Result<ColorTable, Fault> {
        let refusal = |what: String| Fault::error(format!("{what}; `rpl vision learn` makes one"));
        let table: Json = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| refusal(format!("this is not a colour table ({error})")))?;
        if table["format"] != FORMAT {
            return Err(refusal("this is not a colour table".to_owned()));
        }
        if table["version"] != VERSION {
            let version = &table["version"];
            return Err(Fault::error(format!(
                "the colour table has version {version}, but this `rpl` reads version {VERSION}; update it, or learn the table again"
            )));
        }
        let damaged = |part: &str| {
            Fault::error(format!(
                "the colour table is damaged in `{part}`; learn it again"
            ))
        };
        let correction = correction(&table["correction"]).ok_or_else(|| damaged("correction"))?;
        let colors = table["colors"]
            .as_array()
            .and_then(|colors| colors.iter().map(color).collect());
        ColorTable::new(colors.ok_or_else(|| damaged("colors"))?, correction)
    }
}

fn numbers<const COUNT: usize>(list: &Json) -> Option<[f64; COUNT]> {
    list.as_array()?
        .iter()
        .map(Json::as_f64)
        .collect::<Option<Vec<_>>>()?
        .try_into()
        .ok()
}

fn correction(stored: &Json) -> Option<Correction> {
    Some(Correction {
        alpha: numbers(&stored["alpha"])?,
        beta: numbers(&stored["beta"])?,
    })
    .filter(Correction::is_usable)
}

fn color(stored: &Json) -> Option<Color> {
    let shades = stored["shades"]
        .as_array()?
        .iter()
        .map(shade)
        .collect::<Option<_>>()?;
    Some(Color {
        name: stored["name"].as_str()?.into(),
        shades,
    })
}

fn shade(stored: &Json) -> Option<Shade> {
    let [xx, xy, xz, yy, yz, zz] = numbers(&stored["spread"])?;
    let spread = DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]);
    let samples = stored["samples"].as_u64()?.try_into().ok()?;
    Some(Shade {
        mean: numbers(&stored["mean"])?.into(),
        spread,
        samples,
    })
    .filter(Shade::is_possible)
}
