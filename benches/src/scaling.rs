//! How the work grows with the size of a plan, and how long the smallest takes.

use crate::table::{cpu_seconds, head, median, ratio, row, time};
use crate::{Effort, Outcome};
use rpl::Value;
use std::process::Command;
use std::time::Instant;

/// A plan of some size, which gives that size as its value.
type Generate = fn(usize) -> String;

#[derive(Clone, Copy, PartialEq)]
enum Timed {
    Load,
    Run,
}

const ROWS: [(&str, usize, Timed, Generate); 16] = [
    ("loading lines", 100_000, Timed::Load, lines),
    (
        "starting branches and waking them at once",
        100_000,
        Timed::Run,
        branches,
    ),
    (
        "loading a chain of derived fluents",
        10_000,
        Timed::Load,
        chain,
    ),
    ("100 writes through that chain", 10_000, Timed::Run, chain),
    ("building a list", 1_000_000, Timed::Run, |size| {
        format!("plan main() {{ var list = []; for i in 0..{size} {{ list += [i] }}; len(list) }}")
    }),
    ("building a text", 1_000_000, Timed::Run, |size| {
        format!(
            "plan main() {{ var text = \"\"; for _ in 0..{size} {{ text = \"{{text}}x\" }}; len(text) }}"
        )
    }),
    ("appending to a fluent", 100_000, Timed::Run, |size| {
        format!(
            "fluent xs: [Int] = []\nplan main() {{ for i in 0..{size} {{ xs = append(xs, i) }}; len(xs) }}"
        )
    }),
    (
        "writing each cell of a fluent",
        100_000,
        Timed::Run,
        |size| {
            format!(
                "fluent xs = list(0..{size})\nplan main() {{ for i in 0..{size} {{ xs[i] = 0 }}; len(xs) }}"
            )
        },
    ),
    (
        "a queue, by remove and by slice",
        100_000,
        Timed::Run,
        |size| {
            format!(
                "plan main() {{ var q = list(0..{size}); for i in 0..{size} {{ q = append(remove(q, 0), i); q = slice(q, 1); q += [i] }}; len(q) }}"
            )
        },
    ),
    (
        "recursion over the rest of a list",
        10_000,
        Timed::Run,
        |size| {
            format!(
                "fn total(xs) {{ match xs {{ [] -> 0, [_, ..rest] -> 1 + total(rest) }} }}\nplan main() {{ total(list(0..{size})) }}"
            )
        },
    ),
    ("fold with append", 100_000, Timed::Run, |size| {
        format!("plan main() {{ len(fold(0..{size}, [], fn(all, x) {{ append(all, x) }})) }}")
    }),
    ("put on a record", 100_000, Timed::Run, |size| {
        format!(
            "plan main() {{ var r = {{}}; for i in 0..{size} {{ r = put(r, symbol(text(i)), i) }}; len(r) }}"
        )
    }),
    ("filling and emptying a map", 100_000, Timed::Run, |size| {
        format!(
            "plan main() {{ var m = [:]; for i in 0..{size} {{ m[i] = i }}; let full = len(m); for i in 0..{size} {{ m = without(m, i) }}; full - len(m) }}"
        )
    }),
    (
        "passing a list to a stated type",
        100_000,
        Timed::Run,
        |size| {
            format!(
                "fn at(xs: [Int], i) {{ xs[i] }}\nplan main() {{ let xs = map(0..{size}, abs); for i in 0..{size} {{ assert at(xs, i) == i }}; len(xs) }}"
            )
        },
    ),
    (
        "each past value of a derived fluent",
        10_000,
        Timed::Run,
        |size| {
            format!(
                "fluent x = 0 history {size}\nderived d = x + 1\nplan main() {{ for i in 0..{size} {{ x = i }}; for i in 0..{size} {{ assert past(d, i) == {size} - i }}; d }}"
            )
        },
    ),
    ("the same with two components", 10_000, Timed::Run, |size| {
        format!(
            "fluent x = 0 history {size}\nfluent y = 0 history {size}\nderived d = x + y\nplan main() {{ for i in 0..{size} {{ if i % 2 == 0 {{ x += 1 }} else {{ y += 1 }} }}; for i in 0..{size} {{ assert past(d, i) == {size} - i }}; d }}"
        )
    }),
];

