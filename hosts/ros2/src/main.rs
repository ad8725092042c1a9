//! `rpl-ros2` runs a plan as a ROS 2 node. docs/hosts/ros2.md is its manual.

mod action;
mod clock;
mod dds;
mod graph;
mod mapping;
mod message;
mod network;
mod node;
mod plan;
mod terminal;
mod topics;

use clap::Parser;
use mapping::Source;
use node::Node;
use plan::{Order, Orders};
use rpl::{Host, Limits, Record, Value};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// In effect, no grace period. The node ends each cancelled call itself within the action's `timeout`, on the wall's
/// clock, and can tell a server that has gone from one that will not stop.
const GRACE: Duration = Duration::from_secs(1 << 32);

/// Runs an RPL plan as a ROS 2 node
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The plan, with a `plan main()` or an agent
    plan: PathBuf,
    /// The TOML file that binds the plan to topics and actions
    mapping: PathBuf,
    /// Check the plan and the mapping, without joining the network
    #[arg(long)]
    check: bool,
    /// Record the run to an MCAP file
    #[arg(long, value_name = "FILE", conflicts_with = "check")]
    record: Option<PathBuf>,
    /// The agent to run, where there are several
    #[arg(long, value_name = "NAME")]
    agent: Option<String>,
    /// Set one of the plan's parameters, as in `top-speed=30cm/s`
    #[arg(long, value_name = "NAME=VALUE", value_parser = rpl::assignment)]
    set: Vec<(String, String)>,
    /// Set the plan's parameters from a JSON or YAML file. `--set` overrides it
    #[arg(long, value_name = "FILE", value_parser = |path: &str| rpl::read_parameters(path))]
    parameters: Vec<rpl::Record>,
    /// The seed of the plan's random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Let the plan write files in and below this folder
    #[arg(long, value_name = "FOLDER")]
    allow_write: Vec<PathBuf>,
}

/// The exit status, as that of `rpl run`.
enum Status {
    Success = 0,
    Failed = 1,
    NothingRan = 2,
    Interrupted = 130,
}

impl Arguments {
    /// A host for the plan, which may import any file that its user can read.
    fn host(&self, orders: Orders) -> Host {
        let (mut host, mut limits) = (rpl::host(), Limits::default());
        limits.grace = GRACE;
        host.limits(limits)
            .seed(self.seed)
            .bind_only_what_is_declared()
            .remote(orders.clone());
        host.on_print(move |line| orders.give(Order::Print(line.to_owned())));
        if let Some(root) = std::path::absolute(&self.plan)
            .ok()
            .as_deref()
            .and_then(|plan| plan.ancestors().last())
        {
            host.allow_imports(root);
        }
        self.allow_write
            .iter()
            .for_each(|folder| _ = host.allow_writes(folder));
        for (name, value) in self.parameters.iter().flat_map(rpl::Record::iter) {
            host.parameter(name, value.clone());
        }
        for (name, value) in &self.set {
            host.parameter(name, value.as_str());
        }
        if let Some(agent) = &self.agent {
            host.agent(agent);
        }
        if let Some(path) = &self.record {
            host.record(path);
        }
        host
    }

    /// The error is a report of why nothing ran.
    fn run(&self) -> Result<Status, String> {
        let source = Source::read(&self.mapping)?;
        let (sender, orders) = std::sync::mpsc::channel();
        let mut host = self.host(Orders(sender));
        let handles: Vec<_> = source
            .controllables()
            .map(|name| (name, host.controllable::<Value>(name)))
            .collect();
        let runtime = host
            .load_file(&self.plan)
            .map_err(|errors| errors.report(terminal::color()))?;
        terminal::tell(&runtime.warnings().report(terminal::color()));
        let safe: Record = handles
            .into_iter()
            .filter_map(|(name, handle)| Some((name, runtime.get(handle).ok()?)))
            .collect();
        match source.check(&runtime.declarations(), &safe) {
            Ok(mapping) if !self.check => Node::join(mapping, runtime, orders, safe)
                .map(Node::run)
                .map_err(|reason| {
                    terminal::error(format_args!("cannot join the ROS network: {reason}"))
                }),
            checked => checked.map(|_| Status::Success),
        }
    }
}

fn main() -> ExitCode {
    let status = Arguments::parse().run().unwrap_or_else(|report| {
        terminal::tell(&report);
        Status::NothingRan
    });
    ExitCode::from(status as u8)
}
