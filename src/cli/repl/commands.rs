//! The REPL's own commands, which begin with a colon.

use super::{Clock, Foreground, Shell, help, options};
use crate::cli::terminal;
use rpl::IntoValue;
use rpl_runtime::debug::Order;
use std::time::Duration;

/// Each with its operand and what it does.
pub const COMMANDS: [(&str, &str, &str); 14] = [
    (
        ":start",
        "[STATEMENT]",
        "run a statement in the background; without one, the file's agent or `main`",
    ),
    (
        ":list",
        "",
        "show the jobs, and what each of their branches waits for",
    ),
    (":top", "", "show that list live, until Ctrl-C"),
    (":suspend", "JOB", "suspend a job, as a policy would"),
    (":resume", "JOB", "let it go on"),
    (":cancel", "JOB", "cancel it, with clean-up"),
    (
        ":set",
        "NAME VALUE",
        "write a fluent or observable, as `NAME = VALUE` does",
    ),
    (
        ":watch",
        "EXPRESSION",
        "start a job that shows each change of a fluent or expression",
    ),
    (
        ":advance",
        "TIME",
        "move the virtual clock on, such as by `2 s`",
    ),
    (":reload", "", "read the file and its imports again"),
    (
        ":match",
        "[OPTIONS]",
        "start a match, with the options of `rpl soccer`, on the virtual clock",
    ),
    (
        ":attach",
        "ROBOT",
        "make the prompt that of a robot in the match, such as `home 2`",
    ),
    (
        ":help",
        "[NAME]",
        "explain a function, a definition or a form",
    ),
    (":quit", "", "cancel all jobs and leave"),
];

const REDRAW: Duration = Duration::from_millis(100);

/// How many lines `:top` draws, so that they fit a terminal.
const TOP_LINES: usize = 22;

pub fn branch_line(branch: &rpl::BranchInfo) -> String {
    format!(
        "{:indent$}{}: {}",
        "",
        branch.name,
        branch.doing,
        indent = 2 + 2 * branch.depth.min(30)
    )
}

impl Shell {
    /// Gives whether the entry was a command, rather than RPL that begins with a symbol.
    pub(super) fn command(&mut self, entry: &str) -> bool {
        let (word, operand) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let operand = operand.trim();
        let done = match word {
            ":start" => self.start(operand, operand),
            ":list" => {
                self.list().iter().for_each(|line| self.output.say(line));
                Ok(())
            }
            ":top" if self.editor.is_interactive() => {
                self.foreground = Some(Foreground::Top(0));
                Ok(())
            }
            ":top" => Err("`:top` needs a terminal; use `:list`".to_owned()),
            ":suspend" => self.order(operand, Order::Suspend),
            ":resume" => self.order(operand, Order::Resume),
            ":cancel" => self.order(operand, Order::Cancel),
            ":set" => self.set(operand),
            ":watch" => self.watch(operand),
            ":match" => self.start_match(operand),
            ":attach" => self.attach(operand),
            ":advance" => self.advance(operand),
            ":reload" => {
                self.reload();
                Ok(())
            }
            ":help" => {
                help::explain(operand, &self.session.sources()).map(|text| self.output.say(&text))
            }
            ":quit" | ":q" | ":exit" => {
                self.quit();
                Ok(())
            }
            _ => match rpl_lang::nearest(word, COMMANDS.map(|(name, ..)| name)) {
                // A symbol by itself, or before an operator, is an expression.
                Some(meant)
                    if word.starts_with(':') && operand.starts_with(char::is_alphanumeric) =>
                {
                    Err(format!("unknown command `{word}`; did you mean `{meant}`?"))
                }
                Some(meant) if word.starts_with(':') && operand.is_empty() => {
                    self.output.tell(&format!(
                        "note: this is a symbol; the command is `{meant}`\n"
                    ));
                    return false;
                }
                _ => return false,
            },
        };
        if let Err(problem) = done {
            self.output.tell(&format!("error: {problem}\n"));
        }
        true
    }