/// Ten lines at a time: a fluent, a function, and a plan that calls the one before.
fn lines(size: usize) -> String {
    let part = |i: usize| {
        format!(
            "fluent level{i}: m = 0 m
fn scaled{i}(x: m, by = 2.0) -> m {{
  if x > 1 m {{ x / by }} else {{ x * by + {i} cm }}
}}
plan part{i}(turns: Int) {{
  race {{
    wait-for level{i} > scaled{i}(50 cm)
    for turn in 0..turns {{ level{i} += 1 cm; part{}(turn) }}
  }}
}}
",
            i.saturating_sub(1)
        )
    };
    (0..size / 10).map(part).collect::<String>()
        + &format!("plan main() {{ part{}(0); {size} }}", size / 10 - 1)
}

fn branches(size: usize) -> String {
    format!(
        "fluent go = false
         plan main() {{
           var woken = 0
           in-parallel {{
             in-parallel for _ in 0..{size} {{ wait-for go; woken += 1 }}
             seq {{ wait 1 s; go = true }}
           }}
           woken
         }}"
    )
}

fn chain(size: usize) -> String {
    let links: String = (1..=size)
        .map(|i| format!("derived link{i} = link{} + 1\n", i - 1))
        .collect();
    format!(
        "fluent link0 = 0\n{links}
         plan main() {{ for i in 0..100 {{ link0 = i; assert link{size} == {size} + i }}; link{size} - link0 }}"
    )
}

fn seconds(plan: &str, size: usize, timed: Timed) -> Outcome<f64> {
    let (host, mut runtime) = (rpl::host(), None);
    let load = cpu_seconds(|| {
        runtime = Some(host.load("growing.rpl", plan)?);
        Ok(())
    })?;
    let run = cpu_seconds(|| match runtime.as_mut().map(rpl::Runtime::run_virtual) {
        Some(rpl::Outcome::Succeeded(value)) if value == Value::Int(size as i64) => Ok(()),
        other => Err(format!("a plan of size {size} has ended as {other:?}").into()),
    })?;
    Ok(if timed == Timed::Load { load } else { run })
}

pub fn growth(effort: Effort) -> Outcome {
    head(&[
        "CPU time",
        "size",
        "at a tenth of it",
        "at that size",
        "growth",
    ]);
    for (title, size, timed, generate) in ROWS {
        let sizes = effort.pick([size / 1000, size / 100], [size / 10, size]);
        let mut entries = sizes.map(|size| (size, generate(size), Vec::new()));
        for _ in 0..effort.pick(1, 5) {
            for (size, plan, samples) in &mut entries {
                samples.push(seconds(plan, *size, timed)?);
            }
        }
        let [small, large] = entries.map(|(.., mut samples)| median(&mut samples));
        row(
            title,
            [
                sizes[1].to_string(),
                time(small),
                time(large),
                ratio(large / small),
            ],
        );
    }
    Ok(())
}

/// Builds the `rpl` command, and times whole runs of it on the real clock.
pub fn start_up(effort: Effort) -> Outcome {
    let (root, (profile, folder)) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/.."),
        effort.pick(("dev", "debug"), ("release", "release")),
    );
    let build = [
        "build",
        "--quiet",
        "--locked",
        "--target-dir",
        "target",
        "--profile",
        profile,
    ];
    if !Command::new(env!("CARGO"))
        .args(build)
        // A quick run takes the build that the tests have made.
        .args(effort.pick(&["--workspace", "--all-targets"][..], &[]))
        .current_dir(root)
        .status()?
        .success()
    {
        return Err("the `rpl` command does not build".into());
    }
    let run = |_| {
        let (mut command, started) = (
            Command::new(format!("{root}/target/{folder}/rpl")),
            Instant::now(),
        );
        let output = command
            .args(["run", "benches/plans/one-line.rpl"])
            .current_dir(root)
            .output()?;
        if output.stdout != b"2\n" {
            return Err(format!("the one-line plan gave {output:?}").into());
        }
        Ok(started.elapsed().as_secs_f64())
    };
    let mut samples = (0..effort.pick(1, 101))
        .map(run)
        .collect::<Outcome<Vec<_>>>()?;
    println!(
        "\n`rpl run` of a one-line plan took {}, from start to exit.",
        time(median(&mut samples))
    );
    Ok(())
}
