//! `csrec`, the command line of cs-recover.

mod args;
mod bench;
mod console;
mod deblur;
mod demo;
mod devices;
mod failure;
mod info;
mod inputs;
mod psf;
mod report;
mod restore;
mod sense;

use std::panic::{AssertUnwindSafe, catch_unwind};

use clap::FromArgMatches;
use serde_json::{Value, json};

use crate::args::{Cli, Command};
use crate::console::Console;
use crate::failure::Failure;

fn main() {
    quieten_mesa();
    reuse_memory();
    let cli = match args::command().try_get_matches().and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(error) => {
            let json = std::env::args_os().take_while(|arg| arg != "--").any(|arg| arg == "--json");
            Console::new(json, false).reject(&error)
        }
    };
    let console = Console::new(cli.json, cli.quiet);
    console.catch_interrupts();
    let outcome = catch_unwind(AssertUnwindSafe(|| run(&cli.command, &console)));
    console.finish(outcome.unwrap_or_else(|_| Err(Failure::new("csrec met a fault of its own; please report it"))))
}

/// Without a desktop, Mesa's layer that orders Vulkan devices prints errors about the display it cannot find.
fn quieten_mesa() {
    let unset = |name| std::env::var_os(name).is_none();
    if cfg!(target_os = "linux") && ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].into_iter().all(unset) {
        // SAFETY: `main` calls this first, so there is no other thread to read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}

/// glibc hands large blocks back to the system until it has seen enough of them, and a short solve then spends a sixth of
/// its time touching new pages. These are the limits that it would work its way up to.
fn reuse_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (parameter, bytes) in [(libc::M_MMAP_THRESHOLD, 32 << 20), (libc::M_TRIM_THRESHOLD, 64 << 20)] {
        // SAFETY: this only sets the allocator's policy, before any other thread exists.
        unsafe { libc::mallopt(parameter, bytes) };
    }
}

fn run(command: &Command, console: &Console) -> Result<Value, Failure> {
    match command {
        Command::Demo(args) => demo::run(args, console),
        Command::Sense(args) => sense::run(args, console),
        Command::Recover(args) => restore::recover(args, console),
        Command::Deblur(args) => deblur::run(args, console),
        Command::Info(args) => info::run(args, console),
        Command::Devices(args) => devices::run(args, console),
        Command::Bench(args) => bench::run(args, console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut args::command(), "csrec", &mut script);
            let script = String::from_utf8_lossy(&script);
            console.say(script.trim_end());
            Ok(json!({ "shell": shell.to_string(), "script": script }))
        }
    }
}
