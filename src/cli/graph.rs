//! `rpl graph`: the calling hierarchy of tasks and routines, and each machine.

use super::options::Setting;
use super::{Status, terminal};
use clap::{Args, ValueEnum};
use rpl_lang::program::{Body, Definition, Expr, ExprKind, FunctionId, Program, State, Visitor};
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(Args)]
pub struct Graph {
    /// The plan
    file: PathBuf,
    /// The language to write
    #[arg(long, value_enum, default_value_t = Format::Dot)]
    format: Format,
    /// Short for --format mermaid
    #[arg(long, conflicts_with = "format")]
    mermaid: bool,
    #[command(flatten)]
    setting: Setting,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// Graphviz
    Dot,
    /// A Mermaid flowchart
    Mermaid,
}

#[derive(Clone, Copy)]
enum Shape {
    Task,
    Routine,
    State,
    Final,
    Start,
}

struct Edge {
    from: String,
    to: String,
    label: String,
    dashed: bool,
}

/// A box of the drawing.
#[derive(Default)]
struct Part {
    title: String,
    /// Each with its identifier and its label.
    nodes: Vec<(String, String, Shape)>,
    edges: Vec<Edge>,
}

impl Graph {
    pub(super) fn execute(self) -> Status {
        let (program, diagnostics) =
            rpl_runtime::debug::checked_program(self.setting.host(&self.file), &self.file);
        terminal::show(&diagnostics);
        let Some(mut program) = program else {
            return Status::NothingRan;
        };
        let parts = parts(&mut program);
        let lines = if self.mermaid || self.format == Format::Mermaid {
            mermaid(&parts)
        } else {
            dot(&parts)
        };
        terminal::say(lines.join("\n"));
        Status::Success
    }
}

/// The functions that a definition names.
#[derive(Default)]
struct Named(Vec<usize>);

impl Visitor for Named {
    fn visit(&mut self, expr: &mut Expr) {
        if let ExprKind::Call(FunctionId(id), _) | ExprKind::Function(FunctionId(id)) = expr.kind {
            self.0.push(id as usize);
        }
        self.inside(expr);
    }
}

fn parts(program: &mut Program) -> Vec<Part> {
    let names = |function| {
        let mut named = Named::default();
        named.definition(Definition::Function(function));
        named.0
    };
    let named: Vec<Vec<usize>> = program.functions.iter_mut().map(names).collect();
    let program = &*program;
    let is_own = |id: usize| {
        program
            .sources
            .get(program.functions[id].name.span.source)
            .is_some_and(|it| !it.library)
    };
    let mut hierarchy = Part {
        title: "tasks and routines".to_owned(),
        ..Part::default()
    };
    let mut machines = Vec::new();
    // All that the program's own files define, and as much of the library as that leads to.
    let mut pending: Vec<usize> = (0..named.len()).rev().filter(|&id| is_own(id)).collect();
    let mut seen = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if !seen.insert(id) {
            continue;
        }
        let name = program.functions[id].name.text.clone();
        let mut edge = |to: usize, label: &str, dashed| {
            hierarchy.edges.push(Edge {
                from: format!("n{id}"),
                to: format!("n{to}"),
                label: label.to_owned(),
                dashed,
            });
            pending.push(to);
        };
        match &program.functions[id].body {
            Body::Task(task) => {
                for routine in &task.routines {
                    if let Body::Routine(routine) = &program.functions[routine.0 as usize].body {
                        edge(routine.original.0 as usize, "", false);
                    }
                }
                task.extends
                    .into_iter()
                    .for_each(|parent| edge(parent.0 as usize, "extends", true));
                hierarchy.nodes.push((format!("n{id}"), name, Shape::Task));
            }
            Body::Routine(routine) if routine.original.0 as usize == id => {
                tasks_called(program, &named, id)
                    .into_iter()
                    .for_each(|task| edge(task, "", false));
                hierarchy
                    .nodes
                    .push((format!("n{id}"), name, Shape::Routine));
            }
            Body::Machine { states, queued, .. } => {
                machines.push(machine(program, id, states, *queued));
                pending.extend(&named[id]);
            }
            _ => pending.extend(&named[id]),
        }
    }
    [hierarchy]
        .into_iter()
        .filter(|part| !part.nodes.is_empty())
        .chain(machines)
        .collect()
}

