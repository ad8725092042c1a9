//! The options that several commands share.

use super::terminal;
use clap::Args;
use rpl::{Dimension, Happening, Host, Record};
use rpl_lang::units::Unit;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Args, Clone, Default)]
pub struct Setting {
    /// The agent to run, where there are several
    #[arg(long, value_name = "NAME")]
    pub agent: Option<String>,
    /// The environment to run in, where there are several
    #[arg(long, value_name = "NAME")]
    pub environment: Option<String>,
    /// Set one of the plan's parameters, as in `top-speed=30cm/s`
    #[arg(long, value_name = "NAME=VALUE", value_parser = rpl::assignment)]
    pub set: Vec<(String, String)>,
    /// Set the plan's parameters from a JSON or YAML file. `--set` overrides it
    #[arg(long, value_name = "FILE", value_parser = |path: &str| rpl::read_parameters(path))]
    pub parameters: Vec<Record>,
}

#[derive(Args, Clone, Default)]
pub struct Running {
    #[command(flatten)]
    pub setting: Setting,
    /// The seed of the plan's random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Show on standard error what branches, actions and tasks do, and when
    #[arg(long)]
    pub trace: bool,
    /// Let the plan write files in and below this folder
    #[arg(long, value_name = "FOLDER")]
    pub allow_write: Vec<PathBuf>,
}

impl Setting {
    /// A host for the plan in `file`, which may import any file that its user can read.
    pub fn host(&self, file: &Path) -> Host {
        let mut host = rpl::host();
        if let Some(root) = std::path::absolute(file)
            .ok()
            .as_deref()
            .and_then(|file| file.ancestors().last())
        {
            host.allow_imports(root);
        }
        if let Some(agent) = &self.agent {
            host.agent(agent);
        }
        if let Some(environment) = &self.environment {
            host.environment(environment);
        }
        for (name, value) in self.parameters.iter().flat_map(Record::iter) {
            host.parameter(name, value.clone());
        }
        self.set
            .iter()
            .for_each(|(name, value)| _ = host.parameter(name, value.as_str()));
        host
    }
}

impl Running {
    pub fn host(&self, file: &Path) -> Host {
        let mut host = self.setting.host(file);
        host.seed(self.seed).on_print(|line| terminal::say(line));
        self.allow_write
            .iter()
            .for_each(|folder| _ = host.allow_writes(folder));
        if self.trace {
            trace(&mut host, terminal::tell);
        }
        host
    }
}

pub fn trace(host: &mut Host, mut tell: impl FnMut(&str) + Send + 'static) {
    host.observe(move |event| {
        if !matches!(
            event.happening,
            Happening::Written { .. } | Happening::Emitted { .. }
        ) {
            tell(&format!("{event}\n"));
        }
    });
}

/// Reads a quantity such as `16cm`, in the base unit of its dimension.
pub fn quantity(text: &str, dimension: Dimension) -> Option<f64> {
    let number = text.trim_end().trim_end_matches(char::is_alphabetic);
    let unit =
        Unit::named(text[number.len()..].trim()).filter(|unit| unit.dimension == dimension)?;
    Some(unit.to_base(number.trim().parse().ok()?)).filter(|amount| amount.is_finite())
}

/// Reads a time such as `10s` or `1.5 min`.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = quantity(text, Dimension::TIME);
    let nanoseconds = seconds
        .filter(|seconds| *seconds >= 0.0)
        .map(|seconds| (seconds * 1e9).round() as u64);
    nanoseconds
        .map(Duration::from_nanos)
        .ok_or_else(|| "expected a time such as `500ms`, `10s`, `2min` or `1h`".to_owned())
}
