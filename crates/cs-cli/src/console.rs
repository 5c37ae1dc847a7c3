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

const SOLVING: &str = "{spinner} {elapsed:>3} [{bar:28}] {wide_msg}";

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
    part: Option<Part>,
}

/// One file or chip among many. They share one bar, and what is said of each bears its label.
#[derive(Clone)]
struct Part {
    /// As in `a.fits: HDU 2: `.
    label: String,
    /// Where its stretch of the bar begins, and how long that is.
    stretch: [f64; 2],
    /// What there is to lose before its own solve has begun.
    stake: Stake,
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        Self { json, quiet, cancel: Cancel::new(), state: Arc::default(), part: None }
    }

    /// The console for one of `count` parts of the work. It says nothing on standard output.
    pub fn part(&self, label: &str, index: usize, count: usize) -> Self {
        let Part { label: outer, stretch: [start, len], stake } = self.part.clone().unwrap_or_else(|| {
            if index == 0 {
                self.busy("");
                self.state().bar.iter().for_each(|bar| bar.set_style(style(SOLVING)));
            }
            Part { label: String::new(), stretch: [0.0, 1.0], stake: Stake::Nothing }
        });
        let (label, len) = (format!("{outer}{label}: "), len / count as f64);
        let part =
            Self { part: Some(Part { label, stretch: [start + len * index as f64, len], stake }), ..self.clone() };
        part.state().stake = stake;
        part.show(Some(0.0), "reading");
        part
    }

    /// The same, where Ctrl-C must wait for earlier parts to be saved.
    pub fn with_work_at_stake(self) -> Self {
        self.state().stake = Stake::Work;
        Self { part: self.part.map(|part| Part { stake: Stake::Work, ..part }), ..self }
    }

    pub fn is_interrupted(&self) -> bool {
        self.cancel.is_cancelled()
    }

    fn label(&self) -> &str {
        self.part.as_ref().map_or("", |part| &part.label)
    }

    /// Moves the bar to the share of this part that is `done`.
    fn show(&self, done: Option<f64>, message: impl Display) {
        let [start, len] = self.part.as_ref().map_or([0.0, 1.0], |part| part.stretch);
        if let Some(bar) = self.state().bar.as_ref().filter(|bar| !bar.is_hidden()) {
            done.inspect(|done| bar.set_position((STEPS * (start + len * done.min(1.0))) as u64));
            bar.set_message(format!("{}{message}", self.label()));
        }
    }

    /// Adds this part's notes and warnings to its JSON object.
    pub fn sign(&self, object: &mut Value) {
        self.state().sign(object, self.label());
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A line of the result, on standard output. `--json` takes its place.
    pub fn say(&self, text: impl Display) {
        if !self.json && self.part.is_none() {
            self.state().print(text);
        }
    }

    /// A remark in the JSON object, and on standard error unless `--quiet`.
    pub fn note(&self, text: impl Display) {
        let (text, mut state) = (format!("{}{text}", self.label()), self.state());
        if !self.quiet {
            state.tell(format_args!("note: {text}"));
        }
        state.notes.push(text);
    }

    /// A warning on standard error and in the JSON object, once.
    pub fn warn(&self, text: impl Display) {
        let (text, mut state) = (format!("{}{text}", self.label()), self.state());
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
        if self.part.is_some() {
            return self.show(None, message.into());
        }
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
        if self.part.is_none() {
            self.state().clear();
        }
    }

    /// An observer that moves a progress bar to the `fraction` done, and the flag that stops its solve.
    pub fn watch(
        &self,
        fraction: impl Fn(&Progress) -> f64 + Send + Sync + 'static,
    ) -> (impl Fn(&Progress) + Send + Sync + 'static, Cancel) {
        self.busy("preparing");
        if self.part.as_ref().is_none_or(|part| part.stake != Stake::Work) {
            self.state().stake = Stake::Setup;
        }
        let (console, solving, checked) = (self.clone(), style(SOLVING), Mutex::new(String::new()));
        let observer = move |progress: &Progress| {
            {
                let mut state = console.state();
                let first = std::mem::replace(&mut state.stake, Stake::Work) != Stake::Work;
                let Some(bar) = state.bar.as_ref().filter(|bar| !bar.is_hidden()) else { return };
                if first {
                    bar.set_style(solving.clone());
                }
            }
            if let Some(done) = progress.done {
                return console.show(Some(done), format_args!("{:.0}%", 100.0 * done));
            }
            let gap = progress.gap.map(|gap| format!(", gap {gap:.1e}"));
            let check = gap.or_else(|| progress.residual.map(|residual| format!(", residual {residual:.1e}")));
            // Between convergence checks only the count moves.
            let done = check.is_some().then(|| fraction(progress));
            let mut checked = checked.lock().unwrap_or_else(PoisonError::into_inner);
            *checked = check.unwrap_or_else(|| std::mem::take(&mut checked));
            console.show(done, format_args!("iteration {}{checked}", progress.iteration));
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
            self.state().print(Failure::usage(cause).described());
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
                (failure.described(), failure.status)
            }
        };
        if self.json {
            state.sign(&mut object, "");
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
    /// Adds the notes and warnings that begin with a label, less that label.
    fn sign(&self, object: &mut Value, label: &str) {
        let own = |texts: &[String]| json!(Vec::from_iter(texts.iter().filter_map(|text| text.strip_prefix(label))));
        if let Some(fields) = object.as_object_mut() {
            fields.extend([("notes".into(), own(&self.notes)), ("warnings".into(), own(&self.warnings))]);
        }
    }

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