/// The tasks that a routine calls, also through plans and machines.
fn tasks_called(program: &Program, named: &[Vec<usize>], routine: usize) -> BTreeSet<usize> {
    let (mut tasks, mut seen, mut pending) =
        (BTreeSet::new(), BTreeSet::new(), named[routine].clone());
    while let Some(id) = pending.pop() {
        match program.functions[id].body {
            Body::Task(_) => drop(tasks.insert(id)),
            Body::Plan(_) | Body::Machine { .. } if seen.insert(id) => pending.extend(&named[id]),
            _ => {}
        }
    }
    tasks
}

fn machine(program: &Program, id: usize, states: &[State], queued: bool) -> Part {
    let node = |state: usize| format!("n{id}s{state}");
    let title = format!(
        "machine {}{}",
        program.functions[id].name.text,
        if queued { " queued" } else { "" }
    );
    let mut part = Part {
        title,
        ..Part::default()
    };
    part.nodes
        .push((format!("n{id}"), " ".to_owned(), Shape::Start));
    part.edges.push(Edge {
        from: format!("n{id}"),
        to: node(0),
        label: String::new(),
        dashed: false,
    });
    for (position, state) in states.iter().enumerate() {
        part.nodes.push((
            node(position),
            state.name.clone(),
            if state.is_final {
                Shape::Final
            } else {
                Shape::State
            },
        ));
        for transition in &state.transitions {
            let words: Vec<&str> = program
                .sources
                .text(transition.span)
                .trim_end_matches("->")
                .split_whitespace()
                .collect();
            part.edges.push(Edge {
                from: node(position),
                to: node(transition.target.unwrap_or(position)),
                label: words.join(" "),
                dashed: false,
            });
        }
    }
    part
}

fn dot(parts: &[Part]) -> Vec<String> {
    let quoted = |text: &str| {
        format!(
            "\"{}\"",
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('&', "&amp;")
        )
    };
    let mut lines = vec!["digraph plan {".to_owned()];
    for (
        number,
        Part {
            title,
            nodes,
            edges,
        },
    ) in parts.iter().enumerate()
    {
        lines.extend([
            format!("  subgraph cluster_{number} {{"),
            format!("    label={};", quoted(title)),
        ]);
        for (id, label, shape) in nodes {
            let shape = match shape {
                Shape::Task => "shape=box",
                Shape::Routine => "shape=ellipse",
                Shape::State => "shape=box, style=rounded",
                Shape::Final => "shape=box, style=rounded, peripheries=2",
                Shape::Start => "shape=point",
            };
            lines.push(format!("    {id} [label={}, {shape}];", quoted(label)));
        }
        for Edge {
            from,
            to,
            label,
            dashed,
        } in edges
        {
            let style = if *dashed { ", style=dashed" } else { "" };
            let attributes = if label.is_empty() {
                String::new()
            } else {
                format!(" [label={}{style}]", quoted(label))
            };
            lines.push(format!("    {from} -> {to}{attributes};"));
        }
        lines.push("  }".to_owned());
    }
    lines.push("}".to_owned());
    lines
}

fn mermaid(parts: &[Part]) -> Vec<String> {
    let quoted = |text: &str| {
        let is_plain = |character: char| character.is_alphanumeric() || " -.,:".contains(character);
        let escaped = text.chars().map(|it| {
            if is_plain(it) {
                it.to_string()
            } else {
                format!("#{};", u32::from(it))
            }
        });
        format!("\"{}\"", escaped.collect::<String>())
    };
    let mut lines = vec!["flowchart TD".to_owned()];
    for (
        number,
        Part {
            title,
            nodes,
            edges,
        },
    ) in parts.iter().enumerate()
    {
        lines.push(format!("  subgraph part{number} [{}]", quoted(title)));
        for (id, label, shape) in nodes {
            let (open, close) = match shape {
                Shape::Task => ("[", "]"),
                Shape::Routine => ("([", "])"),
                Shape::State => ("(", ")"),
                Shape::Final => ("(((", ")))"),
                Shape::Start => ("((", "))"),
            };
            lines.push(format!("    {id}{open}{}{close}", quoted(label)));
        }
        for Edge {
            from,
            to,
            label,
            dashed,
        } in edges
        {
            let label = if label.is_empty() {
                String::new()
            } else {
                format!("|{}|", quoted(label))
            };
            lines.push(format!(
                "    {from} {}{label} {to}",
                if *dashed { "-.->" } else { "-->" }
            ));
        }
        lines.push("  end".to_owned());
    }
    lines
}