    fn start(&mut self, statement: &str, title: &str) -> Result<(), String> {
        let job = match statement {
            "" => Some(
                self.session
                    .start_main()
                    .ok_or("there is no `main` or agent; write `:start STATEMENT`")?,
            ),
            _ => self.enter(statement),
        };
        if let Some(job) = job {
            let title = title.lines().next().unwrap_or("main");
            let number = self.add_job(job, title);
            self.output.say(&format!("[{number}] started: {title}"));
        }
        Ok(())
    }

    fn order(&mut self, operand: &str, order: Order) -> Result<(), String> {
        let only = self.jobs.iter().filter(|it| it.number > 0).count() == 1 && operand.is_empty();
        let found = self
            .jobs
            .iter_mut()
            .find(|it| operand.parse() == Ok(it.number) || only && it.number > 0);
        let background = found.ok_or("give the number of a running job; `:list` shows them")?;
        match (order, background.suspended) {
            (Order::Suspend, true) => {
                return Err(format!("job {} is suspended already", background.number));
            }
            (Order::Resume, false) => {
                return Err(format!("job {} is not suspended", background.number));
            }
            _ => background.suspended = order == Order::Suspend,
        }
        self.session.order(background.job, order);
        Ok(())
    }

    fn set(&mut self, operand: &str) -> Result<(), String> {
        let (name, value) = operand
            .split_once([' ', '='])
            .ok_or("write `:set NAME VALUE`")?;
        let job = self.enter(&format!(
            "{name} = {}",
            value.trim_start().trim_start_matches('=')
        ));
        self.foreground = job.map(|job| Foreground::Job(job, 0));
        Ok(())
    }

    fn watch(&mut self, expression: &str) -> Result<(), String> {
        if expression.is_empty() || expression.contains('\n') {
            return Err("write `:watch EXPRESSION`, on one line".to_owned());
        }
        let label = expression
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('{', "\\{");
        let show = |value| format!("print(\"[{{now()}}] {label} =\", {value})");
        let statement = format!(
            "{}\nwhenever changed({expression}) as value {{ {} }}",
            show(expression),
            show("value")
        );
        self.start(&statement, &format!("watch {expression}"))
    }

    fn advance(&mut self, operand: &str) -> Result<(), String> {
        if self.clock != Clock::Virtual {
            return Err(
                "the clock is the real one; use `wait`, or start with `rpl repl --clock virtual`"
                    .to_owned(),
            );
        }
        self.foreground = Some(Foreground::Advance(
            self.now.saturating_add(options::duration(operand)?),
        ));
        Ok(())
    }

    fn reload(&mut self) {
        match self.session.reload() {
            Ok(()) => {
                self.loaded();
                self.output.say("reloaded");
            }
            Err(errors) => self.output.tell(&format!(
                "{}not reloaded: all is as it was\n",
                errors.report(terminal::color())
            )),
        }
    }

    fn list(&mut self) -> Vec<String> {
        let count = self.jobs.len();
        let mut lines = vec![format!(
            "at {}: {count} job{}",
            self.now.into_value(),
            if count == 1 { "" } else { "s" }
        )];
        lines.extend(self.match_lines());
        for background in &self.jobs {
            for branch in self.session.branches(background.job) {
                lines.push(match branch.depth {
                    0 => format!(
                        "[{}] {}: {}",
                        background.number, background.title, branch.doing
                    ),
                    _ => branch_line(&branch),
                });
            }
        }
        lines
    }

    /// Draws the list over the last one, and gives when to do so again.
    pub(super) fn draw_top(&mut self) -> Option<Duration> {
        let Some(Foreground::Top(drawn)) = self.foreground else {
            return None;
        };
        let mut lines = self.list();
        lines.truncate(TOP_LINES);
        // Wrapping is off meanwhile, so that each line takes one row.
        let back = if drawn > 0 && !self.output.has_spoken() {
            format!("\x1b[{drawn}A\x1b[J")
        } else {
            String::new()
        };
        self.output
            .say(&format!("{back}\x1b[?7l{}\x1b[?7h", lines.join("\n")));
        self.output.has_spoken();
        self.foreground = Some(Foreground::Top(lines.len()));
        Some(self.started.elapsed() + REDRAW)
    }
}
