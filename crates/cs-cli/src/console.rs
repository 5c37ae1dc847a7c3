//! Standard output, standard error, the progress bar, Ctrl-C and the exit status.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cs_recover::io::Note;
use cs_recover::{Cancel, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{FAILED, Failure, INTERRUPTED, USAGE};

/// How long Ctrl-C waits for a solve that has not yet reported an iteration.
const GRACE: Duration = Duration::from_millis(700);

/// The number of steps in the progress bar.
const STEPS: f64 = 1000.0;

/// What there is to lose, which decides how Ctrl-C is met.
#[derive(Clone, Copy, Default, PartialEq)]
enum Stake {
    /// Nothing: exit at once.
    #[default]
    Nothing,
    /// A solve is being set up: exit unless it iterates or returns soon.
    Setup,
    /// An estimate or a file half written: the command saves it, and then exits.
    Work,
}

#[derive(Default)]
struct State {
    stake: Stake,
    bar: Option<ProgressBar>,
    notes: Vec<String>,
    warnings: Vec<String>,
    /// The first failure of standard output. A reader that has gone away is none.
    unwritten: Option<std::io::Error>,
}

/// The one way to the user. Clones share their state.
#[derive(Clone)]
pub struct Console {
    json: bool,
    quiet: bool,
    cancel: Cancel,
    state: Arc<Mutex<State>>,
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        Self { json, quiet, cancel: Cancel::new(), state: Arc::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A line of the result, on standard output. `--json` takes its place.
    pub fn say(&self, text: impl Display) {
        if !self.json {
            self.state().print(text);
        }
    }

    /// A remark in the JSON object, and on standard error unless `--quiet`.
    pub fn note(&self, text: impl Display) {
        let mut state = self.state();
        if !self.quiet {
            state.tell(format_args!("note: {text}"));
        }
        state.notes.push(text.to_string());
    }

    /// A warning on standard error and in the JSON object, once.
    pub fn warn(&self, text: impl Display) {
        let (text, mut state) = (text.to_string(), self.state());
        if !state.warnings.contains(&text) {
            state.tell(format_args!("warning: {text}"));
            state.warnings.push(text);
        }
    }

    /// Passes on what a reader or writer had to say.
    pub fn relay(&self, notes: &[Note]) {
        notes.iter().for_each(|note| if note.is_warning() { self.warn(note) } else { self.note(note) });
    }

    /// The flag that Ctrl-C sets. From this call on, the command must itself stop when it is set.
    pub fn cancel(&self) -> Cancel {
        self.state().stake = Stake::Work;
        self.cancel.clone()
    }

    /// Shows a spinner with `message` if standard error is a terminal, until [`idle`](Self::idle).
    pub fn busy(&self, message: impl Into<String>) {
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(STEPS as u64) };
        bar.set_style(style("{spinner} {elapsed:>3} {wide_msg}"));
        bar.set_message(message.into());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        self.idle();
        self.state().bar = Some(bar);
    }

    /// Takes the spinner or the bar away.
    pub fn idle(&self) {
        self.state().clear();
    }

    /// An observer that moves a progress bar to the `fraction` done, and the flag that stops its solve.
    pub fn watch(
        &self,
        fraction: impl Fn(&Progress) -> f64 + Send + Sync + 'static,
    ) -> (impl Fn(&Progress) + Send + Sync + 'static, Cancel) {
        self.busy("preparing");
        self.state().stake = Stake::Setup;
        let (console, solving) = (self.clone(), style("{spinner} {elapsed:>3} [{bar:28}] {wide_msg}"));
        let checked = Mutex::new(String::new());
        let observer = move |progress: &Progress| {
            let mut state = console.state();
            let first = std::mem::replace(&mut state.stake, Stake::Work) != Stake::Work;
            if let Some(bar) = state.bar.as_ref().filter(|bar| !bar.is_hidden()) {
                if first {
                    bar.set_style(solving.clone());
                }
                let gap = progress.gap.map(|gap| format!(", gap {gap:.1e}"));
                let residual = || progress.residual.map(|residual| format!(", residual {residual:.1e}"));
                if let Some(done) = progress.done {
                    bar.set_position((STEPS * done) as u64);
                    return bar.set_message(format!("{:.0}%", 100.0 * done));
                }
                // Between convergence checks only the count moves.
                let mut checked = checked.lock().unwrap_or_else(PoisonError::into_inner);
                if let Some(text) = gap.or_else(residual) {
                    *checked = text;
                    bar.set_position((STEPS * fraction(progress).min(1.0)) as u64);
                }
                bar.set_message(format!("iteration {}{checked}", progress.iteration));
            }
        };
        (observer, self.cancel.clone())
    }

    /// The first Ctrl-C saves what there is, and a second one exits at once.
    pub fn catch_interrupts(&self) {
        let console = self.clone();
        // Without a handler the signal ends the process, which atomic writes make safe.
        let _ = ctrlc::set_handler(move || {
            let again = console.cancel.is_cancelled();
            console.cancel.cancel();
            if !again && console.state().stake == Stake::Setup {
                std::thread::sleep(GRACE);
            }
            if again || console.state().stake != Stake::Work {
                console.finish(Err(Failure::interrupted()));
            }
        });
    }

    /// Ends the process with the help, the version or the complaint that parsing the arguments came to.
    pub fn reject(&self, error: &clap::Error) -> ! {
        let _ = error.print();
        if error.use_stderr() && self.json {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            self.state().print(described(&Failure::usage(cause)));
        }
        std::process::exit(if error.use_stderr() { USAGE } else { 0 })
    }

    /// Prints the JSON object or the error, and ends the process.
    pub fn finish(&self, outcome: Result<Value, Failure>) -> ! {
        // The lock is never given back, so that Ctrl-C cannot print a second object.
        let mut state = self.state();
        state.clear();
        let (mut object, mut status) = match outcome {
            Ok(object) => {
                let failed = object.get("error").and_then(Value::as_str);
                failed.inspect(|message| state.tell(format_args!("error: {message}")));
                let status = if failed.is_some() { FAILED } else { 0 };
                (object, status)
            }
            Err(failure) => {
                state.tell(format_args!("error: {}", failure.message));
                (described(&failure), failure.status)
            }
        };
        if self.json {
            if let Some(fields) = object.as_object_mut() {
                fields.insert("notes".into(), json!(state.notes));
                fields.insert("warnings".into(), json!(state.warnings));
            }
            state.print(object);
        }
        if let Some(error) = &state.unwritten {
            state.tell(format_args!("error: cannot write to standard output: {error}"));
            status = status.max(FAILED);
        }
        std::process::exit(if self.cancel.is_cancelled() { INTERRUPTED } else { status })
    }
}

impl State {
    fn print(&mut self, text: impl Display) {
        let written = self.beside_bar(|| writeln!(std::io::stdout(), "{text}"));
        if let Some(error) = written.err().filter(|error| error.kind() != ErrorKind::BrokenPipe) {
            self.unwritten.get_or_insert(error);
        }
    }

    fn tell(&self, text: impl Display) {
        // There is nowhere left to report a failure of standard error.
        let _ = self.beside_bar(|| writeln!(std::io::stderr(), "{text}"));
    }

    fn beside_bar<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ")
}

fn described(failure: &Failure) -> Value {
    let status = if failure.status == INTERRUPTED { "cancelled" } else { "error" };
    json!({ "status": status, "error": failure.message })
}
