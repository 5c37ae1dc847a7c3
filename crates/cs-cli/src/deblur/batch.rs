//! Many files into one folder.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use cs_recover::io::{Chips, Format, Header, Output};
use serde_json::{Value, json};

use super::job::Job;
use super::tally::Tally;
use super::{file, names};
use crate::console::Console;
use crate::failure::Failure;
use crate::report;
use crate::restore::outputs::{Paths, resolved};

/// What an earlier run has left under a result's name.
#[derive(PartialEq)]
enum Earlier {
    /// Nothing, or something that is no such result.
    Nothing,
    /// A result that lacks some chips or some of its other files.
    Unfinished,
    Done,
}

pub fn run(job: &Job<'_>, inputs: &[PathBuf], folders: &Paths, console: &Console) -> Result<Value, Failure> {
    make(folders)?;
    let files = planned(inputs, folders)?;
    let mut tally = Tally::default();
    console.say(format_args!("Deblurring into {}", folders.result.display()));
    for (index, (input, paths)) in files.iter().enumerate().take_while(|_| !console.is_interrupted()) {
        let label = input.display().to_string();
        let part = console.part(&label, index, files.len());
        let outcome = match earlier(input, paths, job.args.selection.is_all()) {
            Earlier::Done => Ok(skip(input, paths, &part)),
            Earlier::Unfinished => file::run(job, input, &Paths { overwrite: true, ..paths.clone() }, &part),
            Earlier::Nothing => file::run(job, input, paths, &part),
        };
        match outcome {
            Err(failure) if failure.is_usage() => return Err(failure),
            outcome => tally.add(&label, json!({ "input": report::path(input) }), outcome, &part, console),
        }
    }
    console.idle();
    let skipped = match tally.count("skipped") {
        0 => String::new(),
        count => format!("; {count} had been done before, and --overwrite does them again"),
    };
    console.say(format_args!("Deblurred {} of {} files{skipped}", tally.sharpened(), files.len()));
    let mut object = tally.report("files", files.len(), "");
    if object["status"] == "cancelled" {
        console.warn("interrupted: run again to do the remaining files");
    }
    object["output"] = report::path(&folders.result);
    Ok(object)
}

fn make(folders: &Paths) -> Result<(), Failure> {
    if let Some(file) =
        folders.all().find(|path| path.is_file() || (!names::is_folder(path) && names::names_a_result(path)))
    {
        let file = file.display();
        return Err(Failure::usage(format!(
            "{file} names one file, and each input needs its own; name a folder, as in sharp/"
        )));
    }
    folders.all().try_for_each(|folder| {
        let failed = |error| {
            format!("{}: the folder cannot be made ({error}); check its name and the permissions", folder.display())
        };
        std::fs::create_dir_all(folder).map_err(|error| Failure::new(failed(error)))
    })
}

/// Each input once, with its files. None of them takes the place of an input, or of another.
fn planned<'a>(inputs: &'a [PathBuf], folders: &Paths) -> Result<Vec<(&'a Path, Paths)>, Failure> {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| resolved(path));
    let read: HashSet<PathBuf> = inputs.iter().map(|input| real(names::file_of(input))).collect();
    let (mut files, mut seen, mut written) = (Vec::new(), HashSet::new(), HashMap::new());
    for input in inputs.iter().filter(|input| seen.insert(resolved(input))) {
        let paths = names::within(folders, input);
        for path in paths.all() {
            let (shown, path) = (path.display(), real(path));
            if read.contains(&path) {
                return Err(Failure::usage(format!("{shown} is an input, and would be replaced; name another folder")));
            }
            if let Some(other) = written.insert(path, input) {
                let (one, other) = (input.display(), other.display());
                return Err(Failure::usage(format!(
                    "{other} and {one} would both become {shown}; give each its own folder"
                )));
            }
        }
        files.push((&**input, paths));
    }
    Ok(files)
}

fn earlier(input: &Path, paths: &Paths, every_chip: bool) -> Earlier {
    if paths.overwrite || !paths.result.is_file() {
        return Earlier::Nothing;
    }
    let has_preview =
        |path: &PathBuf, hdu: usize| if every_chip { names::of_chip(path, hdu).is_file() } else { path.is_file() };
    let has_the_rest = |hdus: &[usize]| {
        let previews = paths.preview.iter().all(|path| hdus.iter().all(|&hdu| has_preview(path, hdu)));
        previews && [&paths.residual, &paths.psf, &paths.defects].into_iter().flatten().all(|path| path.is_file())
    };
    // A file takes its name only once it is whole, and only FITS says who wrote it.
    if Output::new(&paths.result, true).is_ok_and(|output| output.format() != Format::Fits) {
        return if has_the_rest(&[0]) { Earlier::Done } else { Earlier::Nothing };
    }
    let Ok(result) = Chips::open(&paths.result) else { return Earlier::Nothing };
    let hdus = result.hdus();
    let is_sharpened = |header: &Header| header.text("CSVERS").is_some();
    let sharpened = hdus.iter().filter(|&&hdu| result.header(hdu).is_some_and(is_sharpened)).count();
    let expected = if every_chip { Chips::open(input).map(|chips| chips.hdus()).ok() } else { Some(vec![0]) };
    match sharpened {
        _ if sharpened == 0 || expected.as_ref() != Some(&hdus) => Earlier::Nothing,
        _ if sharpened == hdus.len() && has_the_rest(&hdus) => Earlier::Done,
        _ => Earlier::Unfinished,
    }
}

fn skip(input: &Path, paths: &Paths, console: &Console) -> Value {
    let changed = |path: &Path| path.metadata().and_then(|facts| facts.modified()).ok();
    if changed(names::file_of(input)) > changed(&paths.result) {
        console.warn("it has changed since its result was made; delete that, or pass --overwrite");
    }
    json!({ "status": "skipped", "output": report::path(&paths.result) })
}
